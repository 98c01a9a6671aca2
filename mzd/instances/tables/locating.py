"""Finds the positions that the tables do not give: from the user's corrections, or else the gazetteer."""

from collections.abc import Mapping

from mzd.errors import counted, listing
from mzd.instances.gazetteer.address import Address, split, zip_readings
from mzd.instances.gazetteer.entry import Entry
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.findings import Findings
from mzd.network.provenance import Correction, UnknownPlace


class Locator:
    def __init__(self, gazetteer: Gazetteer, corrections: Mapping[tuple[str, str, str], Correction]) -> None:
        self.gazetteer, self.corrections = gazetteer, corrections
        self._found: dict[str, Entry] = {}
        self._loosely: dict[str, str] = {}
        self._without_state: dict[str, str] = {}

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
        answer = self.gazetteer.find(sought := self.corrected(address))
        if len(answer.entries) != 1:
            return None
        (entry,) = answer.entries
        self.gazetteer.cite(self._found.setdefault(entry.id, entry))
        parts = split(sought)
        if answer.loose:
            self._loosely[address.label] = entry.name
        elif not (parts.state or parts.zips or entry.address.country):
            self._without_state[address.label] = entry.name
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

    def report(self, findings: Findings) -> None:
        if not self._found:
            return
        findings.note(
            f"The positions of {counted(len(self._found), 'place')} are from {self.gazetteer.credit}."
        )
        codes = [entry.name for entry in self._found.values() if entry.id.isdigit()]
        states = [entry.id for entry in self._found.values() if entry.address.state == entry.id]
        for names, text in (
            (codes, "Numbers were read as ZIP codes"),
            (states, "States were put at the middle of their ZIP codes"),
            (
                _pairs(self._loosely),
                "Some names were found only by their ZIP code, or without a word like Township",
            ),
            (_pairs(self._without_state), "Names without a state were taken for the one US town so called"),
        ):
            if names:
                findings.note(f"{text}: {listing(names, 3, '; ')}.")

    def _correction(self, address: Address) -> Correction | None:
        return self.corrections.get(Address(address.label).key) if self.corrections else None


def _pairs(matches: Mapping[str, str]) -> list[str]:
    return [f"{typed} as {found}" for typed, found in matches.items()]
