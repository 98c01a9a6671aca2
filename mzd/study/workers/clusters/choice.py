"""Turns a study's `cluster` settings, or the Dask object that it was given, into a checked cluster."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from distributed import Client

from mzd.errors import InputError, suggestion
from mzd.study.grid.definition import Study
from mzd.study.plugins import loading
from mzd.study.workers.clusters import Cluster, Given, Inline


def cluster_of(study: Study) -> Cluster | Inline:
    """The cluster that a study names or was given, with its settings checked."""
    typed = {key: value for key, value in study.global_settings.items() if key.startswith("cluster.")}
    names_scheduler = typed.get("cluster.scheduler_file") or typed.get("cluster.address")
    option = study.global_settings.get("cluster") or (
        "remote" if names_scheduler else study.catalog.default_options["cluster"]
    )
    if isinstance(option, str) and "://" in option:
        raise InputError(f"cluster takes the name of an option. Write cluster.address={option}.")
    handle = {}
    if isinstance(option, str | int | float | Path):
        settings = dict(study.catalog.settings("cluster", option))
        kind = loading.load(settings.pop("_target_", "mzd.study.workers.clusters.Local"), None)
    else:
        kind, settings, handle = Given, {}, {"handle": _checked_handle(option)}
        option = type(option).__name__
    known = [f"cluster.{setting.name}" for setting in fields(kind) if setting.name not in handle]
    for key in (*typed, *(f"cluster.{name}" for name in settings)):
        if key not in known:
            raise InputError(f"{key} is not a setting of cluster={option}.{suggestion(key, known)}")
    for key in (key for key in study.removed if key.startswith("cluster.")):
        settings.pop(key.removeprefix("cluster."), None)
    settings |= {key.removeprefix("cluster."): value for key, value in typed.items()}
    settings = {name: _resolved(f"cluster.{name}", value, study) for name, value in settings.items()}
    try:
        cluster: Cluster | Inline = kind(**handle | settings)
    except InputError as error:
        raise InputError(f"cluster.{error}") from None
    return cluster


def _resolved(key: str, value: Any, study: Study) -> Any:
    """A setting without references. One that does not resolve, such as `${HOME}`, is for the job's shell."""
    if isinstance(value, list):
        return [_resolved(key, line, study) for line in value]
    try:
        return study.resolve(key, value)
    except InputError:
        if "${oc." in str(value):
            raise
        return value


def _checked_handle(handle: Any) -> Any:
    kind = type(handle).__name__
    if isinstance(handle, type):
        raise InputError(f"cluster takes a running cluster, not its class. Give {handle.__name__}(…).")
    if getattr(handle, "asynchronous", False):
        raise InputError(f"The {kind} is asynchronous. Give one that was made with asynchronous=False.")
    if "clos" in str(getattr(handle, "status", "")):
        raise InputError(f"The {kind} has been closed.")
    if not (isinstance(handle, Client) or isinstance(getattr(handle, "scheduler_address", None), str)):
        raise InputError(f"cluster takes an option's name, a Dask Client or a Dask cluster, not a {kind}.")
    return handle
