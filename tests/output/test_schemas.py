import re
from pathlib import Path

import pyarrow as pa
import pytest

from etnam_core.output import tables
from etnam_core.output.schemas import COLUMNS, SCHEMAS, TYPE_NAMES
from tests.output.models import DEPOT

MANUAL = (Path(__file__).parents[2] / "docs/results.md").read_text(encoding="utf-8")
DOCUMENTED = {found[1]: found[0] for found in re.finditer(r"^\| column of `(\w+)` .*\n(?:\|.*\n)+", MANUAL, re.M)}


def markdown(table):
    lines = [f"| column of `{table}` | type | meaning |", "|---|---|---|"]
    for name, column in COLUMNS[table].items():
        meaning = re.sub(r"\b[a-z]+(?:_[a-z]+)+\b|\brhs\b|[>|]", r"`\g<0>`", column.meaning).replace("|", r"\|")
        lines.append(f"| `{name}` | {TYPE_NAMES[column.type]} | {meaning} |")
    return "\n".join(lines) + "\n"


def test_the_manual_lists_the_declared_tables_and_no_other():
    assert DOCUMENTED.keys() == COLUMNS.keys()


@pytest.mark.parametrize("table", COLUMNS)
def test_the_manual_gives_each_column_with_its_declared_type_and_meaning(table):
    assert DOCUMENTED.get(table) == markdown(table), f"docs/results.md should have:\n\n{markdown(table)}"


def test_a_column_that_is_only_declared_is_null(solved, monkeypatch):
    monkeypatch.setitem(SCHEMAS, "links", SCHEMAS["links"].append(pa.field("remark", pa.string())))
    monkeypatch.setitem(tables._TYPES["links"], "remark", pa.string())
    links = solved(DEPOT).tables["links"]
    assert links["remark"].null_count == len(links) > 0
