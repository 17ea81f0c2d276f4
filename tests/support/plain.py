"""A model as lists of dictionaries, with no product code behind it. A blank cell is an absent key."""

import csv
import tomllib
from dataclasses import dataclass, field, replace

TABLES = ("links", "demands", "commodities", "modes", "resources", "productivities", "payloads", "nodes")
TABLES += ("supplies", "tariffs", "shared_limits")
OBJECTIVES = ("min-cost", "min-time", "mixed", "max-flow")

_TEXT = {"id", "from", "to", "mode", "commodities", "commodity", "origin", "destination", "resource", "method", "node"}
_TEXT |= {"link", "limit", "shared_limits"}
_ZEROS = {"distance": 0.0, "toll": 0.0, "price": 0.0}  # left blank beside other numbers, they are asked about
_FLAGS = {"directed", "through"}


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
    objective: str = "min-cost"
    capacity_unit: str = "tons"

    def copy(self, **settings):
        tables = {table: [dict(row) for row in getattr(self, table)] for table in TABLES}
        return replace(self, **tables | settings)

    def columns(self):
        """{table: {column: values}} with None for a blank, as the product's builder takes it."""
        tables = {}
        for table in TABLES:
            if rows := getattr(self, table):
                names = dict.fromkeys(name for row in rows for name in row)
                if table == "demands":
                    names["amount"] = None
                tables[table] = {name: [row.get(name, _ZEROS.get(name)) for row in rows] for name in names}
        return tables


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
    return Plain(
        **tables,
        objective=objective or settings.get("objective", "min-cost"),
        capacity_unit=settings.get("capacity_unit", "tons"),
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
