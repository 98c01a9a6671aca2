"""Finds the positions that the tables do not give: from the user's corrections, or else the gazetteer."""

from collections.abc import Mapping

from mzd.errors import counted, listing
from mzd.instances.gazetteer.address import Address, zip_readings
from mzd.instances.gazetteer.entry import Entry
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.messages import Messages
from mzd.network.provenance import Correction, UnknownPlace

_MOST_LISTED = 40


class Locator:
    def __init__(self, gazetteer: Gazetteer, corrections: Mapping[tuple[str, str, str], Correction]) -> None:
        self.gazetteer, self.corrections = gazetteer, corrections
        self._found: dict[str, Entry] = {}
        self._assumed: dict[str, dict[Address, str]] = {}

    def corrected(self, address: Address) -> Address:
        """The address that the user has put in its place, if any."""
        correction = self._correction(address)
        if correction is None or not correction.same_as:
            return address
        return Address(correction.same_as, zips=zip_readings(correction.same_as, len(correction.same_as)))

    def is_corrected(self, address: Address) -> bool:
        return self._correction(address) is not None

    def locate(self, address: Address) -> Entry | None:
        """None unless it is exactly one place."""
        correction = self._correction(address)
        if correction and correction.lon is not None and correction.lat is not None:
            return Entry(correction.name, correction.name, (correction.lon, correction.lat), address)
        answer = self.gazetteer.find(self.corrected(address))
        if len(answer.entries) != 1:
            return None
        (entry,) = answer.entries
        self.gazetteer.cite(self._found.setdefault(entry.id, entry))
        if answer.assumption:
            self._assumed.setdefault(answer.assumption, {})[address] = entry.name
        return entry

    def unknown(self, address: Address, loads: float, with_matches: bool) -> UnknownPlace:
        sought = self.corrected(address)
        if entries := self.gazetteer.find(sought).entries:
            largest_first = sorted(entries, key=lambda entry: -entry.size)
            return UnknownPlace(
                address.label, loads, tuple(entry.id for entry in largest_first), len(entries) > 1
            )
        return UnknownPlace(
            address.label, loads, tuple(self.gazetteer.near_matches(sought) if with_matches else ())
        )

    def countries(self) -> set[str]:
        """The foreign ones in which places were found."""
        return {entry.address.country for entry in self._found.values()} - {""}

    def report(self, messages: Messages, loads: Mapping[Address, float]) -> None:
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
