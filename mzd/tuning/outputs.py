"""Writes what a tuning found."""

import json
import textwrap
from pathlib import Path

import yaml

from mzd.study import write_atomically, write_tuning
from mzd.tuning.race import DEFAULTS
from mzd.tuning.tuner import Tuner
from mzd.tuning.verdict import Verdict


def write_outputs(tuner: Tuner, verdict: Verdict) -> Path:
    """Returns the path of the winner's config."""
    race, points, folder = tuner.race, tuner.proposer.points, tuner.driver.folder
    results = race.results()
    leading = results.get(race.leader, (0.0, 0))[0]
    record = {
        "solver": tuner.option.name,
        "minimise": tuner.settings.minimise,
        "verdict": verdict.sentence,
        "is_real": verdict.is_real,
        "winner": race.leader,
        "comparison": [run.run_id for run in tuner.comparison or ()],
        "candidates": [
            {
                "settings": point,
                "runs": runs,
                "behind": results[number][0] - leading if number in results else None,
            }
            for number, (point, runs) in enumerate(zip(points, race.done, strict=True))
        ],
    }
    write_tuning(folder, record)
    winner = tuner.solver(points[race.leader] if race.leader != DEFAULTS else {})
    comment = textwrap.fill(verdict.sentence, 108, initial_indent="# ", subsequent_indent="# ")
    config = yaml.safe_dump({"_target_": winner.target, **json.loads(winner.settings)}, sort_keys=False)
    write_atomically(
        folder / "best.yaml", f"# Tuned settings of solver={tuner.option.name}\n{comment}\n{config}".encode()
    )
    return folder / "best.yaml"
