"""A model as a 1971 card deck, and what cards cannot hold."""

import math
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from etnam_core.errors import InputError, Problem, abridged
from etnam_core.model import TABLES, Findings, Model, named_units, productivity, rows_by_name, used_additions

_VALUE_CARDS = (
    ("INVE", "resources", "inventory", math.nan),
    ("PHIS", "resources", "price", 0),
    ("RATE", "modes", "speed", math.nan),
    ("DELI", "commodities", "open_amount", math.nan),
    ("CONF", "commodities", "units_per_ton", 1),
)
_NAME_CARDS = {"NAMO": ("modes", "mode"), "NACO": ("commodities", "commodity"), "NARE": ("resources", "resource")}
_METHODS = ("1", "2", "3")
_DEFAULT_NAME = "DFLT"  # for the mode or commodity called "default", a name that the user never chose
_LISTS = {"modes": ("mode", 99), "commodities": ("commodity", 20), "resources": ("resource", 50)}


def deck_text(model: Model) -> tuple[str, list[Problem]]:
    """The cards, and what they leave out. Raises InputError with everything that they cannot hold."""
    if model.periods:
        raise InputError.at("periods", "cards hold one period, with no time; write a folder, a workbook, .lp or .mps")
    findings = Findings()
    _check_fit(model, findings)
    if used_additions(model):  # the cards below could not even be tried
        findings.raise_errors()
    punch = _Punch(model, findings)
    parts = (punch.head, punch.network, punch.values, punch.uses, punch.trips, punch.tolls, punch.pairs)
    cards = [*(card for part in parts for card in part()), "END"]
    for (column, width), names in punch.too_long.items():
        findings.error(f"{column} of {_some(names)}", f"does not fit the {width} columns of its field; round it")
    findings.raise_errors()
    return "".join(card.rstrip() + "\n" for card in cards), findings.warnings


