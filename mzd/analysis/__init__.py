"""Analyses of the table from `mzd.load_results`. Most take a DataFrame and return one.

Seeds of a solver are averaged first. Averages that stand side by side cover the same problems; the columns
`left_out` and `why` account for the rest. docs/analysis.md describes each function.
"""

from mzd.analysis.comparison import compare
from mzd.analysis.designs import design_table, feasible_share, pareto_front
from mzd.analysis.doubts import cautions
from mzd.analysis.effects import effect, importance, two_way
from mzd.analysis.gaps import convergence, gap_table
from mzd.analysis.grouping import axes, solver_labels, status_counts
from mzd.analysis.latex import to_latex
from mzd.analysis.paper_table import results_table
from mzd.analysis.runtime import growth, performance_profile, runtime_table
from mzd.analysis.samples import interactions
from mzd.analysis.summary import findings

__all__ = [
    "axes",
    "cautions",
    "compare",
    "convergence",
    "design_table",
    "effect",
    "feasible_share",
    "findings",
    "gap_table",
    "growth",
    "importance",
    "interactions",
    "pareto_front",
    "performance_profile",
    "results_table",
    "runtime_table",
    "solver_labels",
    "status_counts",
    "to_latex",
    "two_way",
]
