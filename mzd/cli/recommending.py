"""The `recommend` command."""

import shlex
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from mzd.cli.checking import planned
from mzd.cli.printing import print_table
from mzd.cli.progress import mention_compiling, progress_display
from mzd.cli.simulating import plans_axes
from mzd.common.settings import output_folder
from mzd.errors import InputError
from mzd.plan import SUMMARY, read_summary, set_edits_aside
from mzd.recommendation import STUDY, Advice, Recommender, check_recommendation_folder, write_recommendation
from mzd.study import only_run, read_study, scenarios_of


def recommend(arguments: Namespace) -> int:
    folder, words = Path(arguments.plan), read_study(arguments.settings, arguments.config_dir)
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder} is not a plan. Make one with `mzd solve`.")
    if len(words.simulation.get("simulation.seed", ())) > 1:
        raise InputError("simulation.seed takes one value here, which is the first of the seeds.")
    output = output_folder(words.global_settings["output"] or folder / "recommended")
    if output.resolve() == folder.resolve():
        raise InputError("The recommendation would replace the plan. Choose another output.")
    problem, design, study = planned(folder, arguments)
    axes = plans_axes(read_summary(folder / SUMMARY), words, problem)
    scenario, run = scenarios_of(axes, words.catalog)[0], only_run(study)
    check_recommendation_folder(output, [Path(file.path) for file in run.instance.files])
    study = replace(study, global_settings=study.global_settings | {"output": str(output / STUDY)})

    mention_compiling()
    mention_compiling("simulation")
    print(f"\nMaking and simulating designs in {output / STUDY}. The same command resumes there.")
    with progress_display() as display:
        advice = Advice(Recommender(study, problem, scenario, design, display))
    if aside := set_edits_aside(output):
        print(f"The files that you had edited in {output} are now in {aside}.")
    settings = advice.recommender.trials.problem_settings | {
        "simulation_settings": {key: list(one) for key, one in axes.items()}
    }
    page = write_recommendation(output, advice, settings, scenario.columns_for(problem.model))

    print("", advice.sentence(), *advice.reasons(), sep="\n")
    for rows in (rows for rows in map(advice.variant_rows, advice.variants) if rows[1:]):
        print_table(rows)
    print("", advice.amounts.statement(), *advice.remarks(), sep="\n")
    study_folder = shlex.quote(str(output / STUDY))
    print(f"\nWrote {page}, and the plan beside it.")
    print(f"For the plan of another row of options.csv: mzd plan {study_folder} RUN_ID")
    return 0
