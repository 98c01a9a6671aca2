"""Describes the input that was read, for `mzd solve --dry-run` and for a plan's files."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from mzd.errors import counted, listing
from mzd.instances import statement_of, units_warning
from mzd.network.connectivity import least_max_lane
from mzd.network.diagnosis import at_least
from mzd.network.instance import Instance
from mzd.network.problem import Problem


class Account:
    """A description of a problem's input: its tables, its size, and the least `max_lane` it needs."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._instance, self._max_local = problem, problem.instance, problem.model.max_local
        # Without max_local, one hub could serve all places and need no lane. So assume a hub at each place.
        model = dataclasses.replace(problem.model, max_local=self._max_local or 0)
        assumed = Problem(problem.instance, model)
        self._least_lane = least_max_lane(assumed)
        self._n_beyond_reach = int(((self._instance.traffic > 0) & ~assumed.may_join.any(axis=1)).sum())

    def lines(self) -> Iterator[str]:
        """The description as lines of text."""
        instance = self._instance
        for table in (table for table in instance.provenance.tables if table.columns):
            yield f"The columns of {table.name}:"
            yield from (f"  {title}: {role}" for title, role in table.columns if role)
            if unused := [title for title, role in table.columns if title and not role]:
                yield f"  Not used: {listing(unused, 40)}"
        yield from problem_lines(self._problem)
        yield self._least_lane_sentence()

    def _least_lane_sentence(self) -> str:
        least = f"max_lane={at_least(self._least_lane)} is the least that connects"
        if not self._n_beyond_reach:
            local = "a hub at every place" if self._max_local is None else f"max_local={self._max_local:g}"
            return f"With {local}, {least} the network."
        if self._max_local is None:
            return f"With a hub at every allowed site, {least} the sites that have loads between them."
        places = counted(self._n_beyond_reach, "place")
        return (
            f"With max_local={self._max_local:g}, no hub can serve {places} with loads. {least} the others."
        )

    def fields(self) -> dict[str, Any]:
        """The description as entries for summary.json."""
        instance, provenance, pickups = self._instance, self._instance.provenance, self._instance.pickups
        return {
            "total_loads": float(instance.pair_loads.sum()),
            "loads_left_out": provenance.loads_left_out,
            "statement": list(statement_of(instance)),
            "units": instance.units,
            "least_max_lane": self._least_lane,
            "period_days": pickups and pickups.days,
            "first_day": pickups and pickups.first_day.isoformat(),
            "last_day": pickups and pickups.last_day.isoformat(),
            "notes": list(
                filter(None, [*instance.notes, units_warning(instance.units, self._problem.model)])
            ),
            "tables": [table._asdict() for table in provenance.tables],
            "unknown_places": [place._asdict() for place in provenance.unknown_places],
        }


def problem_lines(problem: Problem) -> Iterator[str]:
    """The statement of the reading, with its notes, and a warning if its units do not fit the model."""
    instance = problem.instance
    total = instance.pair_loads.sum()
    yield from statement_of(instance)
    if staying := instance.pair_loads[instance.origins == instance.destinations].sum():
        yield (
            f"{staying:,.6g} of the loads ({staying / total:.1%}) stay in one place. instance.min_haul can "
            "leave them out."
        )
    yield from (f"Note: {note}" for note in instance.notes)
    if warning := units_warning(instance.units, problem.model):
        yield f"Warning: {warning}"


def omission_summary(instance: Instance) -> str:
    """A short text on the loads that were left out of the input, or an empty one if none were."""
    provenance = instance.provenance
    if not provenance.loads_left_out:
        return ""
    total = provenance.loads_left_out + instance.pair_loads.sum()
    names = listing((place.name for place in provenance.unknown_places), 3, "; ")
    left_out = f"{round(provenance.loads_left_out, 2):,.10g} of {counted(round(total, 2), 'load')}"
    return f"Left out: {left_out} ({provenance.loads_left_out / total:.1%})." + (
        f" Not found: {names}." if names else ""
    )


def count_of_places(instance: Instance) -> str:
    """Text such as "40 places" or "40 places and 3 further sites"."""
    sites = instance.provenance.added_sites
    places = counted(instance.n_nodes - sites, "place")
    return f"{places} and {counted(sites, 'further site')}" if sites else places
