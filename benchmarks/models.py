"""The models that the benchmarks solve. Those made from others are written to `folder`."""

import csv
import json
import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from etnam_core import read_model

RACED = ("theater/medium", "theater/large", "public/planar150", "public/planar300", "public/grid7")
LARGEST = "planar2500"
INFEASIBLE = {"change": "demands.amount", "scale": 5}  # of theater/large
_STOCK = 1.25  # a commodity's supplies together, over its demand: little enough that the best placed run out


def published_optima(folder: Path) -> dict[str, float]:
    with (folder / "optima.csv").open() as file:
        optima = {row["model"]: float(row["objective_value"]) for row in csv.DictReader(file)}
    names = sorted(optima, key=lambda name: (name.rstrip("0123456789").lower(), len(name), name))
    return {name: optima[name] for name in names}


def closures_study(cases: Path, folder: Path, mode: str = "") -> Path:
    """Closes each link of theater/large in turn, or each of one mode."""
    study = folder / "closures.toml"
    study.write_text(
        f"model = {json.dumps(str(cases / 'theater/large'))}\n[run]\ntables = []\n"
        '[factors.closed]\neach = true\nchange = "links.capacity"\nset = 0\n'
        + (f'where = {{ mode = "{mode}" }}\n' if mode else "")
    )
    return study


def repeated(model: Path, copies: int, folder: Path) -> Path:
    """So many separate copies of a network, which share fleets that are as many times larger."""
    _copy(model, folder)
    renamed = {"links": ("id", "from", "to"), "nodes": ("node",), "demands": ("origin", "destination")}
    for table in (*renamed, "resources"):
        rows = _read(model / f"{table}.csv")
        if table == "resources":
            sizes = read_model(model).resources["inventory"] * copies
            rows = [row | {"inventory": size} for row, size in zip(rows, sizes, strict=True)]
        else:
            names = [name for name in renamed[table] if name in rows[0]]
            rows = [row | {name: f"{copy}-{row[name]}" for name in names} for copy in range(copies) for row in rows]
        write_csv(folder / f"{table}.csv", rows)
    return folder


def lengthened(model: Path, copies: int, folder: Path) -> Path:
    """The demands and the schedule come round so many times. Each row must name its periods, which are numbers."""
    _copy(model, folder)
    count, settings = len(read_model(model).periods), folder / "model.toml"
    settings.write_text(settings.read_text().replace(f"periods = {count}", f"periods = {count * copies}"))
    for file in ("demands.csv", "schedule.csv"):
        rows = _read(model / file)
        write_csv(folder / file, [_later(row, copy * count) for copy in range(copies) for row in rows])
    return folder


def _later(row: dict[str, Any], by: int) -> dict[str, Any]:
    dates = row.keys() & {"period", "ready", "due"}
    return row | {name: re.sub(r"\d+", lambda number: str(int(number[0]) + by), row[name]) for name in dates}


def supplied(model: Path, count: int, each: bool, folder: Path) -> Path:
    """Every demand is served from supplies at its commodity's busiest origins, and then at those of the others.

    There are `count` supplies of `each` commodity, or else so many in all.
    """
    _copy(model, folder)
    demands = _read(model / "demands.csv")
    wanted: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for row in demands:
        wanted[row["commodity"]][row["destination"]] += float(row["amount"])
    supplies = []
    for number, (commodity, amounts) in enumerate(wanted.items()):
        own = Counter(row["origin"] for row in demands if row["commodity"] == commodity)
        ranked = [node for node, _ in (*own.most_common(), *Counter(row["origin"] for row in demands).most_common())]
        nodes = list(dict.fromkeys(ranked))[: count if each else len(range(number, count, len(wanted)))]
        stock = _STOCK * sum(amounts.values()) / len(nodes)
        supplies += [
            {"commodity": commodity, "node": node, "amount": stock, "price": at % 3} for at, node in enumerate(nodes)
        ]
    write_csv(folder / "supplies.csv", supplies)
    rows = [(commodity, *entry) for commodity, amounts in wanted.items() for entry in amounts.items()]
    write_csv(
        folder / "demands.csv", [dict(zip(("commodity", "destination", "amount"), row, strict=True)) for row in rows]
    )
    return folder


def with_recipe(model: Path, folder: Path) -> Path:
    """Every second supply of the last commodity becomes a plant, which blends as much of it from the first two.

    Each supply of the first commodity must sell a tenth of its amount, and every tenth demand must get a tenth of its.
    """
    _copy(model, folder)
    supplies, demands = _read(model / "supplies.csv"), _read(model / "demands.csv")
    first, second, *_, blend = dict.fromkeys(row["commodity"] for row in supplies)
    replaced = [row for row in supplies if row["commodity"] == blend][::2]
    recipe = [(first, 0.7, 0), (second, 0.3, 0), (blend, 0, 1)]
    write_csv(
        folder / "recipes.csv",
        [{"recipe": "blend", "commodity": name, "uses": uses, "makes": makes} for name, uses, makes in recipe],
    )
    write_csv(
        folder / "plants.csv",
        [{"node": row["node"], "recipe": "blend", "capacity": row["amount"], "cost": 1} for row in replaced],
    )

    def with_minimum(row: dict[str, Any], has_one: bool) -> dict[str, Any]:
        return row | {"minimum": float(row["amount"]) / 10 * has_one}

    def offered(rows: list[dict[str, Any]], commodity: str) -> float:
        return sum(float(row["amount"]) for row in rows if row["commodity"] == commodity)

    # The ingredients' supplies grow by what the plants can use, or the model would mostly become one of scarcity.
    growth = {name: 1 + uses * offered(replaced, blend) / offered(supplies, name) for name, uses, _ in recipe}
    kept = [row for row in supplies if row not in replaced]
    kept = [row | {"amount": float(row["amount"]) * growth.get(row["commodity"], 1)} for row in kept]
    write_csv(folder / "supplies.csv", [with_minimum(row, row["commodity"] == first) for row in kept])
    write_csv(folder / "demands.csv", [with_minimum(row, at % 10 == 0) for at, row in enumerate(demands)])
    return folder


def _copy(model: Path, folder: Path) -> None:
    for file in model.iterdir():
        (folder / file.name).write_bytes(file.read_bytes())


def _read(path: Path) -> list[dict[str, Any]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def write_csv(path: Path, rows: list[dict[str, Any]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
