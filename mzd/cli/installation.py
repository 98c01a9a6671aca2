"""The commands about the installation itself: settings and compile."""

import json
import shutil
import textwrap
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from mzd.errors import InputError, suggestion
from mzd.study import GROUPS, PACKAGED, TOP_LEVEL, Catalog, describe_settings, yaml_comments


def settings(arguments: Namespace) -> int:
    catalog, groups = Catalog(arguments.config_dir), (*GROUPS, "study")
    for word in arguments.settings or groups:
        group, _, chosen = word.partition("=")
        if group not in groups:
            raise InputError(
                f"{group} is not a group.{suggestion(group, groups)} The groups are {', '.join(groups)}."
            )
        for option in [chosen] if chosen else catalog.options(group):
            print(_title(catalog, group, option))
            if group != "study":
                meanings = describe_settings(catalog, group, option)
                _print_keys(f"{group}.", catalog.settings(group, option), meanings)
    if not arguments.settings:
        print("\nAt the top level")
        _print_keys(
            "", {key: catalog.root[key] for key in TOP_LEVEL}, yaml_comments(PACKAGED / "config.yaml")
        )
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
