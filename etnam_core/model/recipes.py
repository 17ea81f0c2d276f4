"""What a batch at each plant uses and makes."""

from typing import NamedTuple

import numpy as np

from etnam_core.model.contents import Contents
from etnam_core.model.index import Index, matches


class Goods(NamedTuple):
    """A batch at `plant[i]` uses or makes `quantity[i]` of item `item[i]`. An *item* is a commodity at a node.

    The plants at one node share their items, since goods need no route from one of them to the next.
    """

    plant: np.ndarray
    item: np.ndarray
    quantity: np.ndarray
    commodity: np.ndarray  # [item]
    node: np.ndarray

    def names(self, model: Contents) -> np.ndarray:
        return model.commodities["commodity"][self.commodity] + ":" + model.nodes["node"][self.node]


class Batches(NamedTuple):
    inputs: Goods
    outputs: Goods
    resources: np.ndarray  # [plant, resource] what a batch uses


_NO_GOODS = Goods(*np.zeros((5, 0), np.int32))
NO_BATCHES = Batches(_NO_GOODS, _NO_GOODS, np.zeros((0, 0)))


def batches_of(model: Contents, index: Index) -> Batches:
    plant, row = matches(index.recipe_number, index.plant_recipe)  # each plant with each row of its recipe
    commodity, resource = index.recipe_commodity[row], index.recipe_resource[row]

    def goods(quantity: np.ndarray) -> Goods:
        own = (quantity > 0) & (commodity >= 0)
        pairs = np.column_stack([commodity, index.plant_node[plant]])[own]
        items, item = np.unique(pairs, axis=0, return_inverse=True)
        return Goods(plant[own], item.ravel(), quantity[own], *items.T.copy())

    uses, resources = model.recipes["uses"][row], np.zeros((len(model.plants), len(model.resources)))
    np.add.at(resources, (plant[resource >= 0], resource[resource >= 0]), uses[resource >= 0])
    return Batches(goods(uses), goods(model.recipes["makes"][row]), resources)
