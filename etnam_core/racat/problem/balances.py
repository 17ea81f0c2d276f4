"""What every column of a need takes of the rows, whichever way it goes. A batch or a minimum is only this."""

import numpy as np

from etnam_core.model import MINIMUMS, Model, Role, Sparse, layout_of

Entries = tuple[np.ndarray, np.ndarray, np.ndarray | float]  # the need, row and value of each


def fixed_entries(model: Model) -> Sparse:
    """[need, limit]"""
    layout, needs = layout_of(model), model._needs
    number = np.arange(len(needs.role))
    inputs, least = number[needs.having(Role.INPUT)], number[needs.role >= Role.MINIMUM]
    parts: list[Entries] = [
        (inputs, layout.rows("inputs").start + np.arange(len(inputs)), -1.0),
        (least, layout.limits - len(least) + np.arange(len(least)), 1.0),
        *_of_batches(model),
        *_of_deliveries(model),
    ]
    need, row, value = (
        np.concatenate(part) for part in zip(*(np.broadcast_arrays(*each) for each in parts), strict=True)
    )
    order = np.argsort(need, kind="stable")
    return Sparse(np.searchsorted(need[order], np.arange(len(number) + 1)), row[order], value[order], layout.limits)


def batch_places(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The need, place and load of each batch at its own plant, and at each resource that it uses."""
    layout, needs, uses = layout_of(model), model._needs, model._batches.resources
    own = np.arange(len(needs.role))[needs.having(Role.BATCH)]
    plant, first = needs.of[own], needs.period[own].astype(np.int64) * layout.places
    batch, resource = np.nonzero(uses[plant])
    place = first + layout.first_place["plants"] + plant, first[batch] + layout.first_place["resources"] + resource
    return np.append(own, own[batch]), np.concatenate(place), np.append(np.ones(len(own)), uses[plant[batch], resource])


def _of_batches(model: Model) -> list[Entries]:
    layout, (need, place, load) = layout_of(model), batch_places(model)
    first, counting = layout.incidence.first.astype(np.int64), layout.incidence.row
    whose, at = Sparse(first, counting, np.zeros(0), layout.limits).entries(place)
    parts: list[Entries] = [(need[whose], counting[at], np.where(layout.is_minimum[counting[at]], -1, 1) * load[whose])]
    batches = model._needs.having(Role.BATCH)
    period = np.arange((batches.stop - batches.start) // max(len(model.plants), 1)).repeat
    for name, sign in (("inputs", 1), ("outputs", -1)):
        goods = getattr(model._batches, name)
        t = period(len(goods.plant))
        plant, item, quantity = (np.resize(part, len(t)) for part in goods[:3])
        row = layout.rows(name).start + t * len(goods.node) + item
        parts.append((batches.start + t * len(model.plants) + plant, row, sign * quantity))
    return parts


def _of_deliveries(model: Model) -> list[Entries]:
    """What reaches a demand counts toward its minimum, and makes room under each share of its commodity."""
    layout, needs = layout_of(model), model._needs
    whole, least = needs.whole(), np.full(len(needs.role), -1)
    rows = layout.rows(f"{MINIMUMS[-1].name}_load")
    least[needs.of[needs.having(MINIMUMS[-1].role)]] = np.arange(rows.start, rows.stop)
    parts: list[Entries] = [(np.flatnonzero(least[whole] >= 0), least[whole][least[whole] >= 0], -1.0)]
    _, _, rule, counts = layout.incidence
    for limit in np.flatnonzero(np.isfinite(model.shared_limits["share"])):
        row = layout.rows("share").start + limit
        need = np.flatnonzero((needs.row[whole] >= 0) & counts[needs.commodity, rule[row]])
        parts.append((need, row, -model.shared_limits["share"][limit] * model._rates.weight[needs.commodity[need]]))
    return parts
