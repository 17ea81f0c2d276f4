"""Cells and rows left out where the rest of the table suggests that the default is not what was meant."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from etnam_core.model.cells import Coded, different, is_blank
from etnam_core.model.draft import Draft, Findings
from etnam_core.model.methods import ALL
from etnam_core.model.periods import names_of
from etnam_core.model.table import Columns

Cells = Mapping[str, Sequence[Any] | np.ndarray]
TRANSFER_NAME = re.compile(r"(?<![a-z])(port|tran|xfer|load|unload|dock)s?(?![a-z])|transfer|transship|terminal", re.I)
_TOLLS = ("toll", "vehicle_toll", "rate")
_EMISSION = re.compile(r"co[2₂]|carbon|emission|ghg|nox", re.I)


def question_blanks(draft: Draft, cells: Cells, findings: Findings) -> None:
    """`cells` are the columns that `draft` was made from, in which a blank can still be told from its default."""
    if draft.name == "links":
        _note_blanks(draft, cells, ("distance",), findings)
        _note_blanks(draft, cells, _TOLLS, findings)
        findings.blank_directions = np.full(len(draft), "directed" not in cells)
        given: Any = cells.get("directed", ())
        if any(map(is_blank, different(given))):
            findings.blank_directions[:] = list(map(is_blank, given))
    elif draft.name == "lanes":
        _note_blanks(draft, cells, ("rate", "toll", "vehicle_toll"), findings)
    elif draft.name in ("supplies", "resources"):
        _note_blanks(draft, cells, ("price",), findings)
    elif draft.name == "recipes":
        _note_blanks(draft, cells, ("uses", "makes"), findings)
    elif draft.name == "plants":
        _note_blanks(draft, cells, ("cost",), findings)
    elif draft.name == "productivities" and "method" in cells:
        _question_methods(draft, [is_blank(cell) for cell in cells["method"]], findings)


def _note_blanks(draft: Draft, cells: Cells, columns: Sequence[str], findings: Findings) -> None:
    """The rows that are blank in all these columns, where other rows have a number above 0."""
    if used := [name for name in columns if draft[name].any()]:
        rows = np.flatnonzero(sum(draft[name] for name in used) == 0)
        for name in cells.keys() & columns:
            rows = rows[_are_blank(cells[name], rows)]
        if len(rows):
            findings.blanks[f"{draft.name}.{used[0]}"] = draft.take(rows)


def _are_blank(cells: Sequence[Any] | np.ndarray, rows: np.ndarray) -> np.ndarray:
    if isinstance(cells, Coded):
        return np.fromiter(map(is_blank, cells.texts), bool)[cells.codes[rows]]
    return np.fromiter((is_blank(cells[row]) for row in rows.tolist()), bool)


def check_blanks(drafts: Mapping[str, Draft], any_mode: np.ndarray, findings: Findings) -> None:
    """Stop at the blanks that only the other tables show to matter. `any_mode` marks the productivities for mode *."""
    if blank := findings.blanks.get("links.distance"):
        _check_distances(blank, drafts, any_mode, findings)
    for column in _TOLLS:
        if blank := findings.blanks.get(f"links.{column}"):
            _check_tolls(_unscheduled(blank, drafts, *_TOLLS), column, drafts, findings)
    for column in ("rate", "toll", "vehicle_toll"):
        if blank := findings.blanks.get(f"lanes.{column}"):
            message = f"is blank, though other lanes have a {column}; give its {column}, or write 0 if it has none"
            findings.error_rows(blank, range(len(blank)), column, message)
    if blank := findings.blanks.get("supplies.price"):
        _check_supply_prices(_unscheduled(blank, drafts, "price"), drafts["supplies"], findings)
    if blank := findings.blanks.get("resources.price"):
        _check_resource_prices(_unscheduled(blank, drafts, "price"), drafts, findings)
    if blank := findings.blanks.get("recipes.uses") or findings.blanks.get("recipes.makes"):
        findings.error_rows(blank, range(len(blank)), "uses", "is blank, and so is makes; give one of them, or write 0")
    if blank := findings.blanks.get("plants.cost"):
        _check_plant_costs(_unscheduled(blank, drafts, "cost"), drafts["plants"], findings)
    if "demands" in findings.tables:
        _check_open_pairs(drafts["demands"], drafts["commodities"], findings)
    if "productivities" in findings.tables:  # a deck has no way to settle it
        for commodity, (mode, resource) in without_fleet({name: one.columns for name, one in drafts.items()}).items():
            findings.error(
                drafts["productivities"].source,
                f"commodity {commodity!r} has no row, so it moves without any {resource!r}, which others need; "
                f"add a row for {commodity}, {mode}, {resource}, with a productivity of 0 if it needs none",
            )


def _unscheduled(blank: Draft, drafts: Mapping[str, Draft], *columns: str) -> Draft:
    """Without the rows to which the schedule gives one of these numbers."""
    schedule, changes = drafts["schedule"], [f"{blank.name}.{column}" for column in columns]
    named = {name for change, name in zip(schedule["change"], schedule["name"], strict=True) if change in changes}
    if not named:
        return blank
    named |= {name.rpartition("#")[0] or name for name in named}
    return blank.take(np.flatnonzero([name not in named for name in names_of(blank.name, blank.columns)]))


def _check_distances(blank: Draft, drafts: Mapping[str, Draft], any_mode: np.ndarray, findings: Findings) -> None:
    """Rates and speeds work by distance."""
    uses, modes = drafts["productivities"], drafts["modes"]
    takes = uses["productivity"] != 0
    named = dict(zip(uses["mode"][takes & ~any_mode], uses["resource"][takes & ~any_mode], strict=True))
    everywhere = next(iter(uses["resource"][takes & any_mode]), None)
    timed = set(modes["mode"][~np.isnan(modes["speed"])])
    hauls = _hauls(blank, drafts["links"]) if everywhere or timed else set()
    lost = {}
    for row in np.flatnonzero(blank["capacity"] > 0).tolist():
        mode = blank["mode"][row]
        if blank["rate"][row]:
            lost[row] = "pays no rate, which is for each unit of distance"
        elif resource := named.get(mode, everywhere if row in hauls else None):
            lost[row] = f"uses no {resource!r}, whose rate is for each unit of distance"
        elif row in hauls and mode in timed and np.isnan(blank["hours"][row]):
            lost[row] = "takes no time"
    message = "is blank, so this link {}; give its distance, or write 0 if it has none"
    findings.error_rows(blank, list(lost), "distance", lambda row: message.format(lost[row]))


def _hauls(some: Draft, links: Draft) -> set[int]:
    """Those that are not transfers, which go by such a name, or are of a mode of no length and lead off another."""
    measured, modes_at = set(links["mode"][links["distance"] > 0]), defaultdict(set)
    for tail, head, mode in zip(links["from"], links["to"], links["mode"], strict=True):
        modes_at[tail].add(mode)
        modes_at[head].add(mode)

    def is_transfer(row: int) -> bool:
        mode, at_tail, at_head = some["mode"][row], modes_at[some["from"][row]], modes_at[some["to"][row]]
        return bool(TRANSFER_NAME.search(mode)) or (mode not in measured and bool((at_tail ^ at_head) & measured))

    return {row for row in range(len(some)) if not is_transfer(row)}


def _priced_uses(drafts: Mapping[str, Draft]) -> np.ndarray:
    uses, resources = drafts["productivities"], drafts["resources"]
    priced = set(resources["resource"][resources["price"] > 0])
    return np.array([name in priced for name in uses["resource"]], bool) & (uses["productivity"] != 0)


def _check_tolls(blank: Draft, column: str, drafts: Mapping[str, Draft], findings: Findings) -> None:
    """A road with no toll is usual where its trucks, its time or a tariff cost money. So is a free kind of transfer."""
    links = drafts["links"]
    priced = set(drafts["productivities"]["mode"][_priced_uses(drafts)])
    tolled = set(links["mode"][sum(links[name] for name in _TOLLS) > 0])
    transfers = {mode for mode in set(blank["mode"]) - tolled if TRANSFER_NAME.search(mode)}
    tariffed, time_costs = set(drafts["tariffs"]["link"]), drafts["commodities"]["time_value"].any()

    def is_free(row: int) -> bool:
        mode, length = blank["mode"][row], blank["distance"][row]
        if (length and (mode in priced or ALL in priced)) or (time_costs and (length or blank["hours"][row] > 0)):
            return False
        if column == "rate" and not length:
            return False
        return mode not in transfers and blank["id"][row] not in tariffed

    rows = list(filter(is_free, np.flatnonzero(blank["capacity"] > 0).tolist()))
    message = f"is blank, so this link is free, though others have a {column}; give its {column}, or write 0"
    findings.error_rows(blank, rows, column, message)


def _check_supply_prices(blank: Draft, supplies: Draft, findings: Findings) -> None:
    names, priced = blank["commodity"], set(supplies["commodity"][supplies["price"] > 0])
    message = "is blank, so this supply is free, though other supplies of {!r} have a price; write 0 if it is free"
    rows = [row for row, name in enumerate(names) if name in priced and blank["amount"][row]]
    findings.error_rows(blank, rows, "price", lambda row: message.format(names[row]))


def _check_plant_costs(blank: Draft, plants: Draft, findings: Findings) -> None:
    names, priced = blank["recipe"], set(plants["recipe"][plants["cost"] > 0])
    message = "is blank, so batches are free here, though other plants of {!r} have a cost; write 0 if they are free"
    rows = [row for row, name in enumerate(names) if name in priced and blank["capacity"][row]]
    findings.error_rows(blank, rows, "cost", lambda row: message.format(names[row]))


def _check_resource_prices(blank: Draft, drafts: Mapping[str, Draft], findings: Findings) -> None:
    """A resource may be only a limit, as a cap on CO2 is, so long as each method that uses it pays for something."""
    uses, links = drafts["productivities"], drafts["links"]
    keys = list(zip(uses["commodity"], uses["mode"], uses["method"], strict=True))

    def with_stars(key: tuple[str, ...]) -> set[tuple[str, ...]]:
        return set(product(*((name, ALL) for name in key)))

    paid = {key for key, priced in zip(keys, _priced_uses(drafts), strict=True) if priced}
    partly_paid = set().union(*map(with_stars, paid))
    untolled = set(links["mode"][sum(links[name] for name in _TOLLS) == 0])
    free = {
        resource: key[1]
        for key, resource, rate in zip(keys, uses["resource"], uses["productivity"], strict=True)
        if rate != 0 and key not in partly_paid and paid.isdisjoint(with_stars(key))
        if key[1] in untolled or (*key[:2], ALL) in partly_paid
    }
    names = blank["resource"]
    message = "is blank, so moving on {!r} with {!r} is free, though other resources have a price; write 0 if it is"
    rows = [row for row, name in enumerate(names) if name in free and paid]
    findings.error_rows(blank, rows, "price", lambda row: message.format(free[names[row]], names[row]))


def _check_open_pairs(demands: Draft, commodities: Draft, findings: Findings) -> None:
    """A pair that goes nowhere is left out. If it is open, the others would carry what could have stayed in place."""
    pooled = set(commodities["commodity"][commodities["open_amount"] > 0])
    still = np.flatnonzero(np.isnan(demands["amount"]) & (demands["origin"] == demands["destination"])).tolist()
    message = "is an open pair that ends where it starts; delete the row, or list what is already there in supplies"
    findings.error_rows(demands, [row for row in still if demands["commodity"][row] in pooled], "", message)


def without_fleet(tables: Mapping[str, Columns]) -> dict[str, tuple[str, str]]:
    """The commodities that have no productivity, each with a mode open to it and a resource that others use there."""
    uses, links, demands, payloads = (tables[name] for name in ("productivities", "links", "demands", "payloads"))
    rows = list(zip(uses["commodity"], uses["mode"], uses["resource"], uses["productivity"], strict=True))
    served = {name for name, _, resource, _ in rows if name != ALL or not _EMISSION.search(resource)}
    fleets = {mode: resource for name, mode, resource, rate in reversed(rows) if name != ALL and rate != 0}
    if not fleets or ALL in served:
        return {}
    inputs = filter(None, tables["recipes"]["commodity"][tables["recipes"]["uses"] > 0])
    moved = dict.fromkeys([*demands["commodity"][demands["amount"] != 0], *inputs])
    lacking = [name for name in moved if name not in served]
    ways = dict.fromkeys(zip(links["mode"], links["commodities"], strict=True)) if lacking else {}
    loaded = set(zip(payloads["commodity"], payloads["mode"], strict=True))
    return {
        name: (mode, resource)
        for name in lacking
        for mode, admitted in reversed(ways)
        if (resource := fleets.get(mode) or fleets.get(ALL))
        if (not admitted or name in admitted.split("|")) and (not loaded or (name, mode) in loaded)
    }


def _question_methods(uses: Draft, blank: list[bool], findings: Findings) -> None:
    keys = list(zip(uses["commodity"].tolist(), uses["mode"].tolist(), strict=True))
    named = {key: method for key, method in zip(keys, uses["method"].tolist(), strict=True) if method not in ("1", ALL)}
    for (commodity, mode), method in list(named.items()):
        named |= dict.fromkeys([(ALL, mode), (commodity, ALL), (ALL, ALL)], method)

    def message(row: int) -> str:
        return (
            f"is blank, so this row belongs to a method `1` that is separate from {named[keys[row]]!r}; "
            f"if every method needs {uses['resource'][row]}, write *, or else write 1"
        )

    findings.error_rows(uses, [row for row, key in enumerate(keys) if blank[row] and key in named], "method", message)
