"""A model from the cells of its tables, wherever they come from."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from etnam_core.checks.directions import doubt_about_directions
from etnam_core.errors import InputError
from etnam_core.input.gis.degrees import degree_labels
from etnam_core.input.gis.network import GisNetwork, with_line_columns
from etnam_core.input.grid import Grid, check_fit, check_values
from etnam_core.input.numbers import plain
from etnam_core.input.tables import wide
from etnam_core.input.tables.columns import check_split_numbers, number_columns, without_durations
from etnam_core.input.tables.data_rows import data_rows
from etnam_core.input.tables.headings import compare_with_settings, note_units, without_units
from etnam_core.input.tables.matrix import matrix_draft
from etnam_core.input.tables.settings import Labels, suggesting_labels
from etnam_core.input.tables.shares import with_fractions, without_percent_signs
from etnam_core.model import (
    GROUP,
    HELD_TABLES,
    INPUT_TABLES,
    NEEDS_PERIODS,
    REQUIRED_TABLES,
    Draft,
    Findings,
    Model,
    Unused,
    as_text,
    assemble,
    by_row,
    check_header,
    column_key,
    draft_of,
    explaining,
    filled,
    label_key,
    question_blanks,
    setting_line,
    unused_columns,
    unused_in,
    unused_warnings,
    with_unused,
)


def model_of_grids(
    grid_of: Callable[[str], tuple[str, Grid | None]],
    settings: Mapping[str, Any],
    advice: str,
    findings: Findings,
    not_read: list[Unused],
    settings_home: str,
) -> Model:
    """`grid_of` gives a table's place, which is blank if there is no such table, and its cells, if it has any."""
    drafts, labels = dict[str, Draft](), Labels(settings.get("labels", ()))
    grid_of = cache(grid_of)
    findings.periods = settings.get("periods", ())
    timed = bool(findings.periods)
    has_sources = (timed and _has_rows(grid_of, "stocks")) or _has_rows(grid_of, "recipes")
    findings.has_supplies = _has_table(grid_of, "supplies") or has_sources
    sources: dict[str, str] = {}
    typed: dict[str, Mapping[str, np.ndarray]] = {}
    network = GisNetwork(settings, settings_home, findings, _has_table(grid_of, "lanes"))
    has_lanes = _has_rows(grid_of, "lanes")
    # Resources come last, since only the productivities tell whether `Total` or `#7` is one of them.
    waiting = sorted(INPUT_TABLES, key=lambda name: name == "resources")
    while waiting:
        # Lanes and a layer's ends get their names from the nodes, and a matrix of demands is known by those names.
        early = ("links", "nodes", "lanes") if has_lanes or network.has_links else ()
        waiting.remove(table := next((name for name in early if name in waiting), waiting[0]))
        try:
            place, grid = grid_of(table)
            sources |= {table: grid.source} if grid else {}
            if grid and len(grid.rows) and INPUT_TABLES[table].timed and not timed and "periods" not in findings.unread:
                hint = "; with none, what is on hand goes in the table supplies" * (table == "stocks")
                raise InputError.at(grid.source, f"this table {NEEDS_PERIODS}{hint}")
            grid = network.prepared(table, grid) if grid else None
            draft = table_draft(table, grid, settings.get("decimal"), advice, findings, labels) if grid else None
            if table == "links" and has_lanes and not draft:
                draft = Draft(table, filled(table, {}), table, by_row(table))
            elif table in REQUIRED_TABLES and not draft and table not in findings.unread:
                hint = "; give an origin, a destination and an amount in each" if table == "demands" else ""
                raise InputError.at(place or grid_of("lanes")[0], f"has no rows{hint}")
            is_empty = place and not draft and table not in findings.unread
            if table == "supplies" and is_empty and not has_sources and _no_origins(drafts):
                raise InputError.at(place, "has no rows, and the demands name no origin; add a row for each supply")
            if draft is not None:
                typed[table], drafts[table] = draft.columns, draft
            if draft and table == "links" and settings.get("directed"):
                drafts[table] = replace(
                    draft, columns={**draft.columns, "directed": draft["directed"] | findings.blank_directions}
                )
            if table == "nodes":
                network.locate(drafts)
            if table == "lanes" and draft and findings.unread.isdisjoint(early):
                network.add_lanes(drafts, draft)
        except InputError as error:
            findings.errors += error.problems
            findings.unread.add(table)
            sources.setdefault(table, error.problems[0].place)
    compare_with_settings(settings, settings_home, findings)
    if has_lanes and not findings.unread.isdisjoint(("links", "nodes", "lanes")):
        findings.unread.add("links")
    of_model = "title", "objective", "capacity_unit", "periods", "budget", "fair_shares"
    own: dict[str, Any] = {key: settings[key] for key in of_model if key in settings}
    objective, listed = own.get("objective", "min-cost"), settings.get("labels", ())
    unused = [item for name in typed for item in unused_columns(name, typed, drafts[name].source, objective, timed)]
    unused = [item for item in unused if not (has_lanes and (item.table, column_key(item.name)) == ("nodes", GROUP))]
    degrees = degree_labels(typed["nodes"]) if "nodes" in typed else {}
    unused = [item for item in unused if not (item.table == "nodes" and item.name in degrees)]
    findings.warnings += unused_warnings([item for item in (*unused, *not_read) if item not in labels], settings_home)
    if "demands" in drafts and "" in drafts["demands"]["origin"]:
        sources.pop("supplies", None)  # so the table is in use
    if "links" in typed and not len(typed["links"]["id"]):
        sources.pop("lanes", None)
    if len(drafts.get("recipes", ())) and len(drafts.get("plants", ())):  # so both are in use
        sources = {table: source for table, source in sources.items() if table not in ("recipes", "plants")}
    with explaining(findings.warnings), suggesting_labels(sources, settings_home, timed):
        units = {"distance_unit": settings.get("distance_from_lines", ""), **settings}
        drafts = {name: draft for name, draft in network.located(drafts).items() if name in HELD_TABLES}
        model = network.attached(assemble(drafts, findings, units=units, **own))
    unused = [item for item in unused_in(model) if item not in labels]
    if "directed" not in settings and np.any(findings.blank_directions):
        unused += _question_directions(model, drafts["links"], settings_home)
    return with_unused(model, unused, settings_home, listed)


