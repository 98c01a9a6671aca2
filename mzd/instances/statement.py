"""The statement with which a reading ends: what was read, what was left out, and the busiest lanes."""

from collections.abc import Iterator

import numpy as np

from mzd.errors import counted, listing
from mzd.instances.tables.places.matching import name_with_position
from mzd.network.instance import Instance

_MOST_TABLES, _BUSIEST = 12, 3


def statement_of(instance: Instance) -> Iterator[str]:
    """The lines of the statement. An instance that was not read from files has only its totals."""
    provenance = instance.provenance
    scale = f", times {provenance.load_scale:g}" if provenance.load_scale != 1 else ""
    for table in provenance.tables[:_MOST_TABLES]:
        reasons = "".join(f", {count:,} left out ({reason})" for reason, count in table.left_out)
        used = f"{reasons}, {table.rows:,} used" if reasons else ""
        one_load = f" One load is {table.one_load}{scale}." if table.one_load else ""
        yield f"The {table.kind} are from {table.name}: {counted(table.rows_found, 'row')}{used}.{one_load}"
    if others := provenance.tables[_MOST_TABLES:]:
        found, used_rows = sum(table.rows_found for table in others), sum(table.rows for table in others)
        yield f"{len(others):,} more tables have {counted(found, 'row')}, of which {used_rows:,} were used."
    if provenance.unread:
        yield f"Not read: {listing(provenance.unread, _MOST_TABLES, '; ')}."
    yield (
        f"Read {counted(instance.n_nodes, 'node')}, {counted(instance.n_pairs, 'pair')} and "
        f"{counted(instance.pair_loads.sum(), 'truckload')}. Units: {instance.units}."
    )
    if provenance.tables and instance.n_pairs:
        yield "The busiest lanes, as they were understood:"
        for pair in np.argsort(-instance.pair_loads, kind="stable")[:_BUSIEST]:
            origin, destination = (
                _place(instance, ends[pair]) for ends in (instance.origins, instance.destinations)
            )
            loads, distance = round(instance.pair_loads[pair], 2), instance.pair_distances[pair]
            length = f"{distance:,.{0 if distance >= 10 else 2}f} {instance.units}"
            yield f"  {origin} to {destination}: {counted(loads, 'load')}, {length}"


def _place(instance: Instance, node: int) -> str:
    if instance.points is None or not instance.geographic:
        return instance.label(node)
    return name_with_position(instance.label(node), instance.points[node], True)
