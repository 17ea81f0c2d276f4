"""Applying edits to a model. Only the outcome is validated, so one edit may mend what another breaks."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain, islice
from math import inf

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model.cells import column_key, draft_of, label_called
from etnam_core.model.complete import link_ends, merge_pairs, with_ids, with_rows_for
from etnam_core.model.contents import SETTINGS, Contents, M, given_rules, with_tables
from etnam_core.model.draft import MOST_ERRORS_ALIKE, Draft, Findings, blank_column, by_row, stacked
from etnam_core.model.edit_syntax import Edit
from etnam_core.model.followers import Following, drop_mentions, follow
from etnam_core.model.methods import ALL, STARRED, starred_columns
from etnam_core.model.minimum_rules import check_minimums
from etnam_core.model.objectives import OBJECTIVES
from etnam_core.model.penalties import check_penalties
from etnam_core.model.periods import after_schedule
from etnam_core.model.rates import productivity_from_trip
from etnam_core.model.rescheduling import close, computed, is_scheduled, periods_of, put_demands, remove_rows, write
from etnam_core.model.schedule_rules import check_values
from etnam_core.model.schema import KEYS, TABLES
from etnam_core.model.table import Columns, Table
from etnam_core.model.unmatched import no_match, unknown_in_lists
from etnam_core.model.unused import explaining, using
from etnam_core.model.validate import check_cells, check_choice, check_one_form, check_rules, checked_tables
from etnam_core.model.variant import Variant, check_pieces

# A column that may be unlimited is the size of a kind of limit. No rate depends on one, and no rule but for a node's,
# for a share, and for the columns that need periods.
_SIZES = {
    (table, name)
    for table in TABLES.keys() - {"nodes"}
    for name, c in TABLES[table].items()
    if c.blank == inf and not c.timed and name != "share"
}


def matching_rows(model: Contents, edit: Edit) -> np.ndarray:
    """For each row of the edit's table, whether its `where` picks it."""
    return Variant(model).matching(edit)


def column_numbers(model: Contents, edit: Edit, name: str) -> np.ndarray:
    """A column or label of the edit's table as numbers, with NaN for a blank. Raises InputError."""
    return Variant(model).numbers(edit, name)


def column_cells(model: Contents, edit: Edit, name: str) -> np.ndarray:
    """A column or label of the edit's table. Raises InputError."""
    return getattr(model, edit.table)[Variant(model).column_named(edit, name)]


def row_keys(model: Contents, table: str) -> list[str]:
    """A name for each row. A pair that is both fixed and open has two rows of one name."""
    rows: Table = getattr(model, table)
    return [_key(table, rows.columns, row) for row in range(len(rows))]


def _key(table: str, columns: Columns, row: int) -> str:
    parts = [columns[name][row] for name in KEYS[table]]
    return "{}:{}>{}".format(*parts) if table == "demands" else ":".join(filter(None, parts))


def apply_edits(
    model: M, edits: Iterable[Edit], objective: str | None = None, following: Following = "typed"
) -> tuple[M, list[int]]:
    """The edited model, and the number of rows that each edit touched, which may be 0. Raises InputError."""
    return _run(model, list(edits), objective, following, must_match=False)


def edited(model: M, edits: Iterable[Edit], objective: str | None = None) -> M:
    """As `apply_edits`, but a name or an edit that picks no row is an error, as is money that is read as hours."""
    edits = list(edits)
    read = [(edit.table, name) for edit in edits for name in (edit.source, *(test.column for test in edit.where))]
    written = [(edit.table, name) for edit in edits for name in (edit.column, *dict(chain(*edit.rows)))]
    model = using(model, {(table, column_key(name)) for table, name in read + written})
    with explaining(model.warnings):
        after = _run(model, edits, objective, "typed", must_match=True)[0]
        if unknown := list(islice(unknown_in_lists(edits, model), MOST_ERRORS_ALIKE)):
            raise InputError(unknown)
    if after._objective.in_time and not model._objective.in_time:
        check_penalties(after)
    return after


