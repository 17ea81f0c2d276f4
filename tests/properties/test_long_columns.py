"""The short cuts that only long columns get, forced on small models."""

import hashlib
import io
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from etnam_core import read_model, solve
from etnam_core.convert import export
from etnam_core.model import archive, digest, table
from etnam_core.output import arrow, names
from tests.support.generate import random_region
from tests.support.seeded import for_seeds
from tests.support.solving import rows, to_model


@for_seeds(range(4))
def test_the_digest_and_the_written_tables_stay_the_same(seed, monkeypatch):
    plain = random_region(seed, sourced=seed % 2 == 1)
    usual = solve(to_model(plain))
    wanted = digest(usual.model), {name: rows(usual, name) for name in set(usual.tables) - {"runs"}}

    monkeypatch.setattr(table, "LONG_COLUMN", 1)
    monkeypatch.setattr(archive, "_TEXTS_A_PIECE", 3)
    monkeypatch.setattr(arrow, "_FEW_TEXTS", 0)
    monkeypatch.setattr(names, "_NAMES_A_PIECE", 3)
    monkeypatch.setattr(names, "_MANY_ROWS", 0)
    monkeypatch.setattr(export, "_MANY_NAMES", 2)
    monkeypatch.setattr(export, "_ROWS_SPELT_OUT", 50)
    model = to_model(plain)
    assert any(values.strides == (0,) for values in model.links.columns.values())
    solution = solve(model)
    assert (digest(model), {name: rows(solution, name) for name in wanted[1]}) == wanted
    for name in wanted[1]:
        export.write_parquet(solution.tables.coded(name), file := io.BytesIO())
        assert pq.read_table(file).equals(usual.tables[name])
    edit = {"change": "links.hours", "where": {"id": model.links["id"][0]}, "set": 5.5}
    assert digest(model.edit(edit)) == digest(usual.model.edit(edit)) != wanted[0]


@pytest.mark.parametrize(
    "cells", [[], ["a"] * 7, ["é", '"', "é", "é", "é", "é", "", "\0"], ["", "b", "", "\\", "~", " ", "\x7f"]]
)
def test_texts_in_pieces_are_those_of_the_whole(cells, monkeypatch):
    monkeypatch.setattr(archive, "_TEXTS_A_PIECE", 3)
    monkeypatch.setattr(arrow, "_FEW_TEXTS", 0)
    column = np.array(cells, object)
    assert archive._column_digest(column) == hashlib.sha256(json.dumps(cells).encode()).digest()
    assert arrow.texts(column).to_pylist() == cells


def test_parquet_cells_keep_their_rows_across_row_groups(tmp_path):
    links = {
        "from": [7, 8, 7, 9, 7],
        "to": pa.array(["8", "9", "9", "x", "x"]).dictionary_encode(),
        "capacity": [None, 3, 3, None, 0],
        "condition": [0.5, None, float("nan"), 0.5, 2.0],
        "directed": [True, None, False, True, True],
    }
    pq.write_table(pa.table(links), tmp_path / "links.parquet", row_group_size=2)
    (tmp_path / "demands.csv").write_text("origin,destination,amount\n7,x,1\n")
    read = read_model(tmp_path).links
    assert [read[name].tolist() for name in links] == [
        ["7", "8", "7", "9", "7"],
        ["8", "9", "9", "x", "x"],
        [np.inf, 3, 3, np.inf, 0],
        [0.5, 1, 1, 0.5, 2],
        [True, False, False, True, True],
    ]
