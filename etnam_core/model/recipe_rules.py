"""The rules on recipes, and on where a commodity comes from."""

from collections.abc import Collection, Mapping

import numpy as np

from etnam_core.errors import suggestion
from etnam_core.model.draft import Draft, Findings
from etnam_core.model.names import misspelt
from etnam_core.model.table import Columns
from etnam_core.model.time_rules import opening_commodities


def is_run(recipes: Columns, plants: Columns) -> np.ndarray:
    """[row of recipes] whether some plant has its recipe."""
    run = set(plants["recipe"].tolist())
    return np.array([name in run for name in recipes["recipe"]], bool)


def drawn_commodities(tables: Mapping[str, Columns]) -> set[str]:
    """Those that a demand, a recipe or a stock's minimum takes from supplies, opening stocks and plants."""
    demands, recipes, stocks = tables["demands"], tables["recipes"], tables["stocks"]
    kept = set(stocks["commodity"][(stocks["minimum"] > 0) | ("stocks.minimum" in tables["schedule"]["change"])])
    if "" in kept:
        kept = {*demands["commodity"], *recipes["commodity"]}
    return {*demands["commodity"][demands["origin"] == ""], *recipes["commodity"][recipes["uses"] > 0], *kept} - {""}


def check_recipe_rows(recipes: Draft, findings: Findings) -> None:
    has_commodity, has_resource = recipes["commodity"] != "", recipes["resource"] != ""
    message = "names both a commodity and a resource; give each a row of its own"
    findings.error_rows(recipes, np.flatnonzero(has_commodity & has_resource), "", message)
    message = "is blank, and so is resource; name what this row uses or makes"
    findings.error_rows(recipes, np.flatnonzero(~has_commodity & ~has_resource), "commodity", message)
    message = "a resource can only be used; put the figure under uses, as for machine hours or carbon"
    made = has_resource & ~has_commodity & (recipes["makes"] > 0)
    findings.error_rows(recipes, np.flatnonzero(made), "makes", message)


def check_idle_recipes(drafts: Mapping[str, Draft], drawn: Collection[str], findings: Findings) -> None:
    """For a model as it was typed. An edit may well leave a recipe with nothing to do."""
    recipes = drafts["recipes"]
    names, goods, makes = recipes["recipe"], recipes["commodity"], recipes["makes"] > 0
    first = {name: row for row, name in reversed(list(enumerate(names)))}
    busy = set(names[makes | (recipes["uses"] > 0)])
    message = "recipe {!r} uses and makes nothing; give what one batch takes under uses, and gives under makes"
    rows = sorted(row for name, row in first.items() if name not in busy)
    findings.error_rows(recipes, rows, "", lambda row: message.format(names[row]))

    # A by-product may be waste. But if all of a recipe's outputs are, a slip in one name would shut the plant.
    wanted = {*drafts["demands"]["commodity"], *drawn}
    useful = {name for name, good in zip(names[makes], goods[makes], strict=True) if good in wanted}
    listed = set(drafts["commodities"]["commodity"])
    for row in [row for row in np.flatnonzero(makes).tolist() if names[row] not in useful and goods[row]]:
        fault = f"no demand or recipe takes {goods[row]!r}, or anything else that {names[row]!r} makes"
        inputs = set(goods[(names == names[row]) & ~makes])
        hint = suggestion(goods[row], sorted(wanted - inputs))
        if goods[row] not in listed and hint and any(misspelt(goods[row], name) for name in wanted - inputs):
            findings.error(recipes.locate(row, "commodity"), f"{fault}{hint} If not, list it in commodities")
        else:
            findings.warn(recipes.locate(row, "commodity"), fault)


def check_supplied(drafts: Mapping[str, Draft], edited: bool, findings: Findings) -> None:
    """Whatever a demand or a plant draws must be supplied, held or made. An edit may stop the making."""
    demands, recipes = drafts["demands"], drafts["recipes"]
    goods, runs = recipes["commodity"], is_run(recipes.columns, drafts["plants"].columns)
    makes = recipes["makes"] > 0
    made = goods[makes | (recipes["uses"] == 0) if edited else makes & runs]
    stocked = dict.fromkeys([*drafts["supplies"]["commodity"].tolist(), *opening_commodities(drafts, edited), *made])
    makers = dict(zip(goods[makes], recipes["recipe"][makes], strict=True))
    sources = "add a supply" + " or an opening stock" * bool(len(drafts["stocks"]))
    sources += ", or a recipe that makes it" * bool(len(recipes))

    def hint(name: str, advice: str) -> str:
        if edited:
            return "; to close a supply, set its amount to 0"
        if name in makers:
            return f"; no plant runs its recipe {makers[name]!r}, so add a row to plants"
        if name == "default" and makers:
            return "; the recipes name their commodities, so add a commodity column here"
        return suggestion(name, stocked) or f"; {advice}"

    def no_origin(row: int) -> str:
        advice = hint(names[row], f"name the origin, or {sources}")
        return f"is blank, but commodity {names[row]!r} has no supply{advice}"

    def no_input(row: int) -> str:
        return f"nothing supplies, holds or makes {goods[row]!r}{hint(goods[row], sources)}"

    names = demands["commodity"]
    rows = [row for row in np.flatnonzero(demands["origin"] == "").tolist() if names[row] not in stocked]
    findings.error_rows(demands, rows, "origin", no_origin)
    used = np.flatnonzero(runs & (recipes["uses"] > 0) & (goods != "")).tolist()
    findings.error_rows(recipes, [row for row in used if goods[row] not in stocked], "commodity", no_input)