def _run(
    model: M, edits: list[Edit], objective: str | None, following: Following, must_match: bool
) -> tuple[M, list[int]]:
    findings, variant, counts = Findings(), Variant(model, edits), []
    objective = model.objective if objective is None else objective
    check_choice("objective", objective, OBJECTIVES, findings)
    with np.errstate(all="ignore"):  # a speed of 0, say, is reported by the checks that follow
        for edit in edits:
            try:
                periods_of(edit, model.periods)
                if edit.table == SETTINGS:
                    counts.append(_change_budget(variant, edit))
                elif edit.action == "append":
                    counts.append(_append(variant, edit, model, findings))
                elif edit.action == "change":
                    counts.append(_change(variant, edit, edits, following))
                else:
                    counts.append(_remove(variant, edit))
                if must_match and not counts[-1]:
                    findings.errors.append(no_match(variant, edit))
            except InputError as error:
                findings.errors += error.problems
        findings.raise_errors()
        drop_mentions(variant)
        if variant.delay is not None:
            delayed = (variant.delay[0] != 1) | (variant.delay[1] != 0)
            variant.put("links", "hours", np.where(delayed, variant.hours(), variant.tables["links"]["hours"]))
    return _validated(model, variant, edits, objective, findings), counts


def _validated(model: M, variant: Variant, edits: list[Edit], objective: str, findings: Findings) -> M:
    drafts = {name: _draft(name, columns, edits) for name, columns in variant.tables.items()}
    changed = {
        name: [column for column, values in draft.columns.items() if values is not before.get(column)]
        for name, draft in drafts.items()
        if draft.columns is not (before := getattr(model, name).columns)
    }
    is_rescheduled = "schedule" in changed and all(edit.table != "schedule" for edit in edits)
    if is_rescheduled:  # its names are sound, and no index reads them
        changed["schedule"] = []
    _check_scheduled(variant, edits, findings)
    renamed = any(drafts[name][column].dtype == object for name, columns in changed.items() for column in columns)
    if renamed or not np.array_equal(np.isnan(drafts["demands"]["amount"]), np.isnan(model.demands["amount"])):
        findings.warnings[:0] = model.warnings
        tables = checked_tables(
            drafts,
            findings,
            objective,
            model.capacity_unit,
            model.periods,
            True,
            drafts.keys() - changed,
            **given_rules(replace(model, budget=variant.budget)),
        )
        warnings = tuple(dict.fromkeys(findings.warnings))
        after = with_tables(model, tables, objective=objective, budget=variant.budget, warnings=warnings)
        _check_same_stars(model, after, edits)
        return after

    for name, columns in changed.items():
        check_cells(drafts[name], columns, findings)
    sizes_alone = all((name, column) in _SIZES for name, columns in changed.items() for column in columns)
    reopens = drafts["links"]["capacity"][model.links["capacity"] == 0].any()  # a closed link may lack its hours
    if not sizes_alone or reopens or is_rescheduled or objective != model.objective:
        check_rules(drafts, objective, model.capacity_unit, model.periods, findings)
    findings.raise_errors()
    tables = {name: Table(name, drafts[name].columns) for name in changed}
    after = with_tables(model, tables, objective=objective, budget=variant.budget)
    if not sizes_alone or is_rescheduled or objective != model.objective:
        check_values(after, drafts["schedule"], True, findings)
        findings.raise_errors()
        check_minimums(after, drafts, True, findings)
        findings.raise_errors()
    if sizes_alone:
        same = ["_index", "_rates"] + ["_needs"] * (not is_rescheduled and objective == model.objective)
        vars(after).update({name: known for name, known in vars(model).items() if name in same})
    return after


