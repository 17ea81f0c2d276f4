"""What cards can hold."""

import math
from decimal import Decimal

import numpy as np

from etnam_core.model import TABLES, Findings, Model, named_units, used_additions

DEFAULT_NAME = "DFLT"  # for the mode or commodity called "default", a name that the user never chose
_LISTS = {"modes": ("mode", 99), "commodities": ("commodity", 20), "resources": ("resource", 50)}


def card_number(value: float, width: int) -> str | None:
    """The number in so many columns, or None if that would change it by more than the rounding of arithmetic."""
    if not math.isfinite(value):
        return None
    number = Decimal(f"{value:.15g}").normalize()
    _, digits, exponent = number.as_tuple()
    usual = f"{number:f}"
    forms = (usual, usual.removeprefix("0"), f"{''.join(map(str, digits))}E{exponent}")
    # A space before it, where there is room, keeps it apart from the field on its left.
    return next((form for room in (width - 1, width) for form in forms if len(form) <= room), None)


def some(names: np.ndarray | list[str]) -> str:
    return ", ".join(map(repr, names[:3])) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")


def check_fit(model: Model, findings: Findings) -> None:
    """Errors for what would change an answer, warnings for what is only left out. Numbers are checked as punched."""

    def refuse(table: str, rows: np.ndarray, message: str) -> None:
        if rows.any():
            names = next(iter(getattr(model, table).columns.values()))
            findings.error(f"{table} {some(names[rows])}", message)

    links, nodes, commodities = model.links, model.nodes, model.commodities
    if model._objective.values_time:
        findings.error("objective", "cards know min-cost, min-time and max-flow, but not mixed")
    for name in used_additions(model):
        findings.error(name, "cards have no place for this; write a folder or a workbook")
    for table, width in (("nodes", 6), *((table, 4) for table in _LISTS)):
        names = next(iter(getattr(model, table).columns.values()))
        unnamed = table != "nodes" and DEFAULT_NAME not in names
        unfit = [
            (len(name) > width or not name.isprintable()) and not (unnamed and name == "default") for name in names
        ]
        refuse(table, np.array(unfit, bool), f"a name on a card has at most {width} characters, all printable")
    for table, (_, most) in _LISTS.items():
        if len(getattr(model, table)) > most:
            findings.error(table, f"cards hold {most}, and the model has {len(getattr(model, table)):,}")
    if (limits := np.count_nonzero(nodes["capacity"] < math.inf)) > 99:
        findings.error("nodes", f"cards hold 99 node limits, and the model has {limits:,}")
    refuse("links", links["capacity"] == math.inf, "cards have no unlimited capacity; give a number")
    refuse("resources", model.resources["inventory"] == math.inf, "cards have no unlimited inventory; give a number")
    refuse("links", ~np.isnan(links["hours"]), "cards give no hours for a link, only a speed for its mode")
    refuse("nodes", ~nodes["through"], "cards cannot bar routes from passing through a node")
    refuse("commodities", ~np.isnan(commodities["shortfall_penalty"]), "cards have no shortfall penalty")
    linked = {*links["from"], *links["to"]}
    apart = {*model.demands["origin"], *model.demands["destination"], *nodes["node"][nodes["capacity"] < math.inf]}
    apart -= linked
    refuse("nodes", np.array([name in apart for name in nodes["node"]], bool), "a node on cards must have a link")

    lost = {
        "link ids (they become L1, L2...)": links["id"].tolist() != [f"L{n}" for n in range(1, len(links) + 1)],
        "coordinates": not (np.isnan(nodes["x"]) & np.isnan(nodes["y"])).all(),
        "lines": bool(len(model._lines.points)),
        "CRS": bool(model._crs),
        "time values": commodities["time_value"].any(),
        "currency and units": bool(named_units(model)),
        "labels": any(getattr(model, table).columns.keys() - schema.keys() for table, schema in TABLES.items()),
    }
    if names := [name for name, there in lost.items() if there]:
        findings.warn("", f"cards have no place for these, which do not change the optimum: {', '.join(names)}")
    if "default" in (*model.modes["mode"], *commodities["commodity"], *model.resources["resource"]):
        findings.warn("", f"the name 'default' is written as {DEFAULT_NAME}")
