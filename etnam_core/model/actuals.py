"""The rules on today's flows. They are checked once, as the model is read: no edit touches them."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from etnam_core.errors import suggestion
from etnam_core.model.contents import Contents
from etnam_core.model.draft import Draft, Findings, text_array
from etnam_core.model.index import index_of, rows_by_name
from etnam_core.model.names import check_repeats
from etnam_core.model.period_names import PeriodNames
from etnam_core.model.table import Table
from etnam_core.model.time_rules import MOST_IN_ALL_PERIODS, NEEDS_PERIODS, with_period_names
from etnam_core.model.validate import check_cells


def checked_actuals(draft: Draft, model: Contents, findings: Findings) -> Table:
    """With every row's link and commodity, spelt as the model has them. Raises InputError."""
    check_cells(draft, ["flow"], findings)
    if model.periods:
        draft = with_period_names(draft, PeriodNames(model.periods), findings)
    else:
        findings.error_rows(draft, np.flatnonzero(draft["period"] != "")[:1], "period", f"this column {NEEDS_PERIODS}")
    commodities = model.commodities["commodity"]
    if len(commodities) == 1 or "default" in commodities:
        meant = commodities[0] if len(commodities) == 1 else "default"
        draft = _with(draft, "commodity", [name or meant for name in draft["commodity"]])
    blank = np.flatnonzero(draft["commodity"] == "")
    findings.error_rows(draft, blank, "commodity", "is blank, but the model has several commodities")
    draft = _known(draft, "link", model.links, "id", findings)
    draft = _known(draft, "commodity", model.commodities, "commodity", findings)
    for end in ("from", "to"):
        draft = _known(draft, end, model.nodes, "node", findings)
    findings.raise_errors()
    draft = _with_links(draft, model, findings)
    findings.raise_errors()
    _check_ends(draft, model, findings)
    _check_methods(draft, model, findings)
    check_repeats(draft, findings)
    if model.periods and sum(map(PeriodNames(model.periods).count, draft["period"])) > MOST_IN_ALL_PERIODS:
        findings.error(draft.source, f"its rows times their periods pass the limit of {MOST_IN_ALL_PERIODS:,}")
    findings.raise_errors()
    return Table("actuals", draft.columns)


def _with(draft: Draft, column: str, cells: list[str]) -> Draft:
    return replace(draft, columns={**draft.columns, column: text_array(cells)})


def _known(draft: Draft, column: str, table: Table, key: str, findings: Findings) -> Draft:
    """pandas writes 7.0 for the name 7 in a column with blanks."""
    known = rows_by_name(table[key])
    whole = {name: re.sub(r"(?<=\d)[.,]0+$", "", name) for name in set(draft[column]) - known.keys()}
    cells = [whole[name] if whole.get(name) in known else name for name in draft[column]]
    rows = [row for row, name in enumerate(cells) if name and name not in known]
    findings.error_rows(
        draft, rows, column, lambda row: f"{cells[row]!r} is not among the {table.name}{suggestion(cells[row], known)}"
    )
    return _with(draft, column, cells)


def _with_links(draft: Draft, model: Contents, findings: Findings) -> Draft:
    """A row with no link means the only one that leads from its `from` to its `to`."""
    cells, links, faults = draft["link"].tolist(), model.links, {}
    leading = defaultdict(list)
    for link, start, end, directed in zip(*(links[name] for name in ("id", "from", "to", "directed")), strict=True):
        for ends in {(start, end)} if directed else {(start, end), (end, start)}:
            leading[ends].append(link)
    for row in np.flatnonzero(draft["link"] == "").tolist():
        start, end = draft["from"][row], draft["to"][row]
        if not start or not end:
            faults[row] = "needs a link: give its id under link, or its two nodes under from and to"
        elif not (found := leading[start, end]):
            faults[row] = f"no link leads from {start!r} to {end!r}; add one to the model, so that the flow has a rate"
        elif len(found) > 1:
            faults[row] = f"{len(found):,} links lead from {start!r} to {end!r}; name one, such as {found[0]!r}"
        else:
            cells[row] = found[0]
    findings.error_rows(draft, list(faults), "", faults.__getitem__)
    return _with(draft, "link", cells)


def _check_ends(draft: Draft, model: Contents, findings: Findings) -> None:
    rows = rows_by_name(model.links["id"])
    link = [rows[name] for name in draft["link"]]
    first, second = model.links["from"][link], model.links["to"][link]

    def fits(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return ((draft["from"] == start) | (draft["from"] == "")) & ((draft["to"] == end) | (draft["to"] == ""))

    def message(row: int) -> str:
        return f"link {draft['link'][row]!r} joins {first[row]!r} and {second[row]!r}, so from and to must be those"

    findings.error_rows(draft, np.flatnonzero(~fits(first, second) & ~fits(second, first)), "", message)


def _check_methods(draft: Draft, model: Contents, findings: Findings) -> None:
    index, faults = index_of(model), {}
    links, commodities = rows_by_name(model.links["id"]), rows_by_name(model.commodities["commodity"])
    for row in np.flatnonzero(draft["method"] != "").tolist():
        offered = index.methods[commodities[draft["commodity"][row]]][index.link_mode[links[draft["link"][row]]]]
        if draft["method"][row] not in offered:
            faults[row] = f"{draft['method'][row]!r} is not one of its methods on this link: {', '.join(offered)}"
    findings.error_rows(draft, list(faults), "method", faults.__getitem__)
