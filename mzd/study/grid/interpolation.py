"""Replaces references such as `${instance.n_nodes}` and `${oc.env:NAME}` by their values, with OmegaConf."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from hydra.core.utils import setup_globals
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mzd.errors import InputError
from mzd.study.grid.options import as_json, assign

# A reference whose key is itself computed, or which takes a whole group, could read any setting.
_READS_ANY = re.compile(r"\$\{[^}]*\$\{|\$\{(instance|model|solver)\}")


def has_reference(value: Any) -> bool:
    """Whether a text, or any text in a list or mapping, holds a `${…}`."""
    if isinstance(value, dict | list | tuple):
        return any(map(has_reference, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and "${" in value


def escaped(value: Any) -> Any:
    """A value that is already resolved, written so that resolving it again gives it back."""
    if not has_reference(value):
        return value
    if isinstance(value, dict):
        return {key: escaped(one) for key, one in value.items()}
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else list(map(escaped, value))


def may_be_read_by(values: Iterable[Any]) -> Callable[[str], bool]:
    """A test of whether the references in these values may read a setting, given its name."""
    text = repr(list(filter(has_reference, values)))
    words, reads_any = set(re.findall(r"[\w-]+", text)), bool(_READS_ANY.search(text))
    return lambda name: reads_any or name in words


def resolved(settings: Mapping[str, Any], known: Mapping[str, Any], scope: str = "") -> dict[str, Any]:
    """The `settings` without references. These may read each other and `known`. All keys are dotted.

    `scope` is a sentence for errors on what a reference may read.
    """
    values, every = dict(settings), {**known, **settings}
    if not (keys := [key for key, value in settings.items() if has_reference(value)]):
        return values
    if not OmegaConf.has_resolver("now"):
        setup_globals()
    is_read, nested, key = may_be_read_by(every.values()), dict[str, Any](), keys[0]
    for name, value in every.items():
        if name in keys or any(map(is_read, name.split(".")[1:] or [name])) or is_read(name.split(".")[0]):
            assign(nested, name, as_json(value))
    try:
        config = OmegaConf.create(nested)
        for key in keys:
            value = OmegaConf.select(config, key, throw_on_missing=True)
            values[key] = OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
    except (OmegaConfBaseException, RecursionError) as error:
        reason = str(error).splitlines()[0].rpartition("resolving interpolation: ")[2].strip('".')
        raise InputError(f"{key}={settings[key]} cannot be resolved: {reason}. {scope}".strip()) from None
    return values
