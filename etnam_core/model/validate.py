"""The rules on a model's numbers. Edits of numbers run them for every variant, so each is quick when it holds."""

from collections.abc import Iterable, Mapping
from math import inf, isnan

import numpy as np

from etnam_core.errors import suggestion
from etnam_core.model.draft import Draft, Findings
from etnam_core.model.schema import TABLES


def check_choice(place: str, value: object, choices: tuple[str, ...], findings: Findings) -> None:
    if value not in choices:
        findings.error(place, f"{value!r} is not one of {', '.join(choices)}{suggestion(str(value), choices)}")


def check_cells(draft: Draft, names: Iterable[str], findings: Findings) -> None:
    """Check the named columns, each cell on its own."""
    for name in names:
        column = TABLES[draft.name].get(name)
        if column is None:
            continue
        if column.kind == "number":
            _check_numbers(draft, name, findings)
        elif column.required and not column.blank_help:
            findings.error_rows(draft, np.flatnonzero(draft[name] == ""), name, "is blank, and needs a name")


def _check_numbers(draft: Draft, name: str, findings: Findings) -> None:
    column, values = TABLES[draft.name][name], draft[name]
    if column.sign == "positive":
        rows = np.flatnonzero(values <= 0)
        findings.error_rows(draft, rows, name, lambda row: f"must be above 0, but is {values[row]:.12g}")
    elif column.sign == "not negative":
        rows = np.flatnonzero(values < 0)
        findings.error_rows(draft, rows, name, lambda row: f"cannot be negative, but is {values[row]:.12g}")
    if column.blank != inf and name != "hours":  # which a closed link may have; see check_rules
        findings.error_rows(draft, np.flatnonzero(np.isinf(values)), name, "must be finite; it cannot be unlimited")
    may_be_blank = isnan(float(column.blank)) and (not column.required or bool(column.blank_help))
    if not may_be_blank:
        findings.error_rows(draft, np.flatnonzero(np.isnan(values)), name, "is blank, and needs a number")


def check_one_form(uses: Draft, findings: Findings) -> None:
    """Only an edit may leave a productivity beside a payload; written down together, they may disagree."""
    both = ~np.isnan(uses["productivity"]) & ~np.isnan(uses["payload"]) & ~np.isnan(uses["round_trip"])
    message = "give either productivity, or payload and round_trip, but not both"
    findings.error_rows(uses, np.flatnonzero(both), "productivity", message)


def check_rules(drafts: Mapping[str, Draft], objective: str, capacity_unit: str, findings: Findings) -> None:
    """Check the numbers that depend on each other or on the settings."""
    _check_productivities(drafts["productivities"], findings)
    endless = np.flatnonzero(drafts["links"]["hours"] == inf)
    message = "must be finite on an open link; give its hours, or close it with a capacity of 0"
    findings.error_rows(drafts["links"], endless[drafts["links"]["capacity"][endless] != 0], "hours", message)
    if objective in ("min-time", "mixed") and "modes" not in findings.unread:
        _check_hours(drafts["links"], drafts["modes"], objective, findings)
    if objective != "max-flow" and "commodities" not in findings.unread:
        _check_open_pairs(drafts["demands"], drafts["commodities"], findings)
    _check_blank_amounts(drafts["demands"], objective, findings)
    if capacity_unit != "vehicles":
        message = 'needs capacity_unit = "vehicles" and payloads; money for each ton goes under toll'
        findings.error_rows(drafts["links"], np.flatnonzero(drafts["links"]["vehicle_toll"]), "vehicle_toll", message)
    else:
        nodes = drafts["nodes"]
        limited = np.flatnonzero(nodes["capacity"] < inf)
        message = "is blank, but a capacity in vehicles needs the mode whose vehicles it counts"
        findings.error_rows(nodes, limited[nodes["mode"][limited] == ""], "mode", message)


def _check_productivities(uses: Draft, findings: Findings) -> None:
    direct, payload, trip = (~np.isnan(uses[name]) for name in ("productivity", "payload", "round_trip"))
    message = "is blank; give a productivity, or a payload and a round_trip"
    findings.error_rows(uses, np.flatnonzero(~(direct | payload | trip)), "productivity", message)
    findings.error_rows(uses, np.flatnonzero(payload & ~trip), "round_trip", "is blank, but a payload needs one")
    findings.error_rows(uses, np.flatnonzero(trip & ~payload), "payload", "is blank, but a round_trip needs one")


def _check_hours(links: Draft, modes: Draft, objective: str, findings: Findings) -> None:
    untimed = np.flatnonzero(np.isnan(links["hours"]) & (links["capacity"] != 0))
    link_modes = links["mode"][untimed]
    for mode in sorted(set(link_modes.tolist()) - set(modes["mode"][~np.isnan(modes["speed"])])):
        rows = untimed[link_modes == mode]
        others = f" (and {len(rows) - 1:,} more of its links)" if len(rows) > 1 else ""
        message = f"{objective} needs the hours of this link{others}: give them, or give mode {mode!r} a speed"
        findings.error_rows(links, rows[:1], "hours", message)


def _check_blank_amounts(demands: Draft, objective: str, findings: Findings) -> None:
    rows = np.flatnonzero(np.isnan(demands["amount"]))
    supplied = demands["origin"][rows] == ""
    if objective != "max-flow":
        message = f"is blank, but a demand with no origin needs an amount under {objective}"
        findings.error_rows(demands, rows[supplied], "amount", message)
    message = "a row with a blank amount cannot have one; give the penalty of open pairs in commodities"
    findings.error_rows(demands, rows[~np.isnan(demands["shortfall_penalty"][rows])], "shortfall_penalty", message)


def _check_open_pairs(demands: Draft, commodities: Draft, findings: Findings) -> None:
    pooled = set(commodities["commodity"][~np.isnan(commodities["open_amount"])])
    names = demands["commodity"]
    rows = [row for row in np.flatnonzero(np.isnan(demands["amount"])).tolist() if demands["origin"][row]]
    rows = [row for row in rows if names[row] not in pooled and demands["origin"][row] != demands["destination"][row]]
    message = "is blank, which makes this an open pair, but commodity {!r} has no open_amount"
    findings.error_rows(demands, rows, "amount", lambda row: message.format(names[row]))
