"""The map of a design."""

from matplotlib.axes import Axes

from mzd.errors import InputError
from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.plan import draw_map, drawing_of
from mzd.plots.axes import add_legend, given_or_new


def design(problem: Problem, design: Design, *, ax: Axes | None = None) -> Axes:
    """Draw a design's hubs, zones, lanes and heaviest direct flows, as on a plan's map.

    Args:
        problem: As from `mzd.load_problem`.
        design: As from `mzd.load_design`.
        ax: The axes to draw on.
    """
    if not isinstance(design, Design):
        raise InputError("There is no design to draw. Give one from mzd.load_design, or a result's `design`.")
    axes, evaluation = given_or_new(ax), evaluate(problem, design)
    keys = draw_map(axes, evaluation, drawing_of(evaluation))
    axes.set_aspect("equal")
    add_legend(
        axes, keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False, fontsize="x-small"
    )
    return axes
