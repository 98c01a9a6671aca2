"""Parses the text that names a place, and decides which spellings mean the same place."""

import functools
import re
from typing import NamedTuple

from mzd.instances.gazetteer.regions import is_united_states, letters, state_code, unaccented

_ABBREVIATIONS = {
    "st": "saint",
    "ste": "saint",
    "sainte": "saint",
    "ft": "fort",
    "mt": "mount",
    "mtn": "mountain",
    "n": "north",
    "s": "south",
    "e": "east",
    "w": "west",
    "so": "south",
    "no": "north",
    "hts": "heights",
    "hgts": "heights",
    "spgs": "springs",
    "jct": "junction",
    "twp": "township",
    "vlg": "village",
    "bch": "beach",
    "pk": "park",
    "ctr": "center",
}
_WORD = re.compile(r"[^\W_]+")
_ZIP_AT_END = re.compile(r"(.*[^\W\d]\.?)[\s,(-]+(\d{3,5})(?:-?\d{4}|xx)?\)?", re.IGNORECASE)
_ZIP_AT_START = re.compile(r"(\d{5})(?:-\d{4})?[\s,-]+(\D+)")
_ZIP = re.compile(r"(\d{1,5})(?:[- ]\d{4}|\.0+)?|(\d{4,5})\d{4}")
_ZIP3 = re.compile(r"(\d{3})(?:xx|\*\*?)", re.IGNORECASE)
_MOST_STATE_WORDS = 3


class Address(NamedTuple):
    """A place as a table names it. `text` is its cell, and the rest come from the columns beside it.

    `zips` are the ZIP codes, of three or five digits, that it may have.
    """

    text: str
    state: str = ""
    zips: tuple[str, ...] = ()
    country: str = ""

    @property
    def label(self) -> str:
        """The text followed by the state, unless the text has it already, and by a foreign country."""
        parts, own = [self.text], split(Address(self.text))
        if self.state and self.state != self.text and not same_state(own.state, self.state):
            parts.append(self.state)
        if self.country and not is_united_states(self.country) and state_code(self.state) is None:
            parts.append(self.country)
        return ", ".join(parts) if self.text else ""

    @property
    def key(self) -> tuple[str, str, str]:
        """The town, state and foreign country in a form that is equal for all spellings of one place.

        An address without a town has its ZIP code in the town's place.
        """
        town, state, _, country = split(self)
        foreign = country and not is_united_states(country) and state_code(state) is None
        abroad = letters(country) if foreign else ""
        if not town and (self.zips or not state):
            return self.zips[0] if len(self.zips) == 1 else town_key(self.text), "", abroad
        return town_key(town), state_code(state) or letters(state), abroad


def same_state(one: str, other: str) -> bool:
    return (state_code(one) or letters(one)) == (state_code(other) or letters(other))


@functools.lru_cache(maxsize=100_000)
def town_key(text: str) -> str:
    """A town's name in a form for comparing: "St. Louis" and "Saint Louis" both give "saintlouis".

    A text with digits may be a code, so it keeps its punctuation, except for commas.
    """
    folded = unaccented(text)
    if folded.isalpha():
        return folded
    if re.search(r"\d", folded) or not (words := _WORD.findall(re.sub("['\u2019]", "", folded))):
        return " ".join(folded.replace(",", " ").split())
    return "".join(_ABBREVIATIONS.get(word, word) if len(words) > 1 else word for word in words)


def split(address: Address) -> Address:
    """Move any state, ZIP code or country out of the address's text, so that only the town is left there."""
    if address.text == address.state:
        return address._replace(text="")
    if address.zips and zip_readings(address.text):
        return address._replace(text="")
    own = _split_cell(address.text)
    if address.state and not same_state(own.state, address.state):
        return address  # The text is kept whole: Port Washington with the state NY is not Port, WA.
    return Address(
        own.text, address.state or own.state, address.zips or own.zips, address.country or own.country
    )


@functools.lru_cache(maxsize=100_000)
def _split_cell(text: str) -> Address:
    """Parse one cell, such as "Dallas, TX 75201, USA", into its town, state, ZIP codes and country."""
    rest, country = text, ""
    zips: tuple[str, ...] = ()
    if parts := _without_country(text):
        rest, country = parts
    if match := _ZIP_AT_END.fullmatch(rest):
        rest, zips = match[1], zip_readings(match[2])
    elif match := _ZIP_AT_START.fullmatch(rest):
        rest, zips = match[2], zip_readings(match[1])
    town, state = _without_state(rest)
    if not state and not (zips and len(zips[0]) == 5 and "," in text):
        return Address(text) if zips or not country else Address(rest, country=country)
    if re.match(r"\d+\s.*,", town):
        town = town.rpartition(",")[2].strip()  # It starts with a street.
    return Address(town, state, zips, country)


def _without_country(text: str) -> tuple[str, str] | None:
    """The text before a final name of the US or Canada, and that name. None if it ends in neither."""
    ends = [word.start() for word in _WORD.finditer(text)][1:][-4:]
    for start in ends:
        rest, country = text[:start].rstrip(" ,-(/_"), text[start:]
        # Canada counts only after a state or province, since Little Canada is a town.
        if is_united_states(country) or (letters(country) in ("canada", "can") and _without_state(rest)[1]):
            return rest, country
    return None


def _without_state(text: str) -> tuple[str, str]:
    """Split a text into its town and its state or province. The state is empty if none is found."""
    town, comma, tail = text.rpartition(",")
    if comma and town.strip() and state_code(tail):
        return town.strip(" ,"), tail.strip()
    if state_code(text):
        return text, ""
    for word in list(_WORD.finditer(text))[1:][-_MOST_STATE_WORDS:]:
        if not comma and state_code(tail := text[word.start() :]):
            return text[: word.start()].rstrip(" -(/_|;:"), tail.rstrip(")")
    if (match := re.fullmatch(r"([A-Z]{2})\s*[-,/_:]\s*(\D{3,})", text)) and state_code(match[1]):
        return match[2], match[1]
    return text, ""


def zip_readings(text: str, digits: int | None = None) -> tuple[str, ...]:
    """The ZIP codes that a cell may stand for. `digits` is the length of its column's codes, if known.

    A spreadsheet drops leading zeros, so 601 may be a three-digit code or 00601.
    """
    if match := _ZIP3.fullmatch(text):
        return (match[1],)
    if not (match := _ZIP.fullmatch(text)):
        return ()
    code = match[1] or match[2]
    if len(code) > 3 or re.search("[- ]", text) or digits == 5:
        return (code.zfill(5),)
    return (code.zfill(3),) if digits == 3 or len(code) < 3 else (code, code.zfill(5))
