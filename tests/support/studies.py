"""Looks into a study's folder while it runs."""

from pathlib import Path

import mzd
from support.command import PLUGINS

# Runs of a plug-in that behaves as its settings say.
ACTOR = ("--config-dir", PLUGINS, "solver=actor", "instance.n_nodes=6", "output=study")


def stored(folder="study", **options):
    """The rows so far, or none if the study has not begun."""
    return mzd.load_results(folder, **options) if Path(folder, "study.json").exists() else []


def objectives(runs):
    return dict(zip(runs["run_id"], runs["objective"], strict=True))
