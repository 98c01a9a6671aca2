"""The workbook's first sheet, which sums up the plan in words and figures."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mzd.common.spreadsheets import Cell, Line
from mzd.errors import counted
from mzd.network.evaluation import Evaluation
from mzd.network.instance import Instance
from mzd.network.model import Model
from mzd.plan.account import count_of_places, omission_summary
from mzd.plan.drivers import driver_comparisons, steady_state_cautions
from mzd.plan.money import money_of
from mzd.plan.tables import hubs

_VERDICTS = {
    "optimal": "No plan within these limits has a lower objective.",
    "feasible": "The plan meets every limit.",
    "violated": "The plan breaks a limit.",
}
_MOST_HUBS = 200


def limits_of(model: Model, units: str) -> list[tuple[str, str]]:
    """The name and the value, as text, of each limit that the model sets."""
    limits = (
        ("Limit on a local leg", model.max_local, f"{{:,g}} {units.replace('{', '{{').replace('}', '}}')}"),
        ("Limit on a lane", model.max_lane, f"{{:,g}} {units.replace('{', '{{').replace('}', '}}')}"),
        ("Limit on extra distance", model.max_circuity, "{:.0%}"),
        ("Limit on a zone's imbalance", model.max_imbalance, "{:.0%}"),
        ("Limit on loads out of a zone", model.zone_capacity, "{:,g}"),
        ("Hubs of a place", model.multiple_allocation or None, "several allowed"),
        ("Number of hubs", model.n_hubs, "{}"),
        ("Direct loads", model.direct_penalty, "allowed at a rate of {:g}"),
    )
    return [(name, form.format(value)) for name, value, form in limits if value is not None]


def overview(evaluation: Evaluation, summary: Mapping[str, Any], simulated: Iterable[Line]) -> Iterator[Line]:
    """The lines of the sheet: a simulation's, then the loads, costs, measures, limits, hubs and notes."""
    instance, model = evaluation.problem.instance, evaluation.problem.model
    loads = instance.pair_loads.sum()
    yield Line(["Relay network plan"], "title")
    if recommendation := summary.get("recommendation"):
        yield Line([recommendation], "text")
    yield Line(
        [
            f"{counted(len(evaluation.design.hubs), 'hub')} for {counted(round(loads, 2), 'load')} among "
            f"{count_of_places(instance)}. {_verdict(summary)}"
        ],
        "text",
    )
    if omitted := omission_summary(instance):
        yield Line([omitted], "warning")
    for section in filter(
        None, map(list, (simulated, _loads(evaluation), _costs(evaluation), _measures(evaluation)))
    ):
        yield Line([])
        yield from section
    yield from (Line([]), Line(["Limits", ""], "heading"))
    yield from (Line(list(limit)) for limit in limits_of(model, instance.units) or [("None", "")])
    yield Line([])
    yield from _hubs(evaluation)
    if instance.notes:
        yield from (Line([]), Line(["What was assumed or left out", "", "", "", ""], "heading"))
        yield from (Line([note], "text") for note in instance.notes)


def _verdict(summary: Mapping[str, Any]) -> str:
    """Sentences on whether the plan meets the limits, and on whether a better one may exist."""
    cost, bound = summary["objective"], summary["bound"]
    verdict = _VERDICTS.get(
        summary["status"], "The solver failed, and this is the best plan that it had reported."
    )
    if summary["status"] == "violated":
        return f"{verdict} {summary['message']}"
    if bound is not None and cost and bound < cost - 1e-6 * abs(cost):
        start = _VERDICTS["feasible"] if summary["status"] == "optimal" else verdict
        return f"{start} No valid plan has an objective more than {(cost - bound) / abs(cost):.2%} lower."
    if summary["status"] == "feasible":
        return f"{verdict} A better one may exist."
    return verdict


def _share(part: float, whole: float) -> Cell:
    return Cell(part / whole if whole else None, "0.0%")


def _amount(value: float | None, scale: float | None = None) -> Cell:
    """A cell for a number. Its decimals suit `scale` if that is given, so that a column lines up."""
    size = abs(scale or value or 0)
    return Cell(
        value,
        "#,##0" if size >= 1000 or float(value or 0).is_integer() else "#,##0.0" if size >= 10 else "0.00",
    )


def _loads(evaluation: Evaluation) -> Iterator[Line]:
    total, relayed = evaluation.problem.instance.pair_loads.sum(), evaluation.routing.loads.sum()
    yield Line(["Loads", "Truckloads", "Share"], "heading")
    for name, loads in (("Relayed through hubs", relayed), ("Sent direct", total - relayed)):
        yield Line([name, _amount(loads, total), _share(loads, total)])
    yield Line(["Total loads", _amount(total), ""], "total")


