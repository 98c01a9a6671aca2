"""The states of the US and Mexico and the provinces of Canada, and how people write them."""

import re
import unicodedata

# Each entry has a code, then the name and any customary abbreviations.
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
# In the order of their numbers in GeoNames.
_MEXICO = """
AGU Aguascalientes, Ags, AG; BCN Baja California, Baja California Norte, BC, BN; BCS Baja California Sur, BS;
CAM Campeche, Camp, CM; CHP Chiapas, Chis, CS; CHH Chihuahua, Chih, CH, CI;
COA Coahuila, Coahuila de Zaragoza, Coah, CO, CU; COL Colima, CL;
CMX Ciudad de Mexico, Mexico City, CDMX, Distrito Federal, DF; DUR Durango, Dgo, DG; GUA Guanajuato, Gto,
GT, GJ; GRO Guerrero, GR; HID Hidalgo, Hgo, HG; JAL Jalisco, JA;
MEX Estado de Mexico, State of Mexico, Mexico, Edomex, Edo Mex, Edo de Mexico, EM;
MIC Michoacan, Michoacan de Ocampo, Mich, MI, MH; MOR Morelos, MO, MR; NAY Nayarit, NA; NLE Nuevo Leon, NL;
OAX Oaxaca, OA; PUE Puebla, PU; QUE Queretaro, Qro, QT, QA; ROO Quintana Roo, Q Roo, QR; SLP San Luis Potosi,
SL; SIN Sinaloa, SI; SON Sonora, SO; TAB Tabasco, TB; TAM Tamaulipas, Tamps, Tamp, TM; TLA Tlaxcala, Tlax,
TL; VER Veracruz, VE, VZ; YUC Yucatan, YU, YC; ZAC Zacatecas, ZA, ZT
"""
_UNITED_STATES = {"us", "usa", "unitedstates", "unitedstatesofamerica"}


def letters(text: str) -> str:
    """The text's letters and digits alone, in lower case and without accents."""
    return re.sub(r"[\W_]+", "", unaccented(text))


def unaccented(text: str) -> str:
    """The text in lower case and without accents."""
    folded = text.casefold()
    return (
        folded if folded.isascii() else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", folded))
    )


def _codes(table: str) -> dict[str, str]:
    """Map each code, name and abbreviation in a table, reduced by `letters`, to its code."""
    entries = (entry.split(maxsplit=1) for entry in table.split(";"))
    return {letters(name): code for code, names in entries for name in (code, *names.split(","))}


_CODES = _codes(_STATES) | _codes(_PROVINCES)
PROVINCES = frozenset(_codes(_PROVINCES).values())
_MEXICAN_CODES = _codes(_MEXICO)
MEXICAN_STATES = tuple(dict.fromkeys(_MEXICAN_CODES.values()))
_STATE_NAMES = {letters(entry.split(maxsplit=1)[1].split(",")[0]) for entry in _STATES.split(";")}


def state_code(text: str) -> str | None:
    """The two-letter code of the US state or Canadian province that the text names, or None."""
    return _CODES.get(letters(text))


def mexican_state_code(text: str) -> str | None:
    return _MEXICAN_CODES.get(letters(text))


def is_state_name(text: str) -> bool:
    """Whether a text is the full name of a state of the US."""
    return letters(text) in _STATE_NAMES


def is_united_states(text: str) -> bool:
    return letters(text) in _UNITED_STATES
