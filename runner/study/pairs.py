"""`combinations = 2`: an `each` factor also gets a level for each pair of its rows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from .file import StudyFile
from .size import check_size
from .study import Factor, Level


def with_pairs(file: StudyFile, factors: Sequence[Factor], place: str) -> list[Factor]:
    """The runs are counted first, since 10,000 rows would make 50 million levels."""
    paired = {one.name for one in factors if one.kind == "each" and file.factors[one.name].get("combinations") == 2}
    if paired:
        sizes = [len(one.levels) + (math.comb(len(one.levels) - 1, 2) if one.name in paired else 0) for one in factors]
        advice = f"the pairs of {' and '.join(sorted(paired))} are too many, so match fewer rows with where"
        check_size(file.design, [max(size, 1) for size in sizes], place, advice, file.samples or 1)
    return [replace(one, levels=[*one.levels, *_pairs(one.levels)]) if one.name in paired else one for one in factors]


def _pairs(levels: Sequence[Level]) -> Iterator[Level]:
    """A pair holds the edits of both its rows. Brackets keep its name apart from others where an id contains +."""
    taken = {str(level) for level in levels}
    for first, second in combinations(levels[1:], 2):
        names = [f"({name})" if "+" in name else name for name in (str(first), str(second))]
        while (label := "+".join(names)) in taken:
            names = [f"({name})" for name in names]
        taken.add(label)
        yield Level(label, [*first.edits, *second.edits])
