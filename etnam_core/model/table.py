"""One frozen table of a model."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np


class Table:
    """Read-only columns of equal length: all of the schema's, then the user's own labels as text.

    A changed table shares the columns that did not change, so that a variant of a large model is cheap.
    """

    def __init__(self, name: str, columns: Mapping[str, np.ndarray]) -> None:
        for values in columns.values():
            values.flags.writeable = False
        self.name = name
        self.columns: Mapping[str, np.ndarray] = MappingProxyType(dict(columns))

    def __getitem__(self, column: str) -> np.ndarray:
        return self.columns[column]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self)} rows>"
