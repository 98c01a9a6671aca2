"""An axis of the files that match a pattern."""

import glob
import os
from fnmatch import fnmatch
from typing import NamedTuple

from mzd.errors import InputError
from mzd.instances import matching_files, natural_order


class FilePattern(NamedTuple):
    """The value of `glob(…)`: the files that match a pattern of `include` and none of `exclude`."""

    include: list[str]
    exclude: list[str]

    def files(self, key: str, data_dir: str) -> list[str]:
        """List the matching files in natural order, so that 9 comes before 10."""
        patterns = [one.replace("${data_dir}", glob.escape(data_dir)) for one in self.include]
        found = {path for pattern in patterns for path in matching_files(pattern) if not self._excludes(path)}
        if not found:
            raise InputError(f"{key}: no file matches {' or '.join(patterns)}, so there would be no runs.")
        return sorted(found, key=natural_order)

    def matches(self, path: str) -> bool:
        return any(fnmatch(path, pattern) for pattern in self.include) and not self._excludes(path)

    def _excludes(self, path: str) -> bool:
        names = path, os.path.basename(path)  # noqa: PTH119
        return any(fnmatch(name, pattern) for name in names for pattern in self.exclude)
