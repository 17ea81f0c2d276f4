"""How a report spells a study's factors and their levels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from etnam_core.model import LIMITS, as_text, change_of
from etnam_core.words.figures import (
    TIMES,
    clipped,
    listed,
    short_figure,
)

from ..results.effects import Outcomes, sizes
from ..study import EditFields, Factor

_ROW_NOUNS = {
    **{"links": "link", "nodes": "node", "resources": "resource", "demands": "demand", "modes": "mode"},
    **{"supplies": "supply", "tariffs": "tariff", "shared_limits": "shared limit", "stocks": "stock"},
    **{"plants": "plant"},
}
_VERBS = {"scale": "multiplies", "add": "adds to", "set": "sets"}


def operation(factor: Factor) -> str | None:
    """The key of the edit that a numeric factor's levels fill in."""
    if factor.kind != "numbers":
        return None
    first, last = factor.levels[0].edits[0], factor.levels[-1].edits[0]
    return next((key for key in _VERBS if first.get(key) != last.get(key)), None)


def level_name(factor: Factor, level: int) -> str:
    label = factor.levels[level].label
    if not isinstance(label, float):
        return clipped(str(factor.levels[level]), 60)
    # Enough digits to tell neighbouring levels apart.
    near = {other.label for other in factor.levels[max(level - 1, 0) : level + 2] if isinstance(other.label, float)}
    digits = next((n for n in (3, 4, 6, 9) if len({short_figure(value, n) for value in near}) == len(near)), 12)
    if len(factor.levels) > 100 or float(f"{label:.6g}") == label:
        digits = 4 if len(factor.levels) > 100 else 6
    lead = {"scale": TIMES, "add": "+" if label >= 0 else ""}.get(operation(factor) or "", "")
    return lead + short_figure(label, digits)


def level_words(outcomes: Outcomes, run: int, factors: Sequence[int]) -> str:
    """The run's levels of these factors, as in "bridge = closed, wagons = 60"."""
    chosen = ((outcomes.factors[at], int(outcomes.levels[at][run])) for at in factors)
    return ", ".join(f"{factor.name} = {level_name(factor, level)}" for factor, level in chosen)


def level_names(factor: Factor, levels: Sequence[int]) -> str:
    """Numbers at one end of the range are named by where they begin."""
    if factor.kind == "numbers" and len(levels) > 1:
        order = np.argsort(sizes(factor)).tolist()
        for end, beyond in ((order, "below"), (order[::-1], "above")):
            if set(end[: len(levels)]) == set(levels):
                return f"{level_name(factor, end[len(levels) - 1])} or {beyond}"
    return listed([level_name(factor, level) for level in levels], 3)


def meaning(factor: Factor) -> str:
    """What the factor does to the model."""
    edits = factor.levels[-1].edits
    if factor.kind not in ("numbers", "values", "each") or not edits:
        return "one of " + listed([clipped(str(level), 30) for level in factor.levels], 6)
    edit = edits[0]
    if factor.kind == "each":
        done = "removed" if "remove" in edit else f"with its {edit['change'].partition('.')[2]} {_changed(edit)}"
        return f"one {row_noun(factor)} at a time, {done}{during_clause(edit.get('during'))}"
    if edit.get("during") != factor.levels[0].edits[0].get("during") or "remove" in edit:
        done = (
            f"{edit['remove']} are removed" if "remove" in edit else f"{edit['change']} is {_changed(edit) or 'copied'}"
        )
        return clipped(f"the periods in which {done}{where_clause(edit.get('where', {}))}", 160)
    table, _, column = edit["change"].replace("_", " ").partition(".")
    what = (
        column if table in ("productivities", "payloads") else f"the {column} of {table}" if column else f"the {table}"
    )
    picked = where_clause(edit.get("where", {})) + during_clause(edit.get("during"))
    return clipped(f"{_VERBS[operation(factor) or 'set']} {what}{picked}", 160)


def row_noun(factor: Factor) -> str:
    """What the levels of an `each` factor are."""
    if factor.column:
        return clipped(factor.column.replace("_", " "), 40)
    edit = factor.levels[-1].edits[0]
    return _ROW_NOUNS.get(str(edit.get("remove") or edit["change"]).partition(".")[0].lower(), "row")


def is_loss(factor: Factor) -> bool:
    edit = factor.levels[-1].edits[0]
    limit = str(edit.get("change")).lower() in (
        "nodes.through",
        *(change_of(kind.table, kind.column) for kind in LIMITS),
    )
    return "remove" in edit or (limit and 0 in (edit.get("set"), edit.get("scale")) and not edit.get("add"))


def _changed(edit: EditFields) -> str:
    words = {"set": "set to", "scale": "multiplied by", "add": "changed by"}
    return " and ".join(f"{words[key]} {clipped(str(edit[key]), 30)}" for key in words if key in edit)


def where_clause(where: Mapping[str, Any]) -> str:
    """The rows that an edit picks, to follow what it changes."""
    picked = " and ".join(f"{column} is {_matched(value)}" for column, value in where.items())
    return picked and f" where {picked}"


def during_clause(span: Any) -> str:
    return f" during {as_text(span)}" if span else ""


def _matched(value: Any) -> str:
    if isinstance(value, Mapping) and "like" in value:
        return f"like {_matched(value['like'])}"
    if isinstance(value, Mapping):
        return " and ".join(f"at {'least' if key == 'min' else 'most'} {as_text(end)}" for key, end in value.items())
    return " or ".join(as_text(one) or "blank" for one in (value if isinstance(value, list) else [value]))
