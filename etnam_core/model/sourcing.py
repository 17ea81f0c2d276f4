"""The rules on supplies, shared limits and rates with `*` that go beyond a name's referring to something."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from etnam_core.errors import suggestion
from etnam_core.model.draft import Draft, Findings
from etnam_core.model.methods import Columns, Methods


def check_commodities_named(drafts: Mapping[str, Draft], findings: Findings) -> Draft:
    """Whether only one of supplies and demands names its commodities. Gives the supplies that are left to check."""
    demands, supplies = drafts["demands"], drafts["supplies"]
    wanted, stocked = demands["commodity"], supplies["commodity"]
    unnamed = stocked == "default"
    if (
        unnamed.any()
        and len(demands)
        and "default" not in wanted
        and "default" not in drafts["commodities"]["commodity"]
    ):
        lacking, other = supplies, demands
    elif len(supplies) and not unnamed.any() and "" in demands["origin"] and (wanted == "default").all():
        lacking, other, unnamed = demands, supplies, ~unnamed
    else:
        return supplies
    fault = f"but the {other.name} name theirs, such as {other['commodity'][0]!r}"
    if unnamed.all():
        advice = f"add a commodity column to {PurePath(lacking.source).name}, and fill it in"
        findings.error(lacking.source, f"names no commodity, {fault}; {advice}")
    else:
        findings.error_rows(lacking, np.flatnonzero(unnamed), "commodity", f"names no commodity, {fault}")
    # So that one slip is reported once.
    findings.unread.add("supplies")
    return replace(supplies, columns={**supplies.columns, "commodity": np.where(unnamed, "", stocked)})


def check_supplied(demands: Draft, supplies: Draft, edited: bool, findings: Findings) -> None:
    stocked, names = dict.fromkeys(supplies["commodity"].tolist()), demands["commodity"]
    rows = [row for row in np.flatnonzero(demands["origin"] == "").tolist() if names[row] not in stocked]

    def message(row: int) -> str:
        hint = "; to close a supply, set its amount to 0" if edited else suggestion(names[row], stocked)
        hint = hint or "; name the origin, or add a supply"
        return f"is blank, but commodity {names[row]!r} has no supply{hint}"

    findings.error_rows(demands, rows, "origin", message)


def check_stars(
    uses: Draft, tables: Mapping[str, Columns], stars: np.ndarray, edited: bool, findings: Findings
) -> None:
    """`tables` are complete."""
    methods = Methods(tables, stars)
    ties = {tie.row: tie for tie in methods.ties}

    def tied(row: int) -> str:
        _, earlier, commodity, mode, method = ties[row]
        return (
            f"ties with {uses.locate(earlier, '')}: both have as many *, and give a rate of {uses['resource'][row]!r} "
            f"for commodity {tables['commodities']['commodity'][commodity]!r} on mode "
            f"{tables['modes']['mode'][mode]!r} by method {method!r}; remove one, or add a row with fewer *"
        )

    def unmatched(row: int) -> str:
        name, known = uses["method"][row], uses["method"][~stars.any(axis=0)]
        hint = "; write * for every method" if name in known else suggestion(name, known)
        hint = hint or "; name a method that exists, or delete the row"
        return f"has no effect: no method {name!r} exists there, and a row with * creates none{hint}"

    findings.error_rows(uses, sorted(ties), "", tied)
    findings.error_rows(uses, [] if edited else sorted(methods.unmatched), "method", unmatched)


def warn_of_repeated_limits(links: Draft, findings: Findings) -> None:
    """`links` are as they were typed."""
    cells, repeated = links["shared_limits"], {}
    for cell in set(cells.tolist()):
        names = [name.strip() for name in cell.split("|")]
        if twice := [name for name in names if name and names.count(name) > 1]:
            repeated[cell] = twice[0]
    rows = [row for row, cell in enumerate(cells) if cell in repeated] if repeated else []
    message = "lists {!r} more than once, but the link counts toward it only once"
    findings.warn_rows(links, rows, "shared_limits", lambda row: message.format(repeated[cells[row]]))
