"""The columns, files and sheets that hold data and have no effect.

Those that were probably meant to count stop the reading, and one warning names the rest. Until a model is `settled`,
that warning holds both kinds, since a study or an edit may yet turn out to use them.
"""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, takewhile, zip_longest
from pathlib import PurePath
from typing import Literal

import numpy as np

from etnam_core.errors import InputError, Problem, suggestion
from etnam_core.model.cells import column_key
from etnam_core.model.contents import Contents, M
from etnam_core.model.objectives import objective_kind
from etnam_core.model.other_words import (
    are_numbers,
    columns_in_use,
    could_fill,
    is_like_period,
    is_opposite,
    is_own_to_gis,
    is_unit,
    is_version,
    meant_column,
    only_describes,
    rule_in,
)
from etnam_core.model.recipe_rules import drawn_commodities, is_run
from etnam_core.model.schema import INPUT_TABLES, TABLES
from etnam_core.model.table import is_all_blank

_MOST_GUESSES = 4  # each takes a sentence
_MOST_LETTERS = 400  # of the names of the rest
_LONGEST_NAME = 60
_MOST_STOPS = 20
_NEW_DEMAND = ("demands", "destination")  # which an edit that appends a demand must give

# Where a model's settings are.
TOML, SHEET, CALL = "model.toml", "the model sheet", "the call of from_tables"
# Without these, an unknown column of numbers may be one of them in another language.
_EXPECTED = {
    "links": "capacity toll",
    "lanes": "rate",
    "supplies": "amount price",
    "resources": "inventory price",
    "shared_limits": "capacity",
    "stocks": "capacity holding_cost initial",
    "recipes": "uses makes",
    "plants": "capacity cost",
}
_STAND_INS = {("links", "toll"): "rate", ("shared_limits", "capacity"): "share minimum"}  # which do as well
_SAME_ROW = {"links": ("from", "to", "mode"), "demands": ("commodity", "origin", "destination")}

Use = tuple[str, str]  # a table and the key of a column
Tables = Mapping[str, Mapping[str, np.ndarray]]


@dataclass(frozen=True)
class Unused:
    kind: Literal["column", "file", "sheet", "setting"]
    name: str
    source: str  # the table's place, the file's path, or the path of the sheet's workbook
    table: str = ""  # of a column
    guess: str = ""  # a whole message, which says what was probably meant
    remark: str = ""
    needs: Use | None = None  # what an edit must read or write to give it an effect
    stops: bool = False  # whether it may make the answer wrong

    @property
    def label(self) -> str:
        return f"{self.table}.{self.name}" if self.kind == "column" else self.name


@dataclass(frozen=True, eq=False, repr=False)
class _Warning(Problem):
    """Keeps what it is about, so that it can be worded again without what a study turns out to use."""

    items: tuple[Unused, ...] = ()
    home: str = ""  # of the settings, if the format has any
    listed: Sequence[str] = ()  # the labels there

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and (self.place, self.message) == (other.place, other.message)

    __hash__ = Problem.__hash__


def _given(tables: Tables, table: str, name: str) -> bool:
    return table in tables and not is_all_blank(tables[table][name], INPUT_TABLES[table][name].blank)


def _varies_within(columns: Mapping[str, np.ndarray], key: Sequence[str], name: str) -> bool:
    rows = set(zip(*(columns[one].tolist() for one in (*key, name)), strict=True))
    return len(rows) > len({row[:-1] for row in rows})


