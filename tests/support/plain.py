"""A model as lists of dictionaries, with no product code behind it. A blank cell is an absent key."""

import csv
import tomllib
from collections import Counter
from dataclasses import dataclass, field, replace
from math import inf

TABLES = ("links", "demands", "commodities", "modes", "resources", "productivities", "payloads", "nodes")
TABLES += ("supplies", "tariffs", "shared_limits", "stocks", "schedule", "recipes", "plants")
OBJECTIVES = ("min-cost", "min-time", "mixed", "max-flow")

_TEXT = {"id", "from", "to", "mode", "commodities", "commodity", "origin", "destination", "resource", "method", "node"}
_TEXT |= {"link", "limit", "shared_limits", "period", "due", "ready", "change", "name", "recipe"}
_ZEROS = {"distance": 0.0, "toll": 0.0, "vehicle_toll": 0.0, "price": 0.0}  # blank beside numbers, they are asked about
_ZEROS |= {"rate": 0.0, "cost": 0.0}
_FLAGS = {"directed", "through"}
_NAMED_BY = {
    "links": ("id",),
    "nodes": ("node",),
    "resources": ("resource",),
    "supplies": ("commodity", "node"),
    "tariffs": ("link", "commodity"),
    "shared_limits": ("limit",),
    "stocks": ("commodity", "node"),
    "plants": ("recipe", "node"),
}


@dataclass
class Plain:
    links: list
    demands: list
    commodities: list = field(default_factory=list)
    modes: list = field(default_factory=list)
    resources: list = field(default_factory=list)
    productivities: list = field(default_factory=list)
    payloads: list = field(default_factory=list)
    nodes: list = field(default_factory=list)
    supplies: list = field(default_factory=list)
    tariffs: list = field(default_factory=list)
    shared_limits: list = field(default_factory=list)
    stocks: list = field(default_factory=list)
    schedule: list = field(default_factory=list)
    recipes: list = field(default_factory=list)
    plants: list = field(default_factory=list)
    objective: str = "min-cost"
    capacity_unit: str = "tons"
    periods: tuple = ()  # their names
    budget: float = inf
    fair_shares: bool = False

    def copy(self, **settings):
        tables = {table: [dict(row) for row in getattr(self, table)] for table in TABLES}
        return replace(self, **tables | settings)

    def named(self, table):
        """The table's rows by their names in the results. The second of a name is `name#2`."""
        named, seen = {}, Counter()
        for row in getattr(self, table):
            seen[name := row_name(table, row)] += 1
            named[name if seen[name] == 1 else f"{name}#{seen[name]}"] = row
        return named

    def span(self, cell):
        """The periods that a cell names, from 0."""
        if not cell:
            return list(range(len(self.periods) or 1))
        parts = [[self.periods.index(name) for name in part.split("..")] for part in cell.split("|")]
        return sorted({period for ends in parts for period in range(ends[0], ends[-1] + 1)})

    def during(self, period):
        """With the numbers of one period. A supply that is not on offer then has no amount and no minimum."""
        plain = self.copy() if self.periods else self
        for change in self.schedule:
            table, column = change["change"].split(".")
            for row in getattr(plain, table) if period in self.span(change.get("period")) else ():
                if row_name(table, row) != change["name"]:
                    continue
                if "set" in change or change["scale"] == 0:
                    row[column] = change.get("set", 0)
                elif column in row:
                    row[column] *= change["scale"]
        for row in plain.supplies:
            if period not in self.span(row.get("period")):
                row.pop("amount", None)
                row.pop("minimum", None)
        return plain

    def columns(self):
        """{table: {column: values}} with None for a blank, as the product's builder takes it."""
        tables = {}
        for table in TABLES:
            if rows := getattr(self, table):
                names = dict.fromkeys(name for row in rows for name in row)
                if table == "demands":
                    names["amount"] = None
                zeros = {} if table == "demands" else _ZEROS
                tables[table] = {name: [row.get(name, zeros.get(name)) for row in rows] for name in names}
        return tables


def row_name(table, row):
    """What the schedule calls a row."""
    return ":".join(row[column] for column in _NAMED_BY[table] if column in row)


def pair_name(demand):
    """Of a row of the model or of the results."""
    return f"{demand['commodity']}:{demand.get('origin') or ''}>{demand['destination']}"


def read_folder(folder, objective=None):
    """Read a folder of tidy CSV files."""
    settings = tomllib.loads((folder / "model.toml").read_text()) if (folder / "model.toml").exists() else {}
    tables = {table: _rows(folder / f"{table}.csv") for table in TABLES}
    for number, link in enumerate(tables["links"], 1):
        link.setdefault("id", f"L{number}")
        link.setdefault("mode", "default")
    for row in tables["demands"] + tables["supplies"]:
        row.setdefault("commodity", "default")
    for row in tables["stocks"]:
        if row.get("initial"):
            row.setdefault("commodity", tables["demands"][0]["commodity"])
    periods = settings.get("periods", 0)
    return Plain(
        **tables,
        objective=objective or settings.get("objective", "min-cost"),
        capacity_unit=settings.get("capacity_unit", "tons"),
        periods=tuple(map(str, range(1, periods + 1) if isinstance(periods, int) else periods)),
        budget=settings.get("budget", inf),
        fair_shares=settings.get("fair_shares", False),
    )


def _rows(path):
    if not path.exists():
        return []
    with path.open(newline="") as file:
        return [{name: _value(name, text) for name, text in row.items() if text} for row in csv.DictReader(file)]


def _value(name, text):
    if name in _FLAGS:
        return text.lower() in ("true", "1")
    try:
        return text if name in _TEXT else float(text)
    except ValueError:
        return text  # a label
