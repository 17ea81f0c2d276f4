"""No command replaces or deletes a file that etnam cannot show that it wrote."""

import os
import random
import shutil
from contextlib import nullcontext, suppress
from itertools import product
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import etnam as package
from etnam_core import InputError, files
from etnam_core.convert.export import write_tables
from runner.results.combine import combine
from runner.results.dataset import publish_studies
from runner.results.dataset.extracts import TABLE_ORDER
from runner.store import open_store
from tests.support.cases import DATA
from tests.support.datasets import read_data_set
from tests.support.investing import WIDEN
from tests.support.studies import LINKS, bridge, etnam, run_here, stored, tons, write_study

NODES = "node,x,y\nAsh,0,0\nBirch,1,1\nCove,2,0\n"
CURVE = "curve model --change links.capacity --where id=bridge --from 0 --to 20"
FORMATS = ("parquet", "csv", "xlsx", "geojson", "gpkg")
ENDINGS = (*FORMATS, "docx", "qml", "ipynb", "html", "png", "basis", "json")
NAMES = (*TABLE_ORDER, "nodes", "curve", "manifest")
ONE_FILE = [
    ("solve model --save-basis", "basis"),
    ("solve model --html", "html"),
    ("report store --out", "html"),
    ("basis store bridge=10 --out", "basis"),
    ("schema --out", "json"),
    (f"{CURVE} --plot", "png"),
]
TABLE = pa.table({"run_id": ["mine"], "study": ["mine"], "link": ["mine"]})


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_here(write_study(tmp_path, bridge("[0, 10]"), nodes=NODES), "store")
    return tmp_path


def status(words):
    return etnam(*words.split()).exit_code


