"""How much a place need ever carry: some optimal plan keeps within these bounds, whichever projects are built.

Goods move for a demand, for a plant's input, or because a minimum or an opening stock forces them to.
docs/invest-method.md has the argument.
"""

import numpy as np

from etnam_core.model import Model, Role, scheduled, stock_loads


def most_moved(model: Model) -> np.ndarray:
    """[commodity] in its own unit, over all periods; inf if no bound is known. `model` has every project built."""
    forced = _forced(model)
    wanted = demanded(model, np.r_[model._needs.having(Role.DEMAND)]) + forced
    if not len(model.plants):
        return wanted
    index, count = model._index, int(model._index.recipe_number.max()) + 1
    goods, uses, makes = index.recipe_commodity >= 0, *np.zeros((2, count, len(wanted)))  # [recipe, commodity]
    for quantity, column in ((uses, "uses"), (makes, "makes")):
        np.add.at(quantity, (index.recipe_number[goods], index.recipe_commodity[goods]), model.recipes[column][goods])
    least, batches = (np.zeros(count) for _ in range(2))
    np.add.at(least, index.plant_recipe, scheduled(model, "plants", "minimum").sum(axis=0))
    np.add.at(batches, index.plant_recipe, scheduled(model, "plants", "capacity").sum(axis=0))
    # Each pass makes valid bounds of valid bounds, and settles one more tier of recipes.
    for _ in range(count + 1):
        moved = wanted + times(uses, batches[:, None]).sum(axis=0)
        batches = np.minimum(batches, least + _over(forced, uses).sum(axis=1) + _over(moved, makes).sum(axis=1))
    return moved


def demanded(model: Model, need: np.ndarray) -> np.ndarray:
    """[commodity] the most that these needs of demands can be given."""
    needs, amounts = model._needs, np.zeros(len(model.commodities))
    commodity, is_open = needs.commodity[need], np.isnan(needs.amount[need])
    if model._objective.is_flow:
        amounts[commodity] = np.inf
        return amounts
    np.add.at(amounts, commodity[~is_open], needs.amount[need][~is_open])
    if len(pooled := np.unique(commodity[is_open])):
        amounts[pooled] += np.nan_to_num(scheduled(model, "commodities", "open_amount")[:, pooled], nan=np.inf).sum(0)
    return amounts


def most_load(model: Model, table: str, moved: np.ndarray) -> np.ndarray:
    """[row of the table] in one period, given `most_moved`. A route loads a place at most once in a period."""
    if table == "plants":
        return _most_batches(model, moved)
    if table == "supplies":
        return moved[model._index.supply_commodity]
    if table == "stocks":
        return times(stock_loads(model), moved[:, None]).sum(axis=0)
    heaviest = model._rates.load.max(axis=(1, 2), initial=0.0)
    return np.full(len(getattr(model, table)), times(heaviest, moved).sum())


def times(factor: np.ndarray, bound: np.ndarray | float) -> np.ndarray:
    """Their product, in which 0 outweighs inf."""
    return factor * np.where(factor > 0, bound, 0.0)


def _over(amount: np.ndarray, quantity: np.ndarray) -> np.ndarray:
    return np.divide(amount, quantity, out=np.zeros(quantity.shape), where=quantity > 0)


def _most_batches(model: Model, moved: np.ndarray) -> np.ndarray:
    batches = scheduled(model, "plants", "minimum").max(axis=0)
    for goods, amounts in ((model._batches.inputs, _forced(model)), (model._batches.outputs, moved)):
        np.maximum.at(batches, goods.plant, amounts[goods.commodity[goods.item]] / goods.quantity)
    return batches


def _forced(model: Model) -> np.ndarray:
    """[commodity] enough of it to meet all the minimums by itself, and its opening stocks."""
    index, load = model._index, model._rates.load

    def minimums(table: str) -> np.ndarray:
        return scheduled(model, table, "minimum").sum(axis=0)

    lightest = np.where(load > 0, load, np.inf).min(axis=(1, 2), initial=np.inf)
    forced = sum(minimums(table).sum() for table in ("links", "nodes", "shared_limits")) / lightest
    forced += _over(minimums("stocks"), stock_loads(model)).sum(axis=1)
    np.add.at(forced, index.supply_commodity, minimums("supplies"))
    np.add.at(forced, index.stock_commodity.clip(0), model.stocks["initial"])
    return forced
