"""Reads the hubs that a plan or a table gives for an instance that was not read from tables."""

from pathlib import Path

from mzd.errors import InputError, listing
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.layout.recognition import Sources
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.options import Options
from mzd.instances.tables.places.given_hubs import read_hubs
from mzd.instances.tables.places.matching import UNKNOWN, Places
from mzd.network.arrays import Ints
from mzd.network.instance import Instance


def hubs_among(instance: Instance, hubs: Path | str) -> Ints:
    """The nodes of a finished instance that a plan or a table names as hubs."""
    messages, gazetteer = Messages(), Gazetteer()
    table = Sources(Options(loads=Path(hubs)), messages, gazetteer).place_table("hubs", hubs)
    wanted, _ = read_hubs(table, gazetteer)
    messages.stop_on_faults()
    numbers = Places.of_instance(instance, messages).match(wanted)
    if missing := [hub.id for hub, number in zip(wanted, numbers, strict=True) if number == UNKNOWN]:
        raise InputError(
            f"{table.name} has hubs that are not places of this instance: {listing(missing, 5, '; ')}."
        )
    return numbers
