"""Writes the list of unknown places, for the user to fill in."""

import contextlib
import shlex
from collections.abc import Iterator
from pathlib import Path

from mzd.errors import InputError
from mzd.instances import UnknownPlacesError, write_form
from mzd.network.provenance import Provenance


@contextlib.contextmanager
def offering_corrections(folder: Path) -> Iterator[None]:
    """If the block fails on unknown places, write their list in `folder` and say so in the error."""
    try:
        yield
    except UnknownPlacesError as error:
        raise InputError(f"{error}\n{offer_corrections(error.provenance, folder)}") from None


def offer_corrections(provenance: Provenance, folder: Path) -> str:
    """Write the list of unknown places in `folder`, and return a message on how to fill it in."""
    try:
        path = write_form(provenance, folder)
    except OSError as error:
        return f"The list of unknown places could not be written to {folder}: {error.strerror}."
    filled = sum(bool(place.likeliest) for place in provenance.unknown_places)
    check = (
        f" For {filled:,} it suggests the town of that name that is by far the largest; check those."
        if filled
        else ""
    )
    return (
        f"{path} lists the unknown places.{check} Fill in same_as, or lat and lon, and add "
        f"{shlex.quote(f'instance.corrections={path}')}."
    )