def _question_directions(model: Model, links: Draft, home: str) -> Iterator[Unused]:
    if doubt := doubt_about_directions(model):
        one_way, two_way = (setting_line("directed", value, home) for value in (True, False))
        row, cause = doubt
        question = f"{cause}. If each row is one-way, put {one_way} in {home}; if not, {two_way}."
        place, needs = links.locate(row, ""), ("links", "directed")
        yield Unused("setting", "directed", place, guess=question, needs=needs, stops=True)


def _no_origins(drafts: Mapping[str, Draft]) -> bool:
    return "demands" in drafts and not any(drafts["demands"]["origin"])


def _has_table(grid_of: Callable[[str], tuple[str, Grid | None]], table: str) -> bool:
    try:
        return bool(grid_of(table)[0])
    except InputError:  # reported in its turn
        return True


def _has_rows(grid_of: Callable[[str], tuple[str, Grid | None]], table: str) -> bool:
    try:
        grid = grid_of(table)[1]
    except InputError:
        return True
    return bool(grid and len(grid.rows))


def table_draft(
    table: str, grid: Grid, decimal: str | None, advice: str, findings: Findings, labels: Labels
) -> Draft | None:
    """None when the header will not do; `findings` then says why."""
    # Nodes and periods may both be numbered. A table that has all that a list needs is no matrix.
    is_list = "destination" in grid.header and findings.has_supplies and wide.period_headings(table, grid, (), findings)
    draft = None if is_list else matrix_draft(table, grid, decimal, advice, findings)
    if draft is None:
        draft = _listed_draft(table, grid, decimal, advice, findings, labels)
    if draft is not None:
        findings.tables[table] = draft
    return draft


