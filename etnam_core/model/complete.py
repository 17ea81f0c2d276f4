"""What a model's tables imply: link ids, a row for every name, and one row for each pair."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import inf

import numpy as np

from etnam_core.model.draft import Draft, Findings, stacked, text_array
from etnam_core.model.schema import KEYS, NAME_KINDS, TABLES, columns_naming
from etnam_core.model.table import is_all_blank

# Joins the differing labels of demands that were added up.
LABEL_JOINER = " & "
# pandas saves a name that is a whole number as 1 in one column, and as 1.0 in another that has a blank.
_AS_DECIMAL = re.compile(r"(0|-?[1-9]\d*)[.,]0+", re.ASCII)


def with_ids(ids: np.ndarray, first: int = 1) -> np.ndarray:
    """Name each link that has no id by its row, or by the next number that is free."""
    names = ids.tolist()
    taken = set(names)
    if "" not in taken:
        return ids
    if len(taken) == 1:
        return text_array([f"L{number}" for number in range(first, first + len(names))])
    number = 0
    for row, name in enumerate(names):
        if not name:
            number = max(number + 1, row + first)
            while f"L{number}" in taken:
                number += 1
            names[row] = f"L{number}"
    return text_array(names)


def tidy(draft: Draft) -> Draft:
    """With an id for each link, and with no spaces or repeats in a list of names."""
    columns = {name: _tidy_lists(draft[name]) for name, column in TABLES[draft.name].items() if column.many}
    if draft.name == "links":
        columns["id"] = with_ids(draft["id"])
    return replace(draft, columns={**draft.columns, **columns}) if columns else draft


def _tidy_lists(cells: np.ndarray) -> np.ndarray:
    tidied = {}
    for listed in set(cells.tolist()):
        names = (name.strip() for name in listed.split("|"))
        tidied[listed] = "|".join(dict.fromkeys(filter(None, names))) or listed
    if all(listed == tidy for listed, tidy in tidied.items()):
        return cells
    return text_array(map(tidied.__getitem__, cells.tolist()))


def merge_pairs(demands: Draft, findings: Findings) -> Draft:
    """Drop the pairs that go nowhere, and add up the rows that differ in nothing but their amounts and labels."""
    still = demands["origin"] == demands["destination"]
    if still.any():
        message = "the origin is also the destination, so this row is left out"
        findings.warn_rows(demands, np.flatnonzero(still), "", message)
        demands = demands.take(np.flatnonzero(~still))

    schema = TABLES["demands"]
    later = [name for name in schema.later if not is_all_blank(demands[name], schema[name].blank)]
    parts = [np.nan_to_num(demands[name], nan=-inf).tolist() for name in (*schema.key, *later)]
    if "minimum" in later:  # a row with a minimum stays apart, so that each is met
        parts.append(np.where(demands["minimum"] > 0, np.arange(len(demands)), -1).tolist())
    # Different hashes prove the pairs different, without keeping a tuple for each.
    hashes = np.sort(np.fromiter(map(hash, zip(*parts, strict=True)), np.int64, len(demands)))
    if (hashes[1:] != hashes[:-1]).all():
        return demands
    seen: dict[tuple, int] = {}
    keys = zip(*parts, np.isnan(demands["amount"]).tolist(), strict=True)
    first = np.fromiter(map(seen.setdefault, keys, range(len(demands))), np.intp, len(demands))
    if len(seen) == len(demands):
        return demands

    repeated = first != np.arange(len(demands))
    repeats = np.flatnonzero(repeated)
    findings.warn_rows(
        demands, repeats, "", lambda row: f"repeats the pair of {demands.locate(first[row], '')}; the two are added up"
    )
    columns = {**demands.columns, "amount": np.bincount(first, demands["amount"], len(demands))}
    for label in demands.columns.keys() - TABLES["demands"].keys():
        merged = columns[label] = demands[label].copy()
        for row in repeats:
            if merged[row] not in merged[first[row]].split(LABEL_JOINER):
                merged[first[row]] += LABEL_JOINER + merged[row]
    return replace(demands, columns=columns).take(np.flatnonzero(~repeated))


def with_rows_for(table: str, columns: Mapping[str, np.ndarray], names: Iterable[str]) -> Mapping[str, np.ndarray]:
    """The table with a blank row for each of the names that it lacks, in order of first mention."""
    (key,) = KEYS[table]
    listed = set(columns[key].tolist())
    missing = [name for name in dict.fromkeys(names) if name not in listed]
    return stacked(table, columns, {key: text_array(missing)}) if missing else columns


def link_ends(links: Mapping[str, np.ndarray]) -> list[str]:
    return np.column_stack([links["from"], links["to"]]).ravel().tolist()


def complete(drafts: Mapping[str, Draft]) -> dict[str, Mapping[str, np.ndarray]]:
    tables = {name: draft.columns for name, draft in drafts.items()}
    used = {
        "nodes": link_ends(tables["links"]),
        "modes": tables["links"]["mode"].tolist(),
        "commodities": [*tables["demands"]["commodity"], *filter(None, tables["recipes"]["commodity"])],
        "resources": [*tables["productivities"]["resource"], *filter(None, tables["recipes"]["resource"])],
    }
    return tables | {name: with_rows_for(name, tables[name], names) for name, names in used.items()}


def with_whole_numbers(drafts: Mapping[str, Draft]) -> dict[str, Draft]:
    """Spell 1.0 as 1 if the columns disagree on that. A column that defines both as names keeps them apart."""
    after = dict(drafts)
    for kind in NAME_KINDS:
        mentions = columns_naming(kind)
        if sum(len(after[table]) > 0 for table, _ in mentions) < 2:
            continue
        spelling = "".join("".join(after[table][column.name].tolist()) for table, column in mentions)
        if ".0" not in spelling and ",0" not in spelling:
            continue
        cells = [set(after[table][column.name].tolist()) for table, column in mentions]
        by_column = {
            (table, column.name): set().union(*map(column.names_in, texts))
            for (table, column), texts in zip(mentions, cells, strict=True)
        }
        defined = [by_column[table, column.name] for table, column in mentions if column.defines]
        names = set().union(*by_column.values())
        whole = {name: found[1] for name in names if name.endswith("0") and (found := _AS_DECIMAL.fullmatch(name))}
        whole = {
            name: plain for name, plain in whole.items() if not any(name in some and plain in some for some in defined)
        }
        if names.isdisjoint(whole.values()):
            continue
        for (table, column), texts in zip(mentions, cells, strict=True):
            spelt = {text: "|".join(whole.get(name, name) for name in column.names_in(text)) for text in texts}
            values = text_array(map(spelt.__getitem__, after[table][column.name].tolist()))
            after[table] = replace(after[table], columns={**after[table].columns, column.name: values})
    return after