def unused_columns(table: str, tables: Tables, source: str, objective: str, timed: bool) -> Iterator[Unused]:
    """The table's labels that hold anything. A known column that is blank throughout counts as absent."""
    labels = {name: values for name, values in tables[table].items() if name not in INPUT_TABLES[table] and any(values)}
    absent = [name for name in columns_in_use(table, timed) if labels and not _given(tables, table, name)]
    lacking = [name for name in _EXPECTED.get(table, "").split() if name in absent]
    lacking = [name for name in lacking if set(_STAND_INS.get((table, name), "").split()) <= set(absent)]
    if table == "demands" and objective_kind(objective).earns and "price" in absent:
        lacking.append("price")
    costs = [("links", "toll"), ("links", "vehicle_toll"), ("tariffs", "toll"), ("resources", "price")]
    costs += [("links", "rate"), ("nodes", "handling_cost"), ("plants", "cost")]
    is_free = objective_kind(objective).in_money and not any(_given(tables, *cost) for cost in costs)
    is_bare = table == "links" and ("capacity" in absent or is_free)
    needs_distance = _given(tables, "modes", "speed") and not _given(tables, "links", "hours")
    if table == "links" and "distance" in absent and (needs_distance or "productivities" in tables):
        lacking.append("distance")
    is_converted = _given(tables, "commodities", "units_per_ton") or "payloads" in tables
    has_own_units = is_converted and table in ("demands", "supplies")
    edited = "links" if table == "lanes" else table
    is_by_period = not timed and "amount" in lacking and sum(map(is_like_period, labels)) > 1
    for name, values in labels.items():
        cells = dict.fromkeys(values.tolist())
        meant = meant_column(name, [column for column in absent if could_fill(table, column, cells)], table)
        guess, remark, stops = "", "", False
        if is_own_to_gis(name) or (name == "travel_time" and "osmid" in labels):
            stops = meant == "distance" and needs_distance
        elif meant:
            is_ignored = (table, meant) == ("demands", "price") and not objective_kind(objective).earns
            stops = meant not in ("id", "x", "y") and not is_ignored
        elif is_by_period and is_like_period(name):
            stops, remark = True, "a column for each period needs the setting periods"
        elif has_own_units and is_unit(name) and not _varies_within(tables[table], ["commodity"], name):
            pass
        elif remark := rule_in(table, name, cells, timed):
            stops = True
        elif is_version(name, table) and table in _SAME_ROW and _varies_within(tables[table], _SAME_ROW[table], name):
            stops, remark = True, "a pair has rows for several versions or dates, and all would count"
        elif lacking and are_numbers(cells) and (is_bare or not only_describes(name)):
            stops, either = True, " or ".join(map(repr, lacking))
            guess = f"column {_quoted(name)} is unknown and holds numbers, and no row has {either}; is it that?"
        if meant:
            guess = f"column {_quoted(name)} is unknown; did you mean {meant!r}?"
            guess += " That is its opposite: true for a one-way link." * is_opposite(name, meant)
        if (
            not timed
            and (later := meant_column(name, INPUT_TABLES[table].timed_columns))
            and could_fill(table, later, cells)
        ):
            guess += f" In a model with the setting periods, it may be {later!r}." * bool(guess)
            remark = remark or f"in a model with the setting periods, it may be {later}"
        yield Unused("column", name, source, table, guess, remark, (edited, column_key(name)), stops)