class _Punch:
    def __init__(self, model: Model, findings: Findings) -> None:
        self.model, self.findings = model, findings
        self.too_long: dict[tuple[str, int], list[str]] = {}
        self.numbers = {
            noun: {name: row + 1 for name, row in rows_by_name(getattr(model, table)[noun]).items()}
            for table, noun in _NAME_CARDS.values()
        }
        self.offered: dict[tuple[str, str], dict[str, int]] = {}
        uses = model.productivities
        for commodity, mode, method in zip(uses["commodity"], uses["mode"], uses["method"], strict=True):
            methods = self.offered.setdefault((commodity, mode), {})
            methods.setdefault(method, len(methods) + 1)
        for (commodity, mode), methods in self.offered.items():
            if len(methods) > len(_METHODS):
                findings.error(f"{commodity!r} on {mode!r}", f"has {len(methods)} methods, and cards hold 3")
            elif methods.keys() <= set(_METHODS):
                methods.update({name: int(name) for name in methods})
            else:
                renamed = ", ".join(f"{name!r} becomes {number}" for name, number in methods.items())
                findings.warn(f"{commodity!r} on {mode!r}", f"methods are numbered on cards: {renamed}")

    def real(self, value: float, width: int, column: str, owner: str) -> str:
        text = card_number(value, width)
        if text is None and value != math.inf:
            self.too_long.setdefault((column, width), []).append(owner)
        return (text or "").rjust(width)

    def head(self) -> Iterator[str]:
        model = self.model
        yield "".join(letter if letter.isprintable() else " " for letter in model.title)[:80]
        methods = max((number for methods in self.offered.values() for number in methods.values()), default=1)
        counts = (methods, *map(len, self.numbers.values()), int((model.nodes["capacity"] < math.inf).sum()))
        tuning = [dict(model.notes).get(name, "0") for name in ("Inversion interval", "Iteration limit")]
        fields = (*counts, int(model.capacity_unit == "vehicles"), *tuning)
        yield model.objective.upper().replace("-", " ").ljust(10) + "".join(f"{field:>5}" for field in fields)
        for kind, (_, noun) in _NAME_CARDS.items():
            names = [_DEFAULT_NAME if name == "default" else name for name in self.numbers[noun]]
            for first in range(0, len(names), 10):
                yield kind.ljust(9) + "".join(name.ljust(6) for name in names[first : first + 10])

    def network(self) -> Iterator[str]:
        links, nodes, modes = self.model.links, self.model.nodes, self.numbers["mode"]
        yield "ARCS"
        for row, name in enumerate(links["id"]):
            fields = (("condition", 6), ("distance", 8), ("capacity", 8))
            numbers = "".join(self.real(links[column][row], width, column, name) for column, width in fields)
            listed = links["commodities"][row].split("|")
            flags = "".join(str(int(listed == [""] or commodity in listed)) for commodity in self.numbers["commodity"])
            ends = f"{links['from'][row]:6}{links['to'][row]:6}"
            yield f"{ends}{modes[links['mode'][row]]:6}{numbers}{int(links['directed'][row]):10}{flags}"
        yield ""
        for name, mode, capacity in zip(nodes["node"], nodes["mode"], nodes["capacity"], strict=True):
            if capacity < math.inf:
                yield f"{name:6}{modes.get(mode, ''):>4}{self.real(capacity, 10, 'capacity', name)}"

    def values(self) -> Iterator[str]:
        for kind, table, column, unsaid in _VALUE_CARDS:
            rows = getattr(self.model, table)
            for number, (name, value) in enumerate(
                zip(next(iter(rows.columns.values())), rows[column], strict=True), 1
            ):
                if value != unsaid and not math.isnan(value):
                    yield f"{kind}{number:16}{self.real(value, 10, column, name)}"

    def uses(self) -> Iterator[str]:
        uses = self.model.productivities
        commodities, modes, resources = (self.numbers[noun] for noun in ("commodity", "mode", "resource"))
        for row, rate in enumerate(productivity(uses).tolist()):
            commodity, mode, resource = (uses[name][row] for name in ("commodity", "mode", "resource"))
            number = resources[resource] + 50 * (self.offered[commodity, mode][uses["method"][row]] - 1)
            key = f"{commodities[commodity]:6}{modes[mode]:5}{number:5}"
            trip = card_number(uses["payload"][row], 10), card_number(uses["round_trip"][row], 5)
            if all(trip) and math.isnan(uses["productivity"][row]):
                yield f"PALD{key}{trip[0]:>10}{trip[1]:>5}"
            elif not card_number(rate, 10) and (payload := card_number(1 / rate, 10)):
                yield f"PALD{key}{payload:>10}    1"  # 1/719 has too many digits, and 719 has not
            else:
                yield f"PROD{key}{self.real(rate, 10, 'productivity', f'{commodity}:{mode}:{resource}')}"

    def trips(self) -> Iterator[str]:
        rows = list(zip(*map(self.model.payloads.columns.__getitem__, _PAYLOAD), strict=True))
        listed = {row[:3] for row in rows}
        for commodity, mode, method, load in rows:
            offered = self.offered.get((commodity, mode), {"1": 1})
            own = {number for name, number in offered.items() if (commodity, mode, name) in listed}
            numbers = [offered[method]] if method in offered else []
            if not method:  # on cards, method 1's payload serves the others, unless it is method 1's own
                numbers = sorted(set(offered.values()) - own) if 1 in own else [1]
            key = f"{self.numbers['commodity'][commodity]:5}{self.numbers['mode'][mode]:5}"
            for number in numbers:
                yield f"TRIP{number:6}{key}{self.real(load, 10, 'payload', f'{commodity}:{mode}')}"

    def tolls(self) -> Iterator[str]:
        links, cards = self.model.links, []
        alike: dict[tuple[str, ...], list[int]] = {}
        for row, key in enumerate(zip(links["mode"], links["from"], links["to"], strict=True)):
            alike.setdefault(key, []).append(row)
        unlike = []
        for (mode, tail, head), rows in alike.items():
            if len(set(links["toll"][rows])) > 1:
                unlike += links["id"][rows].tolist()
            elif toll := links["toll"][rows[0]]:
                text = self.real(toll, 10, "toll", links["id"][rows[0]])
                cards.append(f"TOLL{self.numbers['mode'][mode]:6}   {tail:6}{head:6}{text}")
        if unlike:
            self.findings.error(
                f"links {_some(unlike)}", "cards cannot give parallel links of one mode different tolls"
            )
        yield from ["TOLL", *cards, "TOLL   999"] if cards else ()

    def pairs(self) -> Iterator[str]:
        demands = self.model.demands
        yield "ODPR"
        for commodity, origin, destination, amount in zip(*map(demands.columns.__getitem__, _PAIR), strict=True):
            text = "" if math.isnan(amount) else self.real(amount, 10, "amount", f"{commodity}:{origin}>{destination}")
            yield f"ODPR{self.numbers['commodity'][commodity]:6}   {origin:6}{destination:6}{text}{'' if amount else 1}"
        yield "ODPR   999"


_PAYLOAD = ("commodity", "mode", "method", "payload")
_PAIR = ("commodity", "origin", "destination", "amount")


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


def _some(names: np.ndarray | list[str]) -> str:
    return abridged(map(repr, names), 3)


def _check_fit(model: Model, findings: Findings) -> None:
    """Errors for what would change an answer, warnings for what is only left out. Numbers are checked as punched."""

    def refuse(table: str, rows: np.ndarray, message: str) -> None:
        if rows.any():
            names = next(iter(getattr(model, table).columns.values()))
            findings.error(f"{table} {_some(names[rows])}", message)

    links, nodes, commodities = model.links, model.nodes, model.commodities
    if model._objective.values_time:
        findings.error("objective", "cards know min-cost, min-time and max-flow, but not mixed")
    for name in used_additions(model):
        findings.error(name, "cards have no place for this; write a folder or a workbook")
    for table, width in (("nodes", 6), *((table, 4) for table in _LISTS)):
        names = next(iter(getattr(model, table).columns.values()))
        unnamed = table != "nodes" and _DEFAULT_NAME not in names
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
        "actuals": len(model.actuals),
        "currency and units": bool(named_units(model)),
        "labels": any(getattr(model, table).columns.keys() - schema.keys() for table, schema in TABLES.items()),
    }
    if names := [name for name, there in lost.items() if there]:
        findings.warn("", f"cards have no place for these, which do not change the optimum: {', '.join(names)}")
    if "default" in (*model.modes["mode"], *commodities["commodity"], *model.resources["resource"]):
        findings.warn("", f"the name 'default' is written as {_DEFAULT_NAME}")
