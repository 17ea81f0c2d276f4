"""The rules on names: none is repeated, and each refers to something.

Links define nodes and modes, and demands and recipes define commodities. The tables `nodes`, `modes`, `commodities` and
`resources` may define more. Every other mention is a reference.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import chain, islice

import numpy as np

from etnam_core.errors import suggestion
from etnam_core.model.cells import SHEET_ERROR
from etnam_core.model.draft import MOST_ERRORS_ALIKE, Draft, Findings
from etnam_core.model.methods import ALL
from etnam_core.model.schema import INPUT_TABLES, NAME_KINDS, TABLES, columns_naming
from etnam_core.model.table import Column

_MOST_COMPARISONS = 20_000
# What programs write for a missing value. The second kind may also be a name: NA is Namibia, and None is near Turin.
_MISSING = {"nan", "NaN", "NaT", "NULL", "null", "(null)", "<Null>", "<null>", "<NA>", "N/A", "n/a", "\\N", "(blank)"}
_PERHAPS_MISSING = {"NA", "NAN", "None", "NONE", "Null", "undefined", "-", "--", "?"}
# In names that stand between NULs: accents, gaps that part no two numbers, a last .0 or dot, and leading zeros.
_SLIGHT = re.compile(
    r"[\u0300-\u036f]|(?<!\d)\s+|\s+(?!\d)|(?<=[a-z])[-_.](?=[ a-z])|\.0*(?=\0)|(?<=\0)0+(?=\d+(?:\.0*)?\0)"
)


def check_names(
    drafts: Mapping[str, Draft], stars: np.ndarray, capacity_unit: str, edited: bool, findings: Findings
) -> None:
    """An edit may leave a name unused, as when it removes a node's last link; in a file that hints at a mistake."""
    for draft in drafts.values():
        if draft.name == "recipes":  # one row may use a commodity and another make it, as with scrap
            for column in ("uses", "makes"):
                check_repeats(draft.take(np.flatnonzero(draft[column] > 0)), findings)
        elif draft.name not in ("demands", "supplies", "schedule"):
            check_repeats(draft, findings)
    if not edited:  # an edit may give two tiers one price
        _check_same_supplies(drafts["supplies"], findings)
    if not findings.unread & {"links", "nodes"}:
        _check_nodes(drafts, edited, findings)
    if not findings.unread & {"links", "modes"}:
        modes = _defined(drafts["links"], drafts["modes"], "mode", edited, findings)
        _check_references(drafts, "mode", modes, _unknown("link", "mode", modes), findings)
    if not findings.unread & {"demands", "recipes", "commodities"}:
        commodities = _defined(_commodity_users(drafts), drafts["commodities"], "commodity", edited, findings)
        users = "demand or recipe" if len(drafts["recipes"]) else "demand"
        _check_references(drafts, "commodity", commodities, _unknown(users, "commodity", commodities), findings)
    if not edited and "resources" not in findings.unread:
        _check_fleet_names(drafts["productivities"], drafts["resources"], findings)
    # Without a table of resources, the productivities and recipes imply one.
    if resources := dict.fromkeys(drafts["resources"]["resource"]):
        _check_references(drafts, "resource", resources, "{!r} is not among the resources", findings)
    for kind in NAME_KINDS:
        if kind not in ("node", "mode", "commodity", "resource"):
            _check_plain_references(drafts, kind, findings)
    if capacity_unit == "vehicles" and not findings.unread & {"productivities", "payloads"}:
        plain = drafts["productivities"].take(np.flatnonzero(~stars.any(axis=0)))  # a row with * creates no method
        _check_payloads(plain, drafts["payloads"], edited, findings)


def _commodity_users(drafts: Mapping[str, Draft]) -> Draft:
    """The commodities of the demands and then of the recipes, as one table."""
    demands, recipes = drafts["demands"], drafts["recipes"].take(np.flatnonzero(drafts["recipes"]["commodity"] != ""))

    def locate(row: int, column: str) -> str:
        return demands.locate(row, column) if row < len(demands) else recipes.locate(row - len(demands), column)

    return replace(demands, columns={"commodity": np.append(demands["commodity"], recipes["commodity"])}, locate=locate)


