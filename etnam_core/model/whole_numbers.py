"""Names that are whole numbers, which pandas saves as 1 in one column and as 1.0 in another that has a blank."""

import re
from collections.abc import Mapping
from dataclasses import replace

from etnam_core.model.draft import Draft, text_array
from etnam_core.model.schema import NAME_KINDS, columns_naming

_AS_DECIMAL = re.compile(r"(0|-?[1-9]\d*)[.,]0+", re.ASCII)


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