def _listed_draft(
    table: str, grid: Grid, decimal: str | None, advice: str, findings: Findings, labels: Labels
) -> Draft | None:
    schema = INPUT_TABLES[table]
    own = {label_key(table, heading) for heading in grid.header if labels.has_column(table, heading)}
    grid = replace(
        grid, header=[label_key(table, name) if labels.has_column(table, name) else name for name in grid.header]
    )
    spans, fullest = wide.period_headings(table, grid, own, findings), ""
    grid, units = without_units(table, grid, own, bool(findings.periods))
    if spans:
        grid, fullest = wide.with_one_amount(table, grid, spans, own, findings)
        units.setdefault("amount", wide.unit_in(spans, findings))
    else:
        wide.question_dates(table, grid, own, findings)
    grid = with_line_columns(grid, units) if table == "links" else grid
    shared = [name for name in grid.header if wide.is_shared(name, spans)]
    usable = check_header(table, shared, grid.header_place, findings, own)
    repeated = {name: count for name, count in Counter(grid.header).items() if count > 1}
    for name, count in repeated.items():
        findings.error(grid.header_place, f"{count} columns are called {name!r}")
    if repeated or not usable:
        findings.unread.add(table)
        return None
    grid = data_rows(table, grid, findings)
    check_fit(grid, findings, [*schema, *spans])
    grid, durations = without_durations(grid) if "hours" in schema else (grid, {})
    has_shares = "share" in schema and "share" in grid.header
    if has_shares:
        grid, in_percent = without_percent_signs(grid, units.get("share", ""))
    numeric = [name for name in grid.header if name in schema and schema[name].kind == "number"]
    dated = [name for name in schema if schema[name].periods]
    check_split_numbers(grid, [*numeric, *dated, *spans], findings)
    grid = wide.lengthened(grid, spans, fullest) if spans else grid
    if grid.kind == "workbook":
        check_values(grid, schema.keys() - dated)
    numbers, mark = number_columns(grid, numeric, decimal, advice, findings)
    if durations:
        numbers["hours"] = [durations.get(row, number) for row, number in enumerate(numbers["hours"])]
    cells = dict(zip(grid.header, grid.columns, strict=True))
    texts = {name: _label(column, mark) for name, column in cells.items() if name not in schema}
    if "method" in schema and "method" in cells:
        cells["method"] = _methods(cells["method"])
    draft = draft_of(table, {**cells, **numbers, **texts}, grid.source, grid.places.locate, findings)
    if spans and table == "supplies" and len(draft):
        draft = wide.without_sums(draft, grid.rows, findings)
    if spans and table == "demands" and len(draft):
        draft = wide.with_minimums_met(draft, grid.rows)
    if has_shares:
        draft = with_fractions(draft, in_percent, "%" in units.get("share", ""), findings)
    note_units(draft, units, findings)
    question_blanks(draft, cells, findings)
    return draft


def _methods(cells: Sequence[Any]) -> Sequence[Any]:
    """pandas writes 1.0 for 1 in a column with blanks, and a blank method is `1`: the two would be separate methods."""
    names = [as_text(cell) for cell in cells]
    if all(re.fullmatch(r"|[1-9]\d*(?:[.,]0+)?", name) for name in set(names)):
        return [re.split("[.,]", name)[0] for name in names]
    return cells


def _label(cells: Sequence[Any], mark: str) -> Sequence[Any]:
    """A label stays as typed, unless it is a column of numbers with decimal commas: edits can compute with it."""
    if mark == "," and all(isinstance(cell, str) and (not cell.strip() or plain(cell, mark)) for cell in cells):
        return [plain(cell, mark) for cell in cells] if "," in "".join(cells) else cells
    return cells