def idle_columns(tables: Tables, sources: Mapping[str, str], capacity_unit: str) -> Iterator[Unused]:
    """Known columns that count under no objective, for want of something else. `tables` are complete."""

    def idle(table: str, name: str, remark: str, needs: Use | None, stops: bool = True) -> Iterator[Unused]:
        if _given(tables, table, name):
            yield Unused("column", name, sources.get(table, table), table, remark=remark, needs=needs, stops=stops)

    if not _given(tables, "productivities", "resource") and not _given(tables, "recipes", "resource"):
        for name in ("inventory", "price", "total"):
            yield from idle("resources", name, "there are no productivities", ("productivities", "resource"))
    if not _given(tables, "links", "distance"):
        yield from idle("links", "condition", "no link has a distance", ("links", "distance"), stops=False)
        remark = "it is for each unit of distance, and no link has a distance; money for each ton goes under toll"
        yield from idle("links", "rate", remark, ("links", "distance"))
        for name in ("productivity", "payload", "round_trip"):
            yield from idle("productivities", name, "no link has a distance", ("links", "distance"))
    if not _given(tables, "stocks", "node") and not _given(tables, "links", "transit"):
        remark = "with no stocks and no transit, goods arrive in the period in which they are drawn"
        yield from idle("commodities", "shelf_life", remark, ("links", "transit"), stops=False)
    if capacity_unit == "tons":
        remark = 'capacities are in tons, unless you set capacity_unit = "vehicles"'
        yield from idle(
            "payloads",
            "payload",
            remark,
            None,
            _given(tables, "links", "capacity") or _given(tables, "nodes", "capacity"),
        )

    demands, commodities, supplies, limits = (
        tables[name] for name in ("demands", "commodities", "supplies", "shared_limits")
    )
    pooled = set(demands["commodity"][np.isnan(demands["amount"])])
    if names := [name for name in commodities["commodity"][commodities["open_amount"] > 0] if name not in pooled]:
        remark = f"{names[0]!r} has no open pair to carry it, which is a demand with a blank amount"
        yield from idle("commodities", "open_amount", remark, _NEW_DEMAND)
    if len(supplies["node"]):
        undrawn = set(demands["commodity"]) - drawn_commodities(tables)
        for name in ("amount", "price", "total"):
            if names := [
                one for one in supplies["commodity"][supplies[name] != TABLES["supplies"][name].blank] if one in undrawn
            ]:
                remark = f"only a demand with a blank origin draws on a supply, and {names[0]!r} has none"
                yield from idle("supplies", name, remark, _NEW_DEMAND)
    if len(limits["limit"]):
        listed = {name for cell in set(tables["links"]["shared_limits"].tolist()) for name in cell.split("|")}
        for column in ("capacity", "minimum", "share"):
            given = limits["limit"][limits[column] != TABLES["shared_limits"][column].blank]
            if names := [name for name in given if name not in listed]:
                remark = f"no link lists {names[0]!r} under shared_limits"
                yield from idle("shared_limits", column, remark, ("links", "shared_limits"))
    # A slip in one row's name makes a recipe of its own, and leaves the real one without that input.
    for name in tables["recipes"]["recipe"][~is_run(tables["recipes"], tables["plants"])][:1]:
        hint = suggestion(name, tables["plants"]["recipe"]) or "; add a row to the table plants"
        yield from idle("recipes", "recipe", f"no plant runs {name!r}{hint}", ("plants", "recipe"))
    if name := _made_in_vain(tables):
        remark = f"only a demand with a blank origin draws on a plant, and {name!r} has none"
        yield from idle("recipes", "makes", remark, _NEW_DEMAND)


def _made_in_vain(tables: Tables) -> str:
    """A commodity that its demands take from a plant's node by name, and so for nothing. Blank if there is none."""
    demands, recipes, plants = tables["demands"], tables["recipes"], tables["plants"]
    made = set(recipes["commodity"][is_run(recipes, plants) & (recipes["makes"] > 0)]) - drawn_commodities(tables)
    sites, pairs = set(plants["node"]), zip(demands["commodity"], demands["origin"], strict=True)
    return next((name for name, origin in pairs if name in made and origin in sites), "")


def setting_line(key: str, value: bool | list[str], home: str) -> str:
    """As it is typed where the model's settings are."""
    if home == CALL:
        return f"{key}={value!r}"
    if home == SHEET:
        return f"{key} | {', '.join(value) if isinstance(value, list) else json.dumps(value)}"
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"


def settled(model: M) -> M:
    """Raises InputError if anything that was probably meant to count still has no effect."""
    stopping = [item for item in unused_in(model) if item.stops]
    if not stopping or not (home := _told(model)[0].home):
        return model
    problems = [Problem(_place(item), item.guess or _without_effect(item)) for item in stopping[:_MOST_STOPS]]
    if len(stopping) > _MOST_STOPS:
        problems.append(Problem("", f"and {len(stopping) - _MOST_STOPS:,} more like these"))
    if names := [item.label for item in stopping if item.kind != "setting"]:
        # A sheet takes any number of such rows. Elsewhere the line takes the place of the one that is there.
        listed = () if home == SHEET else _told(model)[0].listed
        line = setting_line("labels", list(dict.fromkeys([*listed, *names])), home)
        where = f"as a row of two cells in {home}" if home == SHEET else f"in {home}"
        them = "it" if len(names) == 1 else "them"
        problems.append(Problem("", f"if the answer is meant to ignore {them}, put this {where}: {line}"))
    with explaining(without(model, lambda item: item.stops).warnings):
        raise InputError(problems)


def _without_effect(item: Unused) -> str:
    return f"{item.kind} {_quoted(item.name)} would have no effect: {item.remark}"