def _check_scheduled(variant: Variant, edits: list[Edit], findings: Findings) -> None:
    for table, column in sorted(variant.rescheduled):
        columns = variant.tables[table]
        values = after_schedule(columns[column], table, column, columns, variant.tables["schedule"], variant.periods)
        for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
            draft = _draft(table, {**columns, column: extreme}, edits)
            check_cells(draft.take(np.flatnonzero(extreme != columns[column])), [column], findings)


def _check_same_stars(before: Contents, after: Contents, edits: list[Edit]) -> None:
    """An edit that adds or removes the name * would change the meaning of rows that it does not touch."""
    for column in STARRED:
        if all(ALL in model.productivities[column] for model in (before, after)):
            was, now = (column in starred_columns(model) for model in (before, after))
            if was != now:
                meanings = ["all", f"the {column} of that name"][:: 1 if was else -1]
                message = "* in productivities.{} means {}, and would come to mean {}".format(column, *meanings)
                raise InputError.at(" and ".join(dict.fromkeys(edit.place for edit in edits)), message)


def _draft(table: str, columns: Columns, edits: list[Edit]) -> Draft:
    """Rows are named by key, since their numbers in the file no longer hold, and the edits to blame are named."""

    def locate(row: int, column: str) -> str:
        place = f"{table} {_key(table, columns, row)!r}" + (f", column {column}" if column else "")
        blamed = [edit.place for edit in edits if edit.table == table and edit.column == column]
        blamed = blamed or [edit.place for edit in edits if edit.table == table and edit.action == "append"]
        return f"{place} after {' and '.join(dict.fromkeys(blamed))}" if blamed else place

    return Draft(table, columns, table, locate)


def _change_budget(variant: Variant, edit: Edit) -> int:
    now = np.array([variant.budget])
    variant.put(SETTINGS, edit.column, computed(edit, now, now) if edit.value is None else np.array([edit.value]))
    if variant.budget < 0:
        raise InputError.at(edit.place, f"the budget cannot be negative, but would be {variant.budget:g}")
    return 1


def _change(variant: Variant, edit: Edit, edits: list[Edit], following: Following) -> int:
    rows, before = variant.matching(edit), variant.tables[edit.table]
    if label_called(edit.table, edit.column, before):
        raise InputError.at(
            edit.place,
            f"{edit.table}.{edit.column} is a label in this model, and a label cannot be changed; "
            "to use the column of that name, rename the label or take it off the model's labels",
        )
    if not rows.any():
        return 0
    if following == "typed":
        check_pieces(edit, before, rows)
        _check_has_tolls(variant, edit)
    values, target = before[edit.column].copy(), (edit.table, edit.column)
    if edit.value is not None:
        values[rows] = edit.value
    else:
        source = variant.numbers(edit, edit.source)[rows]
        if not follow(variant, edit, rows, edits, following) and np.isnan(source).all():
            return 0
        values[rows] = computed(edit, source, values[rows])

    if target == ("links", "hours"):
        derived = rows & np.isnan(before["hours"]) & (edit.source == "hours")
        values[derived] = np.nan
        delay = variant.delay = _no_delay(len(rows)) if variant.delay is None else variant.delay
        delay[:, derived] *= edit.scale
        delay[1, derived] += edit.add
        delay[:, rows & ~derived] = _no_delay(1)
    write(variant, edit, rows, values)

    if target in (("productivities", "payload"), ("productivities", "round_trip")):
        # A productivity that an earlier edit pinned moves with its trip, and a row given its first trip follows that.
        after = variant.tables[edit.table]
        old, new = (productivity_from_trip(uses["payload"], uses["round_trip"]) for uses in (before, after))
        pinned = before["productivity"]
        variant.put(edit.table, "productivity", np.where(rows & ~np.isnan(new), pinned * (new / old), pinned))
    elif target in (("links", "from"), ("links", "to")):
        variant.tables["nodes"] = with_rows_for("nodes", variant.tables["nodes"], link_ends(variant.tables["links"]))
    return int(np.count_nonzero(rows))


