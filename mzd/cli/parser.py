"""The commands and their arguments. This module imports nothing heavy, so that help is instant."""

import argparse
from pathlib import Path

from mzd.version import __version__

_EPILOG = """\
examples:
  mzd run study=quickstart
  mzd run instance.n_nodes=20,30 'instance.seed=range(50)' model.max_lane=50,60 solver=exact,tabu
  mzd solve instance=example model.max_local=300 model.max_lane=500
  mzd settings solver=tabu

exit status: 0 done; 1 no valid design, or some run failed; 2 bad input; 130 interrupted
"""


def parse(words: list[str] | None) -> argparse.Namespace:
    parser = _parser()
    # argparse takes only the first stretch of settings; those after a flag are left over.
    arguments, rest = parser.parse_known_args(words)
    if rest and ("settings" not in arguments or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        arguments.settings = [*arguments.settings, *rest]
    return arguments


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mzd",
        description="Design relay truckload networks, and run studies of them.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"mzd {__version__}")
    parser.add_argument(
        "--config-dir",
        dest="leading_config_dirs",
        type=Path,
        action="append",
        default=[],
        help=argparse.SUPPRESS,
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, module: str, summary: str, *operands: tuple[str, str], settings: bool = True
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        sub.set_defaults(module=module, command=name)
        for operand, meaning in operands:
            sub.add_argument(operand, metavar=operand.upper(), help=meaning)
        if settings:
            sub.add_argument(
                "settings", nargs="*", default=[], metavar="KEY=VALUE", help="`mzd settings all` lists them"
            )
            sub.add_argument(
                "--config-dir",
                "-cd",
                type=Path,
                action="append",
                default=[],
                metavar="DIR",
                help="a folder of your own configs and plug-ins",
            )
        return sub

    study, run_id = ("study", "a study's folder"), ("run_id", "a run's id, or the start of it")
    run = command("run", "studies", "run a study, or what it still lacks")
    run.add_argument(
        "--dry-run", action="store_true", help="show the axes, the number of runs and how many are done"
    )
    run.add_argument(
        "--redo-outdated",
        action="store_true",
        help="also redo the runs of an older revision of a solver, or of files that now read differently",
    )
    run.add_argument("--list", action="store_true", help="as --dry-run, with a line for each run")
    tune = command("tune", "studies", "find a solver's best settings within a budget, and write best.yaml")
    simulate = command(
        "simulate",
        "simulating",
        "dispatch loads through a plan or a study's designs, beside point to point",
        ("folder", "a plan's or a study's folder"),
    )
    for sub in (run, tune, simulate):
        sub.add_argument(
            "-m", "--multirun", action="store_true", help="as in Hydra; a sweep does not need it"
        )
        sub.add_argument("--retry-failed", action="store_true", help="also make the failed runs again")
        sub.add_argument("--force", action="store_true", help="make every run again")
        sub.add_argument(
            "--fail-fast", action="store_true", help="stop if the first runs of a solver all fail"
        )
    command(
        "recommend",
        "recommending",
        "find the design that is cheapest to run for a plan's loads, which may be none",
        ("plan", "a plan's folder"),
    )
    command("status", "results", "show how far a study is, also while it runs", study, settings=False)
    report = command("report", "results", "write a study's report", settings=False)
    report.add_argument("studies", nargs="+", type=Path, metavar="STUDY", help="one or more folders")
    report.add_argument("--output", type=Path, metavar="DIR", help="by default, report/ in the first study")
    for sub in (report, simulate):
        sub.add_argument(
            "--only", nargs="+", action="extend", default=[], metavar="KEY=VALUE", help="take just these runs"
        )
    report.add_argument("--latest", action="store_true", help="take just the grid of the latest `mzd run`")
    report.add_argument("--best-known", type=Path, metavar="CSV", help="a table of published costs")
    forget = command("forget", "upkeep", "hide the runs that have these values; nothing is deleted", study)
    forget.add_argument("--undo", action="store_true", help="undo the latest, or the one with these values")
    verify = command(
        "verify", "upkeep", "reprice every stored design, and repeat a sample of the runs", study
    )
    verify.add_argument("--sample", type=int, default=20, metavar="N", help="runs to repeat (default: 20)")
    verify.add_argument("--trust-code", action="store_true", help="also run the code stored in the folder")
    archive = command(
        "archive",
        "upkeep",
        "pack a study with all that is needed to check and repeat it elsewhere",
        study,
        ("file", "ending in .zip"),
    )
    archive.add_argument("--without-inputs", action="store_true", help="leave out the data files")
    command("rerun", "plans", "repeat one run in this process, and compare", study, run_id)
    solve = command("solve", "plans", "solve one problem and write its plan and map")
    solve.add_argument("--dry-run", action="store_true", help="show what was read, and solve nothing")
    for sub in (run, solve):
        sub.add_argument("-c", "--cfg", choices=["job"], help="print the config of each run, and make none")
        sub.add_argument("--resolve", action="store_true", help="with --cfg, replace each ${…} by its value")
    command("plan", "plans", "write the plan and map of one run of a study", study, run_id)
    command(
        "check",
        "checking",
        "price a design, also on other loads, and list the limits it breaks",
        ("plan", "a plan's folder, or a zones.csv"),
    )
    command("export", "plans", "write the MILP for any solver", ("file", "ending in .mps or .lp"))
    command(
        "settings",
        "installation",
        "list the groups and common settings, or the settings of a group, an option, or all",
    )
    command("compile", "installation", "compile the solvers now, instead of on first use", settings=False)
    return parser
