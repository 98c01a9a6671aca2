"""Finds the positions that the tables do not give: from the user's corrections, or else the gazetteer."""

from collections.abc import Mapping

from mzd.errors import counted, listing
from mzd.instances.gazetteer.address import Address, split, zip_readings
from mzd.instances.gazetteer.entry import Entry
from mzd.instances.gazetteer.lookup import Gazetteer, contradiction
from mzd.instances.gazetteer.regions import state_code
from mzd.instances.tables.messages import Messages
from mzd.network.provenance import Correction, UnknownPlace

_MOST_LISTED = 40
# The list of unknown places suggests a town if it is this many times the size of all others of its name.
_FAR_LARGEST = 5


class Locator:
    """Looks up addresses in the corrections and the gazetteer, and remembers what it found for `report`."""

    def __init__(self, gazetteer: Gazetteer, corrections: Mapping[tuple[str, str, str], Correction]) -> None:
        self.gazetteer, self.corrections = gazetteer, corrections
        self._found: dict[str, Entry] = {}
        self._rejected: set[str] = set()
        self._assumed: dict[str, dict[Address, str]] = {}

    def corrected(self, address: Address) -> Address:
        """The address that the user's corrections put in place of this one, or else this one."""
        correction = self._correction(address)
        if correction is None or not correction.same_as:
            return address
        text = correction.same_as
        is_state = len(text) == 2 and state_code(text)
        return Address(text, text if is_state else "", zip_readings(text, len(text)))

    def is_bare_zip_code(self, address: Address) -> bool:
        """Whether the address is only a number that looks like a US ZIP code, and has no correction."""
        parts = split(address)
        return bool(parts.zips) and not (
            parts.text or parts.state or parts.country or self.is_corrected(address)
        )

    def reject(self, zip_code: str) -> None:
        """Forget a ZIP code that was found, because the mileage in its rows does not fit its position."""
        self._rejected.add(zip_code)
        del self._found[zip_code]

    def is_corrected(self, address: Address) -> bool:
        return self._correction(address) is not None

    def locate(self, address: Address) -> Entry | None:
        """The place that an address stands for. None if it matches no place, or several."""
        correction = self._correction(address)
        if correction and correction.lon is not None and correction.lat is not None:
            return Entry(correction.name, correction.name, (correction.lon, correction.lat), address)
        answer = self.gazetteer.find(self.corrected(address))
        if len(answer.entries) != 1:
            return None
        (entry,) = answer.entries
        self.gazetteer.cite(self._found.setdefault(entry.id, entry))
        if answer.assumption:
            self._assumed.setdefault(answer.assumption, {})[address] = self.gazetteer.full_name(entry)
        return entry

    def unknown(self, address: Address, loads: float, with_matches: bool) -> UnknownPlace:
        """Describe an address that was not found, with the places that it may have meant."""
        sought, gazetteer = self.corrected(address), self.gazetteer
        entries = sorted(gazetteer.find(sought).entries, key=lambda entry: -entry.size)
        if entries and entries[0].id in self._rejected:
            reason = f"its mileage does not fit {entries[0].name}; is it another country's code?"
            return UnknownPlace(address.label, loads, (entries[0].id,), reason=reason)
        reason = contradiction(sought)
        if sought != address:
            reason = f"its correction {sought.text!r} " + (
                "is more than one place" if entries else "was not found"
            )
        if not entries:
            near = gazetteer.near_matches(sought) if with_matches else ()
            return UnknownPlace(address.label, loads, tuple(map(gazetteer.name_to_type, near)), reason=reason)
        names = tuple(map(gazetteer.name_to_type, entries))
        is_far_largest = len(entries) > 1 and entries[0].size >= _FAR_LARGEST * max(entries[1].size, 2)
        return UnknownPlace(
            address.label, loads, names, len(entries) > 1, reason, names[0] if is_far_largest else ""
        )

    def countries(self) -> set[str]:
        """The foreign countries in which places were found."""
        return {entry.address.country for entry in self._found.values()} - {""}

    def report(self, messages: Messages, loads: Mapping[Address, float]) -> None:
        """Add notes on where the positions came from, and on what was assumed to find them."""
        if not self._found:
            return
        messages.note(
            f"The positions of {counted(len(self._found), 'place')} are from {self.gazetteer.credit}."
        )
        codes = [entry.name for entry in self._found.values() if entry.id.isdigit()]
        states = [entry.id for entry in self._found.values() if entry.address.state == entry.id]
        for names, text in (
            (codes, "Numbers were read as ZIP codes"),
            (states, "States were put at the middle of their ZIP codes"),
        ):
            if names:
                messages.note(f"{text}: {listing(names, 3, '; ')}.")
        for text, found in self._assumed.items():
            heaviest_first = sorted(found, key=lambda address: -loads.get(address, 0))
            pairs = dict.fromkeys(f"{_as_typed(address)} as {found[address]}" for address in heaviest_first)
            messages.note(f"{text}, the heaviest first: {listing(pairs, _MOST_LISTED, '; ')}.")

    def _correction(self, address: Address) -> Correction | None:
        return self.corrections.get(Address(address.label).key) if self.corrections else None


def _as_typed(address: Address) -> str:
    return " ".join([address.label, *address.zips[:1]])