def plant(path):
    """A file of the user's that looks as much like a result as it can."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".parquet":
        pq.write_table(TABLE, path)
    else:
        path.write_text('"run_id","study"\n"mine","mine"\n')
    return path.read_bytes()


@pytest.mark.parametrize("seed", range(2))
def test_files_of_the_user_outlast_any_command(here, seed):
    draw, mine = random.Random(seed), {}
    commands = [f"{words} out/{draw.choice(NAMES)}.{ending}" for words, ending in ONE_FILE]
    for words in ("solve model --out out", "collect store --out out", "collect store"):
        commands += [f"{words} --format {format}" for format in draw.sample(FORMATS, 2)]
    commands += [f"{CURVE} --out out", "publish store --to bi --keep 1", "publish store --to bi --keep 1 --replace"]
    commands += [
        "copy store twin",
        "prune store --yes",
        "init out",
        "convert model out/links.xlsx",
        "convert model out",
    ]
    for stage in range(3):
        # First nothing is in the way, then the user edits some files, and at last every name is taken.
        for folder in map(Path, ("out", "bi", "store/results", "twin/results")[: 4 if stage else 3]):
            found = sorted(path for path in folder.rglob("[!.]*.*") if ".etnam" not in path.parts and path not in mine)
            found = [path for path in found if path.is_file()]  # a published table is a folder of parts
            for path in draw.sample(found, min(len(found), 3)) if stage else ():
                mine[path] = path.read_bytes() + b"mine"
                path.write_bytes(mine[path])
            for name, ending in product(NAMES, ENDINGS if stage == 2 else ("docx", "qml", "ipynb")):
                if not (path := folder / f"{name}.{ending}").exists():
                    mine[path] = plant(path)
        with suppress(InputError) if stage else nullcontext():
            run_here(write_study(here, tons(f"[{stage + 1}]") + bridge("[10]"), nodes=NODES), "store")
        for words in draw.sample(commands, len(commands)):
            assert status(words) in (0, 2), words
            assert [path for path, data in mine.items() if not path.exists() or path.read_bytes() != data] == [], words


@pytest.mark.parametrize(
    ("words", "name"),
    [
        *((f"{words} out/one.{ending}", f"one.{ending}") for words, ending in ONE_FILE),
        *((f"collect store --out out --format {format}", f"runs.{format}") for format in FORMATS),
        ("collect store --out out --format xlsx", "effects.xlsx"),
        ("solve model --out out", "links.parquet"),
        (f"{CURVE} --out out --format csv", "curve.csv"),
        ("publish store --to out", "runs.parquet"),
    ],
)
def test_a_file_is_replaced_until_the_user_changes_one_byte_of_it(here, words, name):
    assert status(words) == status(words) == 0
    edited = bytearray((path := here / "out" / name).read_bytes())
    edited[len(edited) // 2] ^= 1
    path.write_bytes(edited)
    done = etnam(*words.split())
    assert done.exit_code == 2 and f"{name} is not as etnam wrote it" in done.stderr and path.read_bytes() == edited


def test_the_python_methods_keep_a_file_of_the_user(here):
    curve = package.curve("model", "links.capacity", where={"id": "bridge"}, from_=0, to=20)
    basis = package.solve(package.read_model("model")).basis
    for name, save in {"a.basis": basis.save, "a.html": package.report("store").save, "a.svg": curve.plot}.items():
        save(name)
        save(name)
        mine = plant(here / name)
        with pytest.raises(InputError, match="so it is kept"):
            save(name)
        assert (here / name).read_bytes() == mine


def test_a_basis_is_never_saved_over_a_model_but_is_over_one_of_a_release(here):
    assert status("solve model/../model --save-basis model/links.csv") == 2
    assert (here / "model/links.csv").read_text() == LINKS
    for basis in (DATA / "released").glob("*/*.basis"):
        shutil.copy(basis, "old.basis")
        assert status("solve model --save-basis old.basis") == 0


def test_collect_drops_its_own_earlier_projects_and_keeps_those_of_the_user(here):
    write_tables({"projects": TABLE}, here / "out", "csv")
    mine = plant(here / "other/projects.csv")
    assert status("collect store --out out --format csv") == status("collect store --out other --format csv") == 0
    assert not (here / "out/projects.csv").exists() and (here / "other/projects.csv").read_bytes() == mine


def test_a_file_in_the_way_is_refused_before_the_work(here, monkeypatch):
    monkeypatch.setattr("runner.results.combine._write_tables", lambda *_: pytest.fail("it combined"))
    for folder in ("out", "store/results"):
        plant(here / folder / "effects.xlsx")
    assert status("collect store --out out --format xlsx") == status("collect store --format xlsx") == 2
    plant(here / "store/results/projects.parquet")
    write_study(here, WIDEN)
    done = etnam("invest", "study.toml", "--store", "store")
    assert done.exit_code == 2 and "projects.parquet is not as etnam wrote it" in done.stderr


def test_a_write_that_is_cut_short_leaves_files_that_are_still_known(tmp_path, monkeypatch):
    write_tables({"a": TABLE, "b": TABLE}, tmp_path, "csv")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(files, "replace_file", lambda draft, path: draft.replace(path) and (draft == path or 1 / 0))
        write_tables({"a": TABLE[:0], "b": TABLE[:0]}, tmp_path, "csv")
    assert (tmp_path / "a.csv").read_text() != (tmp_path / "b.csv").read_text()
    assert files.users_files(tmp_path.glob("*.csv")) == []


def test_a_record_that_only_a_colleague_may_write_is_no_obstacle(tmp_path, monkeypatch):
    files.write_file(tmp_path / "a", b"theirs")
    before = (record := tmp_path / files.RECORD).read_bytes()
    monkeypatch.setattr("os.access", lambda path, mode: (path, mode) != (record, os.W_OK))
    for data in (b"first", b"second"):
        files.write_file(tmp_path / "a", data)
    assert record.read_bytes() == before and (tmp_path / "a").read_bytes() == b"second"


def keeps_results_of_the_user(url, folder):
    run_here(write_study(folder, bridge("[0]")), url)
    store, mine = open_store(url), plant(folder / "mine.parquet")
    theirs = {f"results/{name}" for name in ("projects.docx", "links.qml", "runs.ipynb", "projects.parquet")}
    for key in theirs:
        store.put(key, mine)
    stored(write_study(folder, bridge("[5]")), url)
    assert set(store.keys("results/")) == theirs
    store.put("results/links.parquet", mine)
    for command in (lambda: combine(store), lambda: stored(write_study(folder, bridge("[7]")), url)):
        with pytest.raises(InputError, match=r"links\.parquet is not as etnam wrote it"):
            command()
    assert {store.get(key) for key in store.keys("results/")} == {mine}


def test_a_change_of_study_keeps_the_files_of_the_user_in_a_folder(tmp_path):
    keeps_results_of_the_user(tmp_path / "store", tmp_path)


def test_a_change_of_study_keeps_the_files_of_the_user_on_s3(s3_url, tmp_path):
    keeps_results_of_the_user(s3_url, tmp_path)


def test_the_results_of_a_release_give_way_to_a_new_study(tmp_path):
    store = shutil.copytree(DATA / "released/0.2.0/sweep/store", tmp_path / "store")
    (copy,) = write_tables({"runs": store / "results/runs.parquet"}, tmp_path, "csv")
    shutil.copy(copy, store / "results")
    stored(write_study(tmp_path), store)
    assert list((store / "results").iterdir()) == []


def test_studies_that_are_published_in_turn_are_as_if_published_together(here):
    cases = "[factors.plan.cases]\nsame = []\n"
    run_here(write_study(here / "b", cases, links="from,to,toll,owner\nAsh,Cove,1,me\n"), "second")
    run_here(write_study(here / "c", tons("[3, 4]")), "third")
    publish_studies(["store", "second"], "bi")
    run_here(write_study(here / "b", bridge("[inf]")), "second")
    publish_studies(["store", "third", "second"], "together")
    shutil.rmtree("store")
    publish_studies("third", "bi", keep=1)
    publish_studies("c/../second", "bi", keep=1)
    found, expected = read_data_set("bi"), read_data_set("together")
    assert found["studies"]["runs"].to_pylist() == [2, 2, 1]
    assert [name for name in expected if name != "studies" and found[name] != expected[name]] == []
    assert len(package.publish("third", "bi", replace=True).counts) == len(read_data_set("bi")["studies"]) == 1


def test_studies_that_cannot_be_kept_are_not_dropped_unasked(here):
    shutil.copytree("store", "second")
    shutil.rmtree(publish_studies("store", "bi").copy)
    (here / "bi/links.parquet").unlink()
    done = etnam("publish", "second", "--to", "bi")
    assert done.exit_code == 2 and "--replace" in done.stderr
    assert status("publish second --to bi --replace") == 0


def test_the_data_set_of_a_release_keeps_its_studies(here):
    old = read_data_set(shutil.copytree(DATA / "released/0.2.0/data-set", here / "bi"))
    publish_studies("store", "bi", keep=1)
    new = read_data_set("bi")
    assert len(new["studies"]) == len(old["studies"]) + 1 and len(list(here.glob("bi/copies/*"))) == 1
    for name in old.keys() - {"columns"}:
        assert new[name].select(old[name].column_names)[: len(old[name])].to_pylist() == old[name].to_pylist()
