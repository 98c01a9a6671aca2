"""Prints an instance and a design on the terminal."""

from collections.abc import Mapping
from typing import Any

from mzd.analysis.runs import FAILURES
from mzd.cli.terminal import amount
from mzd.errors import listing
from mzd.network.evaluation import Evaluation
from mzd.network.problem import Problem
from mzd.plan import driver_comparisons, mean_haul, money_of, problem_lines, steady_state_cautions
from mzd.study import INTERRUPT


def print_problem(problem: Problem) -> None:
    print(*problem_lines(problem), sep="\n")


def print_outcome(summary: Mapping[str, Any]) -> None:
    print(f"\nStatus: {summary['status']} ({summary['solver']}, {summary['seconds'] or 0:.3g} s)")
    if summary["message"]:
        print(summary["message"])
    if summary["stopped_by"] == "time_limit":
        print("The time limit stopped the search.")
    elif summary["stopped_by"] == INTERRUPT:
        print("The search was interrupted.")
    elif summary["status"] in FAILURES and summary["objective"] is not None:
        print("This is the best design that the solver had reported.")


def print_design(evaluation: Evaluation, bound: float | None = None) -> None:
    instance, measures, cost = evaluation.problem.instance, evaluation.measures, evaluation.objective
    if cost is None:
        print("The design has no cost, since some loads have no route.")
        return
    money = money_of(evaluation)
    print(f"\n{'Operating cost' if money.charges else 'Cost':<30}{amount(money.operating, cost):>18}")
    for name, part in money.parts.items():
        print(f"  {name.lower():<28}{amount(part, cost):>18}")
    print(f"{'Point to point, with no hubs':<30}{amount(money.point_to_point, cost):>18}\n{money.comparison}")
    if money.charges:
        kind = "of its own" if evaluation.problem.model.has_terms else "that are not money"
        print(f"\nThe model also has charges {kind}. With them, the objective is:")
        print(f"{'Cost':<30}{amount(cost, cost):>18}")
        for name, charge in money.charges.items():
            print(f"  {name.lower():<28}{amount(charge, cost):>18}")
    if bound is not None:
        gap = (cost - bound) / abs(cost) if cost else 0
        print(f"{'Lower bound':<30}{amount(bound, cost):>18}  ({gap:.3%} below)")
    hubs = evaluation.design.hubs
    print(f"\nHubs ({len(hubs)}): {listing(map(instance.label, hubs), 60, '; ') or 'none'}")
    print(f"\n{f'Tours ({instance.units})':<26}{'mean':>9}{'longest':>9}")
    for title, *lengths in (
        ("without relays", mean_haul(instance), measures["point_to_point_max"]),
        ("with relays, lane", measures["lane_mean"], measures["lane_max"]),
        ("with relays, local", measures["local_mean"], measures["local_max"]),
    ):
        print(
            f"  {title:<24}"
            + "".join(f"{'-' if length is None else f'{length:,.1f}':>9}" for length in lengths)
        )
    for name in ("circuity", "imbalance"):
        if measures[f"{name}_mean"] is not None:
            print(f"{name.capitalize():<26}{measures[f'{name}_mean']:>9.1%}{measures[f'{name}_max']:>9.1%}")
    if measures["direct_share"]:
        print(f"{'Loads sent direct':<26}{measures['direct_share']:>9.1%}")
    _print_drivers(evaluation)


def _print_drivers(evaluation: Evaluation) -> None:
    print(f"\n{'Drivers and customers':<30}{'without relays':>15}{'with relays':>15}")
    for name, *values, unit, is_share in driver_comparisons(evaluation):
        texts = ("-" if value is None else format(value, ".1%" if is_share else ",.1f") for value in values)
        print(f"  {name:<28}{''.join(f'{text:>15}' for text in texts)}  {unit}")
    if evaluation.problem.model.speed is None:
        print("Set model.speed for flow times and days at home.")
    for caution in steady_state_cautions(evaluation):
        print(caution)


def print_table(rows: list[list[str]]) -> None:
    """Print rows as a table, with the first column aligned left and the others aligned right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for first, *others in rows:
        print("   ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]))
