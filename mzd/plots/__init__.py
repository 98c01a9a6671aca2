"""Figures for a paper. Each function draws on the Matplotlib axes `ax`, or on new ones, and returns them.

In place of `runs`, a function also takes the table that its analysis made of them, or some of its rows.
"""

from mzd.plots.designs import design
from mzd.plots.results import convergence, effect, gaps, profile, runtimes

__all__ = ["convergence", "design", "effect", "gaps", "profile", "runtimes"]
