"""The states of the US and the provinces of Canada, and how people write them."""

import re
import unicodedata

# A code, then the name and any customary abbreviations.
_STATES = """
AL Alabama, Ala; AK Alaska; AZ Arizona, Ariz; AR Arkansas, Ark; CA California, Calif, Cal; CO Colorado, Colo;
CT Connecticut, Conn; DE Delaware, Del; DC District of Columbia; FL Florida, Fla; GA Georgia; HI Hawaii;
ID Idaho; IL Illinois, Ill; IN Indiana, Ind; IA Iowa; KS Kansas, Kan, Kans; KY Kentucky; LA Louisiana;
ME Maine; MD Maryland; MA Massachusetts, Mass; MI Michigan, Mich; MN Minnesota, Minn; MS Mississippi, Miss;
MO Missouri; MT Montana, Mont; NE Nebraska, Neb, Nebr; NV Nevada, Nev; NH New Hampshire; NJ New Jersey;
NM New Mexico, N Mex; NY New York; NC North Carolina, N Carolina; ND North Dakota, N Dakota, N Dak; OH Ohio;
OK Oklahoma, Okla; OR Oregon, Ore, Oreg; PA Pennsylvania, Penn, Penna; PR Puerto Rico; RI Rhode Island;
SC South Carolina, S Carolina; SD South Dakota, S Dakota, S Dak; TN Tennessee, Tenn; TX Texas, Tex; UT Utah;
VT Vermont; VA Virginia; WA Washington, Wash; WV West Virginia, W Virginia, W Va; WI Wisconsin, Wis, Wisc;
WY Wyoming, Wyo
"""
_PROVINCES = """
AB Alberta, Alta; BC British Columbia; MB Manitoba; NB New Brunswick; NL Newfoundland and Labrador,
Newfoundland, NF; NS Nova Scotia; NT Northwest Territories; NU Nunavut; ON Ontario, Ont;
PE Prince Edward Island, PEI; QC Quebec, PQ; SK Saskatchewan, Sask; YT Yukon
"""
_UNITED_STATES = {"us", "usa", "unitedstates", "unitedstatesofamerica"}


def letters(text: str) -> str:
    """Without case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unaccented(text))


def unaccented(text: str) -> str:
    folded = text.casefold()
    return (
        folded if folded.isascii() else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", folded))
    )


def _codes(table: str) -> dict[str, str]:
    entries = (entry.split(maxsplit=1) for entry in table.split(";"))
    return {letters(name): code for code, names in entries for name in (code, *names.split(","))}


_CODES = _codes(_STATES) | _codes(_PROVINCES)
PROVINCES = frozenset(_codes(_PROVINCES).values())


def state_code(text: str) -> str | None:
    """Of a state or province."""
    return _CODES.get(letters(text))


def is_united_states(text: str) -> bool:
    return letters(text) in _UNITED_STATES
