from typing import Any

from benchopt import BaseDataset


class Dataset(BaseDataset):
    name = "nothing"

    def get_data(self) -> dict[str, Any]:
        return {}
