"""The commands about the installation itself, and about configs."""

import itertools
import json
import shutil
import textwrap
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from mzd.errors import InputError, suggestion
from mzd.study import (
    GROUPS,
    MOST_CONFIGS,
    PACKAGED,
    RUN_GROUPS,
    TOP_LEVEL,
    Catalog,
    Grid,
    describe_settings,
    read_study,
    yaml_comments,
)

_COMMON = {
    "instance=random": ("n_nodes", "seed"),
    "instance=tables": ("loads", "nodes", "hub_cost"),
    "model=default": ("max_local", "max_lane", "max_circuity", "max_imbalance", "direct_penalty", "n_hubs"),
    "solver=tabu": ("time_limit", "seed", "effort"),
}


def settings(arguments: Namespace) -> int:
    catalog, groups = Catalog(arguments.config_dir), (*GROUPS, "study")
    if not arguments.settings:
        _print_overview(catalog)
    for word in [*groups, "top"] if arguments.settings == ["all"] else arguments.settings:
        group, _, chosen = word.partition("=")
        if group == "top":
            print("At the top level")
            _print_top_level(catalog, TOP_LEVEL)
            continue
        if group not in groups:
            raise InputError(
                f"{group} is not a group.{suggestion(group, groups)} The groups are {', '.join(groups)}."
            )
        for option in [chosen] if chosen else catalog.options(group):
            print(_title(catalog, group, option))
            if group != "study":
                values = catalog.settings(group, option)
                if chosen and group in RUN_GROUPS:  # A plug-in is imported only if it is named.
                    grid = Grid(read_study(word, arguments.config_dir))
                    values = next(one.defaults for one in grid.options if one.group == group)
                _print_keys(f"{group}.", values, describe_settings(catalog, group, option))
    return 0


def _print_overview(catalog: Catalog) -> None:
    print("Groups and their options, with the default first")
    for group in GROUPS:
        options = sorted(catalog.options(group), key=lambda one: one != catalog.default_options[group])
        print(f"  {group:<12}{', '.join(options)}")
    print("\nCommon settings")
    for choice, names in _COMMON.items():
        group, option = choice.split("=")
        values = {name: catalog.settings(group, option)[name] for name in names}
        _print_keys(f"{group}.", values, describe_settings(catalog, group, option))
    _print_top_level(catalog, ["output"])
    print(
        "For the rest, name an option or a group, as in `mzd settings solver=tabu` or `mzd settings model`."
    )
    print("`mzd settings study` lists the studies, `top` the keys outside any group, and `all` everything.")


def _print_top_level(catalog: Catalog, keys: Sequence[str]) -> None:
    _print_keys("", {key: catalog.root[key] for key in keys}, yaml_comments(PACKAGED / "config.yaml"))


def print_configs(arguments: Namespace) -> int:
    """Do what Hydra's `--cfg job` does. A sweep gives a YAML document for each of its first runs."""
    study = read_study(arguments.settings, arguments.config_dir)
    grid = Grid(study)
    others = study.shared_config(arguments.resolve)
    configs = list(itertools.islice(grid.configs(arguments.resolve), MOST_CONFIGS))
    print(yaml.safe_dump_all([one | others for one in configs], sort_keys=False, allow_unicode=True), end="")
    if len(configs) == MOST_CONFIGS < grid.size:
        print(f"# These are the first {MOST_CONFIGS} of {grid.size:,} runs. --list shows them all.")
    return 0


def compile(_: Namespace) -> int:
    from mzd.cli.progress import mention_compiling
    from mzd.simulation import warm_up_simulation
    from mzd.solvers import Exact, Search, prepare

    mention_compiling()
    prepare(Exact())
    prepare(Search())
    mention_compiling("simulation")
    warm_up_simulation()
    print("The solvers and the simulation are compiled.")
    return 0


def _title(catalog: Catalog, group: str, option: str) -> str:
    """The option's name, with the comment that starts its file."""
    title = f"{group}={option}"
    if catalog.default_options.get(group) == option:
        title += " (default)"
    first_line = catalog.path(group, option).read_text(encoding="utf-8").partition("\n")[0]
    return f"{title}:{first_line[1:]}" if first_line.startswith("#") else title


def _print_keys(prefix: str, values: Mapping[str, Any], meanings: Mapping[str, str]) -> None:
    width = max(shutil.get_terminal_size((120, 0)).columns, 70)
    for key, value in values.items():
        if key != "_target_":
            name = key if key.startswith("model.") else prefix + key
            setting = f"  {name}={value if isinstance(value, str) else json.dumps(value)}"
            print(textwrap.fill(f"{setting:<37} {meanings.get(key, '')}", width, subsequent_indent=" " * 38))
    print()