def _costs(evaluation: Evaluation) -> Iterator[Line]:
    money, model = money_of(evaluation), evaluation.problem.model
    total, units = money.operating, evaluation.problem.instance.units
    yield Line(["Cost", "Amount", "Share"], "heading")
    for name, cost in money.parts.items():
        yield Line([name, _amount(cost, total), _share(cost, total)])
    yield Line(["Operating cost", _amount(total), ""], "total")
    yield Line(["Point to point, with no hubs", _amount(money.point_to_point, total), ""])
    rates = (
        f"{model.pickup_rate:g} on pickups, {model.lane_rate:g} on lanes and direct loads, and "
        f"{model.delivery_rate:g} on deliveries"
    )
    if model.pickup_rate == model.lane_rate == model.delivery_rate:
        rates = f"{model.lane_rate:g}"
    rule = f"Costs are in the unit of the hub costs. Driving costs loads times {units} times {rates}."
    yield Line([f"{money.comparison} {rule}"], "remark")
    if money.charges:
        title = "Further charges of the model" if model.has_terms else "Not money: what steered the search"
        yield from (Line([]), Line([title, "Amount"], "heading"))
        yield from (Line([name, _amount(charge, total)]) for name, charge in money.charges.items())
        yield Line(["Objective: the operating cost with these", _amount(money.objective, total)], "total")


def _measures(evaluation: Evaluation) -> Iterator[Line]:
    instance, routing, measures = evaluation.problem.instance, evaluation.routing, evaluation.measures
    direct, units = evaluation.design.direct_pairs, instance.units
    loads, straight = instance.pair_loads.sum(), float(instance.pair_loads @ instance.pair_distances)
    direct_lengths = instance.pair_distances[direct]
    driven = float(routing.loads @ routing.lengths + instance.pair_loads[direct] @ direct_lengths)
    legs = routing.lane_loads.sum() + instance.pair_loads[direct] @ (direct_lengths > 0)
    legs += routing.loads @ (routing.pickups > 0) + routing.loads @ (routing.deliveries > 0)
    longest = max(measures["local_max"] or 0, measures["lane_max"] or 0, direct_lengths.max(initial=0))

    def lengths(name: str, without: float | None, with_relays: float | None) -> Line:
        return Line([name, _amount(without), _amount(with_relays), units])

    def shares(name: str, without: float | None, key: str, of: str) -> Line:
        return Line([name, Cell(without, "0.0%"), Cell(measures[key], "0.0%"), of])

    yield Line(["Measure", "Without relays", "With relays", "Unit"], "heading")
    yield lengths("A driver's trip, on average", mean_haul(instance), driven / legs if legs else None)
    yield lengths("The longest trip", measures["point_to_point_max"], longest)
    yield lengths("A local leg, on average", None, measures["local_mean"])
    yield lengths("The longest local leg", None, measures["local_max"])
    yield lengths("A lane trip, on average", None, measures["lane_mean"])
    yield lengths("The longest lane", None, measures["lane_max"])
    yield lengths(
        "A load's whole way, on average", measures["point_to_point_mean"], driven / loads if loads else None
    )
    yield lengths("Loaded distance in all", straight, driven)
    yield shares("Extra distance of a relayed load, on average", 0, "circuity_mean", "of its direct way")
    yield shares("The most extra distance", 0, "circuity_max", "of its direct way")
    yield Line(
        ["Hubs that a relayed load visits, on average", 0, Cell(measures["relays_mean"], "0.0"), "hubs"]
    )
    yield shares("Imbalance of a zone, on average", None, "imbalance_mean", "of its loads out or in")
    yield shares("The greatest imbalance", None, "imbalance_max", "of its loads out or in")
    for name, *values, unit, is_share in driver_comparisons(evaluation):
        yield Line([name, *(Cell(value, "0.0%") if is_share else _amount(value) for value in values), unit])
    yield from (Line([text], "remark") for text in steady_state_cautions(evaluation))


def _hubs(evaluation: Evaluation) -> Iterator[Line]:
    table = hubs(evaluation).sort_values("handled", ascending=False, kind="stable")
    yield Line(
        [
            "Hubs, the busiest first",
            "Loads handled",
            "Places in zone",
            "Loads out of zone",
            "Loads into zone",
        ],
        "heading",
    )
    scale = table["handled"].max() if len(table) else 0
    for hub in table.head(_MOST_HUBS).to_dict("records"):
        amounts = {key: _amount(hub[key], scale) for key in ("handled", "sent", "received")}
        yield Line([hub["name"], amounts["handled"], hub["nodes"], amounts["sent"], amounts["received"]])
    if len(table) > _MOST_HUBS:
        yield Line([f"The sheet hubs has the other {len(table) - _MOST_HUBS:,}."], "remark")


def mean_haul(instance: Instance) -> float | None:
    """The mean trip without relays. A load that stays in one place makes no trip, and is left out."""
    trips = float(instance.pair_loads @ (instance.pair_distances > 0))
    return float(instance.pair_loads @ instance.pair_distances) / trips if trips else None