def _check_has_tolls(variant: Variant, edit: Edit) -> None:
    """A heading such as `toll ($/km)` is read as the rate, so whoever scales the toll of such a model means that."""
    links = variant.tables["links"]
    if (edit.table, edit.column, edit.source, edit.add) != ("links", "toll", "toll", 0.0) or not links["rate"].any():
        return
    if not (
        links["toll"].any() or len(variant.tables["tariffs"]["toll"]) or is_scheduled(variant, "links", ["toll"]).any()
    ):
        raise InputError.at(
            edit.place, 'changes nothing, as the links have a rate and no toll; write change = "links.rate"'
        )


def _no_delay(links: int) -> np.ndarray:
    return np.array([np.ones(links), np.zeros(links)])


def _remove(variant: Variant, edit: Edit) -> int:
    rows, columns = variant.matching(edit), variant.tables[edit.table]
    if not rows.any():
        return 0
    if edit.during:
        close(variant, edit, rows)
        return int(np.count_nonzero(rows))
    if edit.table == "nodes" and not _binds(variant)[rows].any():
        linked = set(link_ends(variant.tables["links"])).intersection(columns["node"][rows])
        if linked:
            raise InputError.at(
                edit.place,
                f"removing the row of node {min(linked)!r} would change nothing, as its links remain; "
                "to close it, set nodes.capacity to 0 or remove its links",
            )
    variant.removed.setdefault(edit.table, set()).update(columns[KEYS[edit.table][0]][rows])
    remove_rows(variant, edit.table, rows)
    if edit.table == "links" and variant.delay is not None:
        variant.delay = variant.delay[:, ~rows]
    return int(np.count_nonzero(rows))


def _binds(variant: Variant) -> np.ndarray:
    """[node] whether its row limits or costs anything."""
    nodes = variant.tables["nodes"]
    is_given = np.isfinite(nodes["capacity"]) | (nodes["minimum"] > 0) | (nodes["handling_cost"] > 0)
    return is_given | ~nodes["through"] | is_scheduled(variant, "nodes", nodes)


def _append(variant: Variant, edit: Edit, model: Contents, findings: Findings) -> int:
    table, columns = edit.table, variant.tables[edit.table]
    rows = [{variant.column_named(edit, name): cell for name, cell in row} for row in edit.rows]
    cells = {name: [row.get(name) for row in rows] for name in columns}
    draft = draft_of(table, cells, edit.place, by_row(edit.place), findings)
    added = dict(draft.columns)
    if table == "links":
        # Numbered past every link there ever was, so that an id in the results never means two links.
        numbers = re.findall(r"^L(\d+)$", "\n".join([*model.links["id"], *columns["id"]]), re.MULTILINE)
        added["id"] = with_ids(added["id"], first=max([len(model.links), *map(int, numbers)]) + 1)
        variant.tables["nodes"] = with_rows_for("nodes", variant.tables["nodes"], link_ends(added))
        if variant.delay is not None:
            variant.delay = np.hstack([variant.delay, _no_delay(len(rows))])
    elif table == "productivities":
        check_one_form(draft, findings)
    elif len(KEYS[table]) == 1:
        columns = _without_implied(table, columns, added)
    columns = stacked(table, columns, added)
    if table == "demands":
        check_cells(draft, ["amount"], findings)  # before a sum can hide a negative one
        put_demands(variant, edit, merge_pairs(_draft(table, columns, [edit]), findings).columns)
    else:
        variant.tables[table] = columns
    if edit.during:
        close(variant, edit, np.arange(len(columns[KEYS[table][0]]))[::-1] < len(rows))
    return len(rows)


def _without_implied(table: str, columns: Columns, added: Mapping[str, np.ndarray]) -> Columns:
    """A row that holds only a name was implied, not written, so an appended row of that name takes its place."""
    (key,) = KEYS[table]
    implied = np.isin(columns[key], added[key])
    for name, values in columns.items():
        if name != key:
            implied &= (values == blank_column(table, name, 1)) | (values != values)
    return {name: values[~implied] for name, values in columns.items()}
