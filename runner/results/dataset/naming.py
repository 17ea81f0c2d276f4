"""Tells apart studies that have one name."""

import re
from collections import Counter
from collections.abc import Sequence


def distinct_names(studies: Sequence[tuple[str, str]]) -> list[str]:
    """For each name and store, the name, followed if need be by as much of the store's address as is needed.

    Case does not count as a difference, since Power BI ignores it.
    """
    names = [name for name, _ in studies]
    paths = [re.split(r"[/\\]", store) for _, store in studies]
    for depth in range(1, max(map(len, paths)) + 1):
        for at in _clashing(names):
            names[at] = f"{studies[at][0]} ({'/'.join(paths[at][-depth:])})"
    while clashing := _clashing(names):
        for at in clashing:
            names[at] += f" {at + 1}"
    return names


def _clashing(names: Sequence[str]) -> list[int]:
    uses = Counter(map(str.casefold, names))
    return [at for at, name in enumerate(names) if uses[name.casefold()] > 1]
