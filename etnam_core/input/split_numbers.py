"""An unquoted 1,200 in a file with commas between its cells, which has become the cells 1 and 200."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice

from etnam_core.input.grid import Grid, rows_holding
from etnam_core.input.numbers import is_number
from etnam_core.model import Findings, different

_HEAD = re.compile(r"-?[1-9]\d{0,2}")
_TAIL = re.compile(r"\d{3}(?:\.\d+)?")
_DECIMALS = re.compile(r"\d\d?")
_PADDED = re.compile(r"\n(0\d\d(?:\.\d+)?)(?=\n)")
_NUMBER = re.compile(r"\n( *\d[\d.]* *)(?=\n)")
_REMARKS = re.compile(r"note|comment|remark|descr|memo|bemerkung|kommentar", re.I)
_SAMPLE = 200


def may_be_split(head: str, tail: str, at_decimal_comma: bool) -> bool:
    if at_decimal_comma and head.isdecimal() and _DECIMALS.fullmatch(tail):
        return True
    return bool(_HEAD.fullmatch(head) and _TAIL.fullmatch(tail))


def check_split_numbers(grid: Grid, numeric: Collection[str], findings: Findings) -> None:
    """The cells are not joined: where the row still fits the header, they may be meant as two."""
    starts = [at for at, name in enumerate(grid.header[:-1]) if name in numeric]
    if grid.kind != "commas" or not starts:
        return
    messages: dict[int, str] = {}
    for row, suspects in _odd_rows(grid, numeric, starts):
        for at in suspects:
            head, tail = grid.columns[at][row].strip(), grid.columns[at + 1][row]
            if may_be_split(head, tail, bool(_REMARKS.search(grid.header[at + 1]))):
                whole = head + tail if _TAIL.fullmatch(tail) else f"{head}.{tail}"
                messages[row] = (
                    f"{head},{tail} is read as two cells, {grid.header[at]} {head} and {grid.header[at + 1]} {tail}; "
                    f"if it is one number write {whole}, and if it is two write {head}.0,{tail}"
                )
    findings.error_rows(grid.places, sorted(messages), "", messages.__getitem__)


def _odd_rows(grid: Grid, numeric: Collection[str], starts: list[int]) -> Iterator[tuple[int, list[int]]]:
    """Rows that look shifted, each with the columns in which the shift may begin."""
    if len(counts := Counter(grid.widths)) > 1:
        usual = max(sorted(counts), key=counts.__getitem__)
        # Rows that leave off their last blanks say nothing against one that fills the header.
        yield from ((row, starts) for row, width in enumerate(grid.widths) if width > max(usual, grid.header_width))
    for at in range(starts[0] + 1, len(grid.header)):
        name, cells = grid.header[at], grid.columns[at]
        if name in numeric:
            pattern, suspects = _PADDED, [at - 1] if at - 1 in starts else []
        else:
            sample = [cell for cell in islice(cells, _SAMPLE) if cell.strip()]
            words = sum(not re.search(r"\d", cell) for cell in sample)
            only_tails = 2 * len(sample) <= min(len(cells), _SAMPLE) and all(map(_TAIL.fullmatch, sample))
            wordy = _REMARKS.search(name) or only_tails or (words and words >= sum(map(is_number, sample)))
            pattern, suspects = _NUMBER, [start for start in starts if start < at and wordy]
        if suspects and (odd := set(pattern.findall("\n" + "\n".join(different(cells)) + "\n"))):
            rows = rows_holding(cells, odd)
            if name not in numeric:
                suspects = [start for start in suspects if start + 1 == at or not _has_hundreds(grid, start + 1, rows)]
            yield from ((row, suspects) for row in rows)


def _has_hundreds(grid: Grid, at: int, doubted: Collection[int]) -> bool:
    """Whether other rows show a number of three digits to be usual in this column."""
    sample = enumerate(islice(grid.columns[at], _SAMPLE))
    return any(_TAIL.fullmatch(cell) and row not in doubted for row, cell in sample)