def _unknown(row: str, column: str, known: Collection[str]) -> str:
    hint = f"; the {row}s name none, so add a {column} column to them" if list(known) == ["default"] else ""
    return f"no {row} has {column} {{!r}}{hint}"


def _keys(draft: Draft) -> list[tuple[str, ...]]:
    return list(zip(*(draft[name].tolist() for name in INPUT_TABLES[draft.name].key), strict=True))


def check_repeats(draft: Draft, findings: Findings) -> None:
    names = INPUT_TABLES[draft.name].key
    # Different hashes prove the names different, in a fraction of the memory that a set takes.
    hashes = np.sort(np.fromiter(map(hash, draft[names[0]].tolist()), np.int64, len(draft)))
    if (hashes[1:] != hashes[:-1]).all():
        return
    keys = _keys(draft)
    first: dict[tuple[str, ...], int] = {}
    needed = names.index("node") if draft.name == "stocks" else 0  # a blank there has an error of its own
    rows = [row for row, key in enumerate(keys) if first.setdefault(key, row) != row and key[needed]]

    def message(row: int) -> str:
        key = ", ".join(f"{name} {value!r}" for name, value in zip(names, keys[row], strict=True) if value)
        return f"{key} is repeated; it is first given at {draft.locate(first[keys[row]], '')}"

    findings.error_rows(draft, rows, names[0] if len(names) == 1 else "", message)


def _check_same_supplies(supplies: Draft, findings: Findings) -> None:
    """Several at one node are tiers or periods, but a row that differs in nothing was probably pasted twice."""
    keys = list(zip(*(supplies[name].tolist() for name in TABLES["supplies"]), strict=True))
    first: dict[tuple, int] = {}
    rows = [row for row, key in enumerate(keys) if first.setdefault(key, row) != row and key[0]]

    def message(row: int) -> str:
        key = f"commodity {supplies['commodity'][row]!r}, node {supplies['node'][row]!r}"
        where = supplies.locate(first[keys[row]], "")
        return f"{key} is repeated with the same figures; it is first given at {where}. If both count, add them up"

    findings.error_rows(supplies, rows, "", message)


def _check_nodes(drafts: Mapping[str, Draft], edited: bool, findings: Findings) -> None:
    links, nodes = drafts["links"], drafts["nodes"]
    linked = dict.fromkeys(chain(links["from"].tolist(), links["to"].tolist()))
    known = linked | dict.fromkeys(nodes["node"])
    _check_references(drafts, "node", known, "no link starts or ends at node {!r}", findings)
    if edited:
        return
    # Goods are sent to real places, so an NA among their ends is one.
    ends = {*drafts["demands"]["origin"], *drafts["demands"]["destination"], *drafts["supplies"]["node"]}
    ends |= set(drafts["plants"]["node"])
    _check_spellings(links, ("from", "to"), linked, chain(nodes["node"], ends & {"NA", "NAN"}), "nodes", findings)
    apart = np.array([name not in linked and name != "" for name in nodes["node"]], bool)
    limited = np.isfinite(nodes["capacity"]) | ~nodes["through"] | (nodes["minimum"] > 0) | (nodes["handling_cost"] > 0)
    if apart.any():  # demands and supplies may name a node that only looks like one of the links'
        alike = _twins([*linked, *ends.intersection(nodes["node"][apart])])
        listed = set(nodes["node"])
        limited |= apart & [name in alike and alike[name] not in listed for name in nodes["node"]]

    def message(row: int) -> str:
        return f"no link starts or ends at node {nodes['node'][row]!r}{suggestion(nodes['node'][row], linked)}"

    # A limit on a misspelt node would silently not hold. Spare coordinates do no harm.
    findings.error_rows(nodes, np.flatnonzero(apart & limited), "node", message)
    findings.warn_rows(nodes, np.flatnonzero(apart & ~limited), "node", message)


