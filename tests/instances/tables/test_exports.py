"""What report writers and spreadsheets put around the rows of a table."""

import functools
import zipfile

import pytest
from support.networks import flows, notes

import mzd

HEADER = "Origin City,Origin State,Dest City,Dest State,Loads\n"
ROWS = "Dallas,TX,Reno,NV,5\nWaco,TX,Reno,NV,7\n"
FLOWS = {("Dallas, TX", "Reno, NV"): 5, ("Waco, TX", "Reno, NV"): 7}


@pytest.fixture
def read(read):
    return functools.partial(read, None, hub_cost=500)


@pytest.mark.parametrize("line", [",TX Total,,,12", ",,,,12", "Page 2,,,,", ",,,,Page 1 of 3", "Total,,,,12"])
def test_totals_and_page_numbers_are_left_out(read, line):
    instance = read(HEADER + ROWS + line)
    assert flows(instance) == FLOWS
    assert "row 4 was left out" in notes(instance)
    assert "add up" not in notes(instance)


def test_a_total_is_compared_with_the_rows(read):
    assert "the total is 40, but the rows add up to 12" in notes(read(HEADER + ROWS + "Total,,,,40"))
    with pytest.raises(mzd.InputError, match="place is missing"):
        read(HEADER + ROWS + ",,,,40")


def test_a_header_alone_is_refused(read):
    with pytest.raises(mzd.InputError, match="no places"):
        read("Origin City,Origin State,Origin Zip,Dest City,Dest State,Dest Zip,Loads\n")


def test_the_quantity_of_one_shipment_is_its_cargo(read):
    table = "Load ID,From,To,Qty\nL1,Tulsa OK,Reno NV,22\nL2,Tulsa OK,Reno NV,18\n"
    assert read(table).pair_loads.tolist() == [2]
    assert read(table.replace("Load ID", "Lane ID")).pair_loads.tolist() == [40]


def test_lanes_may_mix_their_separators_but_not_run_both_ways(read):
    table = 'Lane,Loads\n"Dallas, TX -> Reno, NV",5\n"Waco, TX - Reno, NV",7\n'
    assert flows(read(table)) == FLOWS
    with pytest.raises(mzd.InputError, match=r"row 2.*both ways"):
        read(table.replace("->", "<->"))


def test_an_error_cell_of_an_ods_sheet_is_named(read, tmp_path):
    def cell(text):
        error = ' calcext:value-type="error"' * text.startswith("#")
        return (
            f'<table:table-cell office:value-type="string"{error}><text:p>{text}</text:p></table:table-cell>'
        )

    lines = (HEADER + ROWS.replace("7", "#DIV/0!")).splitlines()
    rows = "".join(
        f"<table:table-row>{''.join(map(cell, line.split(',')))}</table:table-row>" for line in lines
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext")
    )
    with zipfile.ZipFile(path := tmp_path / "loads.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><table:table table:name="loads">{rows}</table:table>'
            "</office:document-content>",
        )
    with pytest.raises(mzd.InputError, match=r"row 3, column Loads: the cell has the error #DIV/0!"):
        read(path)