def unused_warnings(items: Sequence[Unused], home: str = "", listed: Sequence[str] = ()) -> list[Problem]:
    """One warning, or none. `listed` are the labels in the settings at `home`."""
    advice = f"Names listed under labels in {home} get no warning" if home else ""
    guessed = [item for item in items if item.guess][:_MOST_GUESSES]
    rest = [item for item in items if item not in guessed]
    place = _shared([*map(_place, guessed), *map(_holder, rest)])
    sentences = [": ".join(filter(None, (_within(place, _place(item)), item.guess))) for item in guessed]
    if rest:
        verb, them = ("is", "it") if len(rest) == 1 else ("are", "them")
        sentences.append(
            f"{'Also, ' * bool(guessed)}{_listed(rest, place)} {verb} not used, and the answer ignores {them}."
        )
    return [_Warning(place, " ".join([*sentences, advice]).strip(), tuple(items), home, listed)] if items else []


def _within(place: str, part: str) -> str:
    return part.removeprefix(place).lstrip("/\\, ") if place else part


def _place(item: Unused) -> str:
    return f"{item.source}, sheet {item.name}" if item.kind == "sheet" else item.source


def _holder(item: Unused) -> str:
    return _folder(item.source) if item.kind == "file" else item.source


def _folder(path: str) -> str:
    return str(PurePath(path).parent) if len(PurePath(path).parts) > 1 else ""


def _quoted(name: str) -> str:
    return repr(name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}...")


def _listed(items: Sequence[Unused], place: str) -> str:
    """The tables take turns, so that a wide one hides no other."""
    groups: dict[tuple[str, str], list[Unused]] = {}
    for item in sorted(items, key=lambda item: not (item.guess or item.remark)):
        groups.setdefault((item.kind, _holder(item)), []).append(item)
    shown: dict[tuple[str, str], list[str]] = {group: [] for group in groups}
    room = _MOST_LETTERS
    for item in filter(None, chain.from_iterable(zip_longest(*groups.values()))):
        names = shown[item.kind, _holder(item)]
        if room > 0 or not names:
            names.append(_quoted(item.name) + (f" ({item.remark})" if item.remark else ""))
            room -= len(names[-1]) + 2
    parts = []
    for (kind, holder), names in shown.items():
        more = len(groups[kind, holder]) - len(names)
        inner = _within(place, holder)
        listed = ", ".join(names) + (f" and {more:,} more" if more else "")
        parts.append(f"{kind}{'s' * (len(names) + more > 1)} {listed}" + (f" in {inner}" if inner else ""))
    return ", and ".join(parts)


def _shared(places: Sequence[str]) -> str:
    """The longest start that they have in common and that ends with a whole folder or file."""
    steps = [re.split(r"(?=[/\\]|, sheet )", place) for place in places]
    return "".join(step[0] for step in takewhile(lambda step: len(set(step)) == 1, zip(*steps, strict=False)))


def _told(model: Contents) -> list[_Warning]:
    return [warning for warning in model.warnings if isinstance(warning, _Warning)]


def unused_in(model: Contents) -> list[Unused]:
    """What the user has neither listed nor used."""
    return [item for warning in _told(model) for item in warning.items]


def with_unused(model: M, items: Sequence[Unused], home: str, listed: Sequence[str]) -> M:
    """The model with a warning about these, in place of the one that it had."""
    others = [warning for warning in model.warnings if not isinstance(warning, _Warning)]
    return replace(model, warnings=(*others, *unused_warnings(items, home, listed)))


def without(model: M, is_used: Callable[[Unused], bool]) -> M:
    """The model with no warning about what is used after all."""
    left = [item for item in unused_in(model) if not is_used(item)]
    if len(left) == len(unused_in(model)):
        return model
    return with_unused(model, left, _told(model)[0].home, _told(model)[0].listed)


def using(model: M, uses: Collection[Use]) -> M:
    """The model with no warning about the columns that have an effect once edits name `uses`."""
    return without(model, lambda item: item.needs in uses)


@contextmanager
def explaining(warnings: Iterable[Problem]) -> Iterator[None]:
    """Give an InputError the warnings about unused data, since a misnamed column or file is often its cause."""
    try:
        yield
    except InputError as error:
        error.warnings = error.warnings or tuple(warning for warning in warnings if isinstance(warning, _Warning))
        raise
