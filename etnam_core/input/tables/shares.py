"""A share as people write it: 0.9, 90%, or 90 under the heading `share (%)`."""

from dataclasses import replace
from decimal import Decimal

import numpy as np

from etnam_core.input.grid import Grid
from etnam_core.model import Draft, Findings

# Goods may cross several of a limit's links, so a share can pass 1. From here on, a percentage was probably meant.
DOUBTFUL_SHARE = 2


def without_percent_signs(grid: Grid, unit: str) -> tuple[Grid, np.ndarray]:
    """The grid with plain numbers under `share`, and which rows are in percent. `unit` is from the heading."""
    signed = [isinstance(cell, str) and cell.rstrip().endswith("%") and cell.strip() != "%" for cell in grid["share"]]
    plain = [cell.rstrip()[:-1].rstrip() if has else cell for cell, has in zip(grid["share"], signed, strict=True)]
    columns = [plain if name == "share" else cells for name, cells in zip(grid.header, grid.columns, strict=True)]
    return replace(grid, columns=columns), np.array(signed, bool) | ("%" in unit)


def with_fractions(limits: Draft, in_percent: np.ndarray, is_headed: bool, findings: Findings) -> Draft:
    """`is_headed` is whether the heading says percent."""
    typed = limits["share"]
    message = "is {0:.12g}, which as a share is {0:.12g} times what is delivered; write {0:.12g}% or {1:.12g}"
    rows = np.flatnonzero(~in_percent & (typed >= DOUBTFUL_SHARE) & (typed < np.inf))
    findings.error_rows(limits, rows, "share", lambda row: message.format(typed[row], typed[row] / 100))
    if is_headed:  # a spreadsheet holds a cell that shows 90% as 0.9
        message = "may be {0:.12g}% or {1:.12g}%; take the % out of the heading, and write the one or the other"
        rows = np.flatnonzero((typed > 0) & (typed <= 1))
        findings.error_rows(limits, rows, "share", lambda row: message.format(typed[row], typed[row] * 100))
    fractions = [float(Decimal(repr(value)) / 100) for value in typed.tolist()]  # 12.3 / 100 is not quite 0.123
    return replace(limits, columns={**limits.columns, "share": np.where(in_percent, fractions, typed)})
