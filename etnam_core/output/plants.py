"""What the batches at each plant use, make and discard."""

import numpy as np
import pyarrow as pa

from etnam_core.model import Model, Outcome, period_count
from etnam_core.output.arrow import coded, coded_or_null, numbers
from etnam_core.output.names import names_of
from etnam_core.output.routes import sums_by_cell
from etnam_core.output.totals import batches, made_and_surplus


def surplus_weights(model: Model, outcome: Outcome) -> np.ndarray:
    """[period, plant]"""
    goods, weights = model._batches.outputs, np.zeros((period_count(model), len(model.plants)))
    surplus = made_and_surplus(model, outcome)[1] * model._rates.weight[goods.commodity[goods.item]]
    np.add.at(weights.T, goods.plant, surplus.T)
    return weights


def plant_flow_columns(model: Model, outcome: Outcome) -> dict[str, pa.Array]:
    """A row for each period, plant that works in it, and commodity or resource of its recipe."""
    (inputs, outputs, resources), names, count = model._batches, names_of(model), len(model.commodities)
    working, resource = np.nonzero(resources)
    plant = np.concatenate([inputs.plant, working, outputs.plant], dtype=np.intp)
    # Resources are numbered after the commodities.
    what = np.concatenate([inputs.commodity[inputs.item], count + resource, outputs.commodity[outputs.item]])
    quantity, run = np.append(inputs.quantity, resources[working, resource]), batches(model, outcome)[:, plant]
    figures, first_output = np.zeros((3, *run.shape)), len(quantity)
    figures[0, :, :first_output] = run[:, :first_output] * quantity
    figures[1:, :, first_output:] = made_and_surplus(model, outcome)

    period, entry = np.nonzero(run > 0)
    shape = len(run), max(len(model.plants), 1), max(count + len(model.resources), 1)
    cell = np.ravel_multi_index((period, plant[entry], what[entry]), shape)
    cell, sums = sums_by_cell(cell, int(np.prod(shape)), *figures[:, period, entry])
    period, plant, what = np.unravel_index(cell, shape)
    return {
        "node": coded(names.node, model._index.plant_node[plant]),
        "recipe": coded(names.recipe, names.plant_recipe[plant]),
        "commodity": coded_or_null(names.commodity, np.where(what < count, what, -1)),
        "resource": coded_or_null(names.resource, what - count),
        **dict(zip(("used", "made", "surplus"), map(numbers, sums), strict=True)),
        "period": names.periods(period),
    }
