"""Writes the manual's tables of columns from mzd/common/columns.csv: python docs/columns.py"""

import re
from pathlib import Path

from mzd.common.columns import COLUMNS, SIMULATED

# A table follows a comment that lists the roles of its columns.
TABLE = re.compile(r"(<!-- columns: (.*) -->\n\n)(?:\|.*\n)*")


def table_of(roles: list[str]) -> str:
    rows: list[tuple[list[str], str]] = []
    for one in (one for one in COLUMNS.values() if one.role in roles):
        if one.meaning:
            rows.append(([], one.meaning))
        rows[-1][0].append(f"`{one.name.removeprefix(SIMULATED)}`")
    lines = [f"| {', '.join(names)} | {meaning} |\n" for names, meaning in rows]
    return "".join(["| Columns | Meaning |\n| --- | --- |\n", *lines])


def with_tables(page: str) -> str:
    return TABLE.sub(lambda found: found[1] + table_of(found[2].split()), page)


if __name__ == "__main__":
    for path in Path(__file__).parent.glob("*.md"):
        path.write_text(with_tables(path.read_text(encoding="utf-8")), encoding="utf-8")
