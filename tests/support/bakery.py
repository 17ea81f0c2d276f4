"""A supply chain small enough to work out by hand."""

from etnam_core import Model
from etnam_core.pop.parameters import COLUMNS

CHAIN_COLUMNS = [
    *(change for change in COLUMNS if change.endswith(".minimum")),
    *("plants.capacity", "plants.cost", "links.rate", "nodes.handling_cost", "demands.price", "budget"),
]
LINKS = [
    {"id": "in", "from": "Mill", "to": "Bakery", "toll": 1, "directed": True},
    {"id": "out", "from": "Bakery", "to": "Shop", "toll": 1, "distance": 5, "directed": True},
]


def bakery(**changes):
    """It bakes 6 loaves at a delivered cost of 10 and buys 4 at 20, which makes 140."""
    tables = {
        "links": LINKS,
        "supplies": [
            {"commodity": "flour", "node": "Mill", "price": 2},
            {"commodity": "bread", "node": "Shop", "price": 20},
        ],
        "recipes": [
            {"recipe": "bake", "commodity": "flour", "uses": 2},
            {"recipe": "bake", "commodity": "bread", "makes": 1},
        ],
        "plants": [{"node": "Bakery", "recipe": "bake", "capacity": 6, "cost": 3}],
        "demands": [{"commodity": "bread", "destination": "Shop", "amount": 10}],
    }
    return Model.from_tables(**tables | changes)
