"""`mzd.tune`, and the files that a tuning writes."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from mzd.common.output import OwnFiles, digests_in, drafting
from mzd.study import (
    TUNING_FILE,
    Observer,
    Overrides,
    Redo,
    escaped,
    keeping_callers_modules,
    read_results,
    read_study,
    read_tuning,
    warn_and_attach_folders,
)
from mzd.tuning.race import DEFAULTS
from mzd.tuning.tuner import Tuner
from mzd.tuning.verdict import Verdict

BEST_FILE = "best.yaml"


@dataclass(frozen=True)
class TuningResult:
    """What `tune` returns. `best` has the solver's settings: the winner's if `is_gain`, else the defaults."""

    best: dict[str, Any]
    is_gain: bool
    verdict: str
    runs: pd.DataFrame = field(repr=False)


def tune(
    *overrides: Overrides,
    config_dir: Path | str | Sequence[Path | str] = (),
    retry_failed: bool = False,
    force: bool = False,
    **top_level: Any,
) -> TuningResult:
    """Do what `mzd tune` does, and return the `best` settings, `is_gain`, the `verdict` and the `runs`.

    Args:
        *overrides: Words of the command line, such as `"solver.tenure=int(interval(0,20))"`, or mappings.
        config_dir: Folders of your own configs and plug-ins.
        retry_failed: Also make the failed runs again.
        force: Make every run again.
        **top_level: Settings without a dot, as for `run_study`. `solver` also takes your own class or object.
    """
    top_level.pop("redo_outdated", None)  # A tuning always makes outdated runs again.
    fail_fast = top_level.pop("fail_fast", False)
    with keeping_callers_modules():
        tuner = Tuner(
            read_study([*overrides, top_level], config_dir), Redo(retry_failed, True, force), fail_fast
        )
        verdict = run_tuning(tuner)
        best = tuner.best(verdict).arguments()
    folder = tuner.driver.folder
    return TuningResult(
        best, verdict.is_gain, verdict.sentence, warn_and_attach_folders(read_results(folder), [folder])
    )


def run_tuning(tuner: Tuner, observe: Observer = lambda counts, total: None) -> Verdict:
    """Make the runs, and write the record and the best settings."""
    folder = tuner.driver.folder
    _own_files(folder).refuse_to_overwrite([BEST_FILE, TUNING_FILE])
    tuner.driver.run(observe, tuner)
    verdict = tuner.verdict()
    best, whose = tuner.best(verdict), "Tuned" if verdict.is_gain else "Default"
    comment = textwrap.fill(verdict.sentence, 108, initial_indent="# ", subsequent_indent="# ")
    config = yaml.safe_dump({"_target_": best.target, **escaped(json.loads(best.settings))}, sort_keys=False)
    with drafting(folder) as draft:
        text = f"# {whose} settings of solver={best.option}\n{comment}\n{config}"
        (draft / BEST_FILE).write_bytes(text.encode())
        record = _record(tuner, verdict) | {"written_files": digests_in(draft)}
        (draft / TUNING_FILE).write_text(json.dumps(record, indent=1), encoding="utf-8")
        _own_files(folder).replace_by(draft, TUNING_FILE)
    return verdict


def _own_files(folder: Path) -> OwnFiles:
    if (record := read_tuning(folder)) is None:
        return OwnFiles(folder, {})
    return OwnFiles(folder, {TUNING_FILE: None, BEST_FILE: None} | record.get("written_files", {}))


def _record(tuner: Tuner, verdict: Verdict) -> dict[str, Any]:
    """The summary of a tuning that is stored for its report."""
    race, results = tuner.race, tuner.race.results()
    leading = results.get(race.leader, (0.0, 0))[0]
    return {
        "solver": tuner.option.name,
        "minimise": tuner.goal.column,
        "is_maximised": tuner.goal.maximise,
        "is_ratio": tuner.goal.is_ratio,
        "verdict": verdict.sentence,
        "is_real": verdict.is_gain,
        "best": race.leader if verdict.is_gain else DEFAULTS,
        "winner": race.leader,
        "comparison": [run.run_id for run in tuner.comparison or ()],
        "candidates": [
            {
                "settings": point,
                "runs": runs,
                "no_result": int(runs - race.scores.has_result(number, runs).sum()),
                "behind": results[number][0] - leading if number in results else None,
            }
            for number, (point, runs) in enumerate(zip(tuner.proposer.points, race.done, strict=True))
        ],
    }
