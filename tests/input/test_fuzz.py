"""Damaged files end in a model or an input error. ETNAM_FUZZ sets how many are tried of each kind."""

import hashlib
import io
import json
import shutil
import zipfile
import zlib
from collections import Counter
from random import Random

import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest

from etnam_core import Basis, InputError, read_model, solve
from etnam_core.checks.review import review
from etnam_core.convert.target import write_model
from etnam_core.input.gmns.read import read_gmns
from etnam_core.model.archive import from_bytes, to_bytes
from tests.support.cases import DATA
from tests.support.files import GMNS, write_folder
from tests.support.mutate import ROUNDS, mutated

MODEL = DATA / "small/random-03"


def fuzz(attempt, rounds=ROUNDS):
    """Both endings must occur, or the damage is too slight or too great to prove anything."""
    endings = Counter()
    for seed in range(rounds):
        try:
            with np.errstate(all="ignore"):
                attempt(seed)
            endings["read"] += 1
        except InputError as error:
            assert error.problems and all(problem.message for problem in error.problems)
            endings["refused"] += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    assert endings["read"] and endings["refused"], endings


def fuzz_files(files, read):
    def attempt(seed):
        path = files[seed % len(files)]
        sound = path.read_bytes()
        path.write_bytes(mutated(sound, seed))
        try:
            review(read())
        finally:
            path.write_bytes(sound)

    fuzz(attempt)


@pytest.mark.parametrize("name", ["decks/arcc.deck", "decks/substitution.deck"])
def test_a_deck(name, tmp_path):
    path = tmp_path / "cards"
    path.write_bytes((DATA / name).read_bytes().replace(b"END", b"TOLL\nTOLL     1   01H   05H   2.5\nTOLL   999\nEND"))
    fuzz_files([path], lambda: read_model(path))


@pytest.mark.parametrize("name", ["small/random-03", "messy/german-excel", "messy/title-and-bom", "messy/tntp-loose"])
def test_tables_and_tntp(name, tmp_path):
    folder = shutil.copytree(DATA / name, tmp_path / "model")
    fuzz_files(sorted(folder.iterdir()), lambda: read_model(folder))


def test_gmns(tmp_path):
    write_folder(tmp_path, links=None, demands=None, **GMNS)
    fuzz_files(sorted(tmp_path.iterdir()), lambda: read_gmns(tmp_path, 24)[0])


def test_parquet(tmp_path):
    folder = shutil.copytree(MODEL, tmp_path / "model")
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(folder / "links.csv"), folder / "links.parquet")
    (folder / "links.csv").unlink()
    fuzz_files([folder / "links.parquet"], lambda: read_model(folder))


def test_a_workbook_and_each_part_of_it(tmp_path):
    import openpyxl

    path = tmp_path / "model.xlsx"
    write_model(read_model(DATA / "small/limited-origin"), path)
    book = openpyxl.load_workbook(path)  # saved again, it has shared strings
    del book["help"]
    book["links"]["T2"], book["links"]["U3"] = "=1+1", "#N/A"
    book["links"].merge_cells("T5:T6")
    book.save(path)
    sound = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    read = [name for name in parts if "sheet" in name or name.startswith(("xl/work", "xl/_rels", "xl/s"))]
    read = [name for name in read if "worksheets/_rels" not in name]

    def attempt(seed):
        packed, victim = io.BytesIO(), read[seed % len(read)]
        with zipfile.ZipFile(packed, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, mutated(part, seed) if name == victim else part)
        path.write_bytes(packed.getvalue() if seed % 5 else mutated(sound, seed))
        read_model(path)

    fuzz(attempt)


def test_a_stored_model():
    head, _, body = to_bytes(read_model(MODEL)).partition(b"\n")
    text = zlib.decompress(body)
    fuzz(lambda seed: review(from_bytes(head + b"\n" + zlib.compress(mutated(text, seed)))))


_ODD = [None, True, -1, 0, 1.5, 1e308, float("nan"), 10**30, "", "x", "exact", "proof", [], {}, [[]]]


def _with_odd_value(tree, draw):
    if not isinstance(tree, dict | list) or not tree or draw.random() < 0.1:
        return draw.choice(_ODD)
    key = draw.choice(list(tree) if isinstance(tree, dict) else range(len(tree)))
    tree[key] = _with_odd_value(tree[key], draw)
    return tree


@pytest.mark.parametrize("rounds_done", [2, None])
def test_a_basis_that_loads_leads_to_the_optimum(rounds_done):
    model = read_model(DATA / "decks/substitution.deck")
    optimum = solve(model).objective_value
    sound = solve(model, max_iterations=rounds_done).basis.to_bytes()
    magic, version, rest = sound.split(b"\n", 2)
    header, _, arrays = zlib.decompress(rest[32:]).partition(b"\n")

    def attempt(seed):
        """Mostly with the checksum made right again, or nothing would get past it."""
        draw, top, numbers = Random(seed), header, bytearray(arrays)
        if seed % 3 == 0:
            top = json.dumps(_with_odd_value(json.loads(header), draw)).encode()
        for _ in range(draw.randint(1, 4) if seed % 3 else 0):
            numbers[draw.randrange(len(numbers))] = draw.choice((0, 1, 2, 3, 127, draw.randrange(256)))
        body = zlib.compress(top + b"\n" + numbers)
        data = b"\n".join([magic, version, hashlib.sha256(body).digest() + body])
        start = Basis.from_bytes(data if seed % 10 else mutated(sound, seed))
        assert solve(model, start).objective_value == pytest.approx(optimum, rel=1e-7)

    fuzz(attempt)