def _defined(users: Draft, table: Draft, column: str, edited: bool, findings: Findings) -> dict[str, None]:
    """The modes or commodities. Their table may leave out one with nothing to say, unless it looks like a mistake."""
    used, listed = dict.fromkeys(users[column].tolist()), dict.fromkeys(table[column])
    if not edited:
        _check_spellings(users, (column,), used, listed, table.name, findings)
    unlisted = [name for name in used if name not in listed]
    if listed and unlisted:
        spare = not edited and any(name not in used for name in listed)
        first = {name: row for row, name in reversed(list(enumerate(users[column].tolist())))}
        compared = listed if len(listed) * len(unlisted) <= _MOST_COMPARISONS else ()
        # Where each of the others has its own weight or value of time, the default is no likely one.
        rated = not edited and column == "commodity" and len(listed) > 1
        rated = rated and bool((table["units_per_ton"] != 1).all() or table["time_value"].all())
        mistaken = {name for name in unlisted if spare or rated or any(misspelt(name, other) for other in compared)}

        def missing(row: int) -> str:
            return f"{column} {users[column][row]!r} has no row in {table.name}"

        rows = [row for row, name in enumerate(users[column].tolist()) if name in mistaken]
        findings.error_rows(users, rows, column, lambda row: missing(row) + suggestion(users[column][row], listed))
        rows = [first[name] for name in unlisted if name not in mistaken]
        findings.warn_rows(users, rows, column, lambda row: f"{missing(row)}, so it takes the defaults")
    return listed | used


def _check_fleet_names(uses: Draft, resources: Draft, findings: Findings) -> None:
    _check_spellings(uses, ("resource",), dict.fromkeys(uses["resource"]), resources["resource"], "resources", findings)
    rows_of = defaultdict(list)
    for row, key in enumerate(zip(uses["commodity"], uses["mode"], strict=True)):
        rows_of[key].append(row)
    for methods, rows in {tuple(uses["method"][rows]): rows for rows in reversed(rows_of.values())}.items():
        _check_spellings(uses.take(np.array(rows)), ("method",), dict.fromkeys(methods), (), "", findings)


def _check_spellings(
    draft: Draft, columns: Sequence[str], names: Collection[str], listed: Iterable[str], home: str, findings: Findings
) -> None:
    """Names that are defined by their use are taken as typed, and nothing else would catch a mistake in one.

    `home` is the table, if there is one, that settles a doubt by having the name among its `listed` ones.
    """
    missing, twins = _missing(names) if draft.name in findings.tables else [], _twins(names)
    settled = set(listed) if missing or twins else set()
    joined = set(zip(draft["from"], draft["to"], strict=True)) if twins and home == "nodes" else set()
    faults = {}
    for name, twin in twins.items():
        if not {name, twin} <= settled and joined.isdisjoint([(name, twin), (twin, name)]):
            settle = f", or list both in {home} if they are two" if home else ""
            faults[name] = f"{name!r} and {twin!r} look like one name; spell them alike{settle}"
    for name in missing:
        if name not in _PERHAPS_MISSING or name not in settled:
            settle = f", or list it in {home} if that is its name" if home and name in _PERHAPS_MISSING else ""
            faults[name] = f"{name!r} stands for a missing value; write the name that belongs here{settle}"
    for name, message in islice(faults.items(), MOST_ERRORS_ALIKE):
        row, column = min((int(np.argmax(draft[one] == name)), one) for one in columns if name in draft[one])
        findings.error(draft.locate(row, column), message)


def has_doubtful(names: Collection[str]) -> bool:
    """Whether some of the names are read only if their table lists them."""
    return bool(_missing(names) or _twins(names))


def _missing(names: Collection[str]) -> list[str]:
    def is_code(name: str) -> bool:  # as NA is beside ZA
        return name in ("NA", "NAN") and any(re.fullmatch("[A-Z]" * len(name), one) for one in names if one != name)

    words = _MISSING | _PERHAPS_MISSING
    found = [name for name in names if name in words or (name[:1] in "#E" and SHEET_ERROR.fullmatch(name))]
    return [name for name in found if not is_code(name)]


