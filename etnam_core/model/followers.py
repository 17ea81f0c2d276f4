"""What goes with an edited row: the numbers that follow its own, and the rows that mention it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model.complete import link_ends
from etnam_core.model.draft import text_array
from etnam_core.model.edit_syntax import Edit
from etnam_core.model.rescheduling import drop_unscheduled, remove_rows, write
from etnam_core.model.variant import Variant, among

# A stored study must go on, so `stored` refuses nothing. `off` is how releases up to 0.2.0 applied edits.
Following = Literal["typed", "stored", "off"]


class Follower(NamedTuple):
    """A number that stands in for another in some rows, as a tariff does for a toll, and follows it when it is scaled.

    Its rows belong to those leading rows whose `name` they have under `refers`.
    """

    table: str
    column: str
    refers: str
    name: str

    @property
    def change(self) -> str:
        return f"{self.table}.{self.column}"


FOLLOWERS = {
    "demands.amount": Follower("commodities", "open_amount", "commodity", "commodity"),
    "links.toll": Follower("tariffs", "toll", "link", "id"),
    "commodities.shortfall_penalty": Follower("demands", "shortfall_penalty", "commodity", "commodity"),
}


def follower_of(edit: Edit) -> Follower | None:
    return FOLLOWERS.get(f"{edit.table}.{edit.column}") if _is_relative(edit) else None


def follow(variant: Variant, edit: Edit, rows: np.ndarray, edits: Sequence[Edit], following: Following) -> bool:
    """Move what follows the `rows` of `edit`, which is one of `edits`. False if there is nothing."""
    if following == "off" or (follower := follower_of(edit)) is None:
        return False
    leaders, table = variant.tables[edit.table], variant.tables[follower.table]
    names, values, owners = leaders[follower.name], table[follower.column], table[follower.refers]
    moving = ~np.isnan(values)
    if not moving.any():
        return False
    sparing = []
    for other in edits:  # whoever moves both by hand does not mean to move one twice
        is_same = (other.table, other.column) == (follower.table, follower.column)
        if is_same and _is_relative(other) and edit.scope.startswith(other.scope):
            if other.during in ("", edit.during):
                moving &= ~variant.matching(other)
            else:
                sparing.append(other)

    add = edit.add
    if edit.table == "demands":
        if add and edit.scale == 1:  # open pairs have no amounts of their own to add to
            return False
        is_open, add = np.isnan(leaders["amount"]), 0.0
        rows, left_out = rows & is_open, among(owners, names[is_open & ~rows])
        split = moving & left_out & among(owners, names[rows]) & (values * edit.scale != values)
        if split.any() and following == "typed":
            raise InputError.at(
                edit.place,
                f"where picks only some of the open pairs of {owners[split][0]!r}, which share one open_amount; "
                "pick them all to scale it, or add amount = { min = 0 } to where to scale the fixed pairs alone",
            )
        moving &= ~left_out
    moving &= among(owners, names[rows])
    if moving.any():
        # A discount may be more than a low tariff.
        moved = np.maximum(edit.scale * values + add, 0.0)
        own = replace(edit, table=follower.table, column=follower.column, source=follower.column, add=add)
        write(variant, own, moving, np.where(moving, moved, values), least=0.0, sparing=sparing)
    return bool(moving.any())


def _is_relative(edit: Edit) -> bool:
    """Whether it works a column out from its own values."""
    return edit.action == "change" and edit.value is None and edit.source == edit.column


def drop_mentions(variant: Variant) -> None:
    """A link takes its tariffs with it, a shared limit its place in the links' lists, and others their plants.

    This is done after the last edit, since a later one may put the row back.
    """
    tables = variant.tables
    if len(tables["tariffs"]["link"]) and (links := _gone(variant, "links", "id")):
        remove_rows(variant, "tariffs", np.array([link in links for link in tables["tariffs"]["link"]], bool))
    if variant.removed and len(tables["plants"]["node"]):
        _drop_plants(variant)
    drop_unscheduled(variant)
    if limits := _gone(variant, "shared_limits", "limit"):
        cells = tables["links"]["shared_limits"].tolist()
        left = {cell: "|".join(name for name in cell.split("|") if name.strip() not in limits) for cell in set(cells)}
        variant.put("links", "shared_limits", text_array(map(left.__getitem__, cells)))


def _drop_plants(variant: Variant) -> None:
    """A commodity takes the recipes that name it. A node that links still touch, or a commodity that is still in
    demand, has only lost its row."""
    tables = variant.tables
    commodities = set(_gone(variant, "commodities", "commodity")).difference(tables["demands"]["commodity"])
    lines = list(zip(tables["recipes"]["recipe"], tables["recipes"]["commodity"], strict=True))
    recipes = {recipe for recipe, commodity in lines if commodity in commodities}
    if recipes:
        remove_rows(variant, "recipes", np.array([recipe in recipes for recipe, _ in lines]))
    recipes.update(_gone(variant, "recipes", "recipe"))
    nodes = set(_gone(variant, "nodes", "node")).difference(link_ends(tables["links"]))
    plants = zip(tables["plants"]["node"], tables["plants"]["recipe"], strict=True)
    if (lost := np.array([node in nodes or recipe in recipes for node, recipe in plants])).any():
        remove_rows(variant, "plants", lost)


def _gone(variant: Variant, table: str, key: str) -> Collection[str]:
    return variant.removed[table].difference(variant.tables[table][key]) if table in variant.removed else ()