def _twins(names: Collection[str]) -> dict[str, str]:
    """Each name that looks like an earlier one, and that one."""
    text = "\0".join(["", *(name.replace("\0", "") for name in names), ""])
    if "\x000" not in text and text.replace("\0", "").isdecimal():
        return {}
    looks = _SLIGHT.sub("", unicodedata.normalize("NFKD", text).casefold()).split("\0")[1:-1]
    first: dict[str, str] = {}
    pairs = zip(names, looks, strict=True)
    return {name: twin for name, look in pairs if look and (twin := first.setdefault(look, name)) != name}


def misspelt(name: str, other: str) -> bool:
    """Whether two names are so alike that one is probably the other. `C1` and `C2` are merely numbered."""
    name, other = name.casefold(), other.casefold()
    if name != other and re.sub(r"\d+", "0", name) == re.sub(r"\d+", "0", other):
        return False
    return sorted(name) == sorted(other) or SequenceMatcher(None, name, other).ratio() >= 0.66


def _check_payloads(uses: Draft, payloads: Draft, edited: bool, findings: Findings) -> None:
    methods: dict[tuple[str, ...], dict[str, int]] = {}
    for row, key in enumerate(_keys(uses)):
        methods.setdefault(key[:2], {}).setdefault(key[2], row)
    loaded: dict[tuple[str, ...], dict[str, int]] = {}
    for row, key in enumerate(_keys(payloads)):
        loaded.setdefault(key[:2], {})[key[2]] = row

    for pair, given in loaded.items():
        offered = methods.get(pair, {"1": -1})
        subject = "commodity {!r} on mode {!r}".format(*pair)
        for method, row in offered.items():
            if method not in given and "" not in given:
                place = uses.locate(row, "method") if row >= 0 else payloads.locate(min(given.values()), "method")
                findings.error(place, f"method {method!r} of {subject} has no payload")
        for method, row in given.items():
            if method and method not in offered and not edited:
                # With a row for every other method, the misspelt one would silently take that payload.
                message = f"{subject} has no method {method!r} in productivities{suggestion(method, offered)}"
                message += "; here a blank means every method" * (method == ALL)
                findings.error(payloads.locate(row, "method"), message)
    if not edited:
        rows = [min(offered.values()) for pair, offered in methods.items() if pair not in loaded]
        message = "has no effect: with no payload, the commodity is barred from this mode"
        if "productivities" in findings.tables:
            findings.error_rows(uses, rows, "", f"{message}; add its row to payloads, or delete this one")
        else:
            findings.warn_rows(uses, rows, "", message)


def _check_references(
    drafts: Mapping[str, Draft], kind: str, known: Collection[str], message: str, findings: Findings
) -> None:
    """`message` has a place for the unknown name."""
    for table, column in columns_naming(kind):
        if column.refers:
            _check_column(drafts[table], column, known, message, findings)


def _check_plain_references(drafts: Mapping[str, Draft], kind: str, findings: Findings) -> None:
    """For a kind of name with no rules of its own, such as a link's id."""
    columns = columns_naming(kind)
    homes = [(table, column.name) for table, column in columns if column.defines]
    is_used = any(column.refers and len(drafts[table]) for table, column in columns)
    if is_used and findings.unread.isdisjoint(table for table, _ in homes):
        known = dict.fromkeys(name for table, column in homes for name in drafts[table][column].tolist())
        _check_references(drafts, kind, known, f"{{!r}} is not among the {homes[0][0]}", findings)


def _check_column(draft: Draft, column: Column, known: Collection[str], message: str, findings: Findings) -> None:
    cells = draft[column.name].tolist()
    named = set(cells) - {"", ALL if column.star else ""}
    unknown = {cell: name for cell in named for name in column.names_in(cell) if name not in known}
    hints: dict[str, str] = {}

    def explain(row: int) -> str:
        name = unknown[cells[row]]
        if name not in hints:
            hints[name] = "; join names with |" if column.many and re.search("[,;]", name) else suggestion(name, known)
        return message.format(name) + hints[name]

    if unknown:
        findings.error_rows(draft, [row for row, cell in enumerate(cells) if cell in unknown], column.name, explain)
