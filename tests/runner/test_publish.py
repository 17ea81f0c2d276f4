"""`etnam publish`: what the data set holds, and that it stays whole."""

import json
import re
import runpy
import shutil
from itertools import count
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from etnam_core.output.schemas import SCHEMAS
from runner.results import combine
from runner.results.dataset import publish_studies, stacking
from runner.results.dataset.destination import Destination
from runner.results.dataset.studies import distinct_names
from runner.store import StoreError, open_store
from runner.store.folder import FolderStore
from runner.store.record import Lease
from tests.support.cases import DATA, ROOT
from tests.support.datasets import contents, read_data_set
from tests.support.studies import SOURCING, bridge, etnam, north, rows, run_here, stored, write_study

LABELLED = "id,from,to,toll,capacity,Owner,study\nbridge,Ash,Cove,1,10,=state,old\nline,Ash,Cove,5,,,\n"
CASES = '[factors.bridge.cases]\nopen = []\nshut = [{ change = "links.capacity", where = { id = "bridge" }, set = 0 }]'


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stores")
    nodes = "node,x,y\nAsh,-1,2\nCove,3,\n"
    numbers = write_study(folder / "a", f'name = "ford"\n{bridge("[0, 7.5, inf]")}', links=LABELLED, nodes=nodes)
    run_here(numbers, folder / "march")
    run_here(write_study(folder / "b", f'name = "ford"\n{CASES}'), folder / "april")
    run_here(write_study(folder / "c", f'name = "depots"\n{north("[10]")}', **SOURCING), folder / "depots")
    shutil.copytree(DATA / "released/0.1.0", folder / "release")
    return [folder / name for name in ("march", "april", "depots", "release/half-done/store", "release/labels/store")]


@pytest.fixture(scope="module")
def tables(stores, tmp_path_factory):
    before, folder = list(map(contents, stores)), tmp_path_factory.mktemp("bi")
    done = etnam("publish", *stores, stores[0], "--to", folder)
    assert done.exit_code == 0 and "lacks 3 unfinished runs" in done.stderr
    assert list(map(contents, stores)) == before
    found = read_data_set(folder)
    assert {file.stem: pq.read_table(file) for file in folder.glob("*.parquet")} == found
    return found


def of(table, study, *columns):
    return [tuple(row[name] for name in columns) for row in table.to_pylist() if row["study"] == study]


def test_each_study_has_the_rows_of_its_own_results(stores, tables):
    names = tables["studies"]["study"].to_pylist()
    assert names[:3] == ["ford (march)", "ford (april)", "depots"] and len(set(names)) == len(names) == 5
    for store, name in zip(stores[:3], names, strict=False):
        for table in {*SCHEMAS, "effects"} - {"runs"}:
            own = [{"study": name, **row} for row in rows(store, table)]
            assert [row for row in tables[table].to_pylist() if row["study"] == name] == own
    keys = {name: {(row["study"], row["run_id"]) for row in tables[name].to_pylist()} for name in (*SCHEMAS, "levels")}
    assert len(keys["runs"]) == len(tables["runs"]) and all(found <= keys["runs"] for found in keys.values())
    assert set(of(tables["constraints"], names[3], "worked_out")) == {(None,)}


def test_different_factors_stack(tables):
    columns = ("bridge", "north", "cost")
    assert of(tables["runs"], "ford (march)", *columns) == [("0", None, 75), ("7.5", None, 45), ("unlimited", None, 15)]
    assert of(tables["runs"], "ford (april)", *columns) == [("open", None, 45), ("shut", None, 75)]
    assert of(tables["runs"], "depots", *columns) == [(None, 10, 47)]
    assert of(tables["levels"], "ford (march)", "level", "value") == [("0", 0), ("7.5", 7.5), ("unlimited", None)]
    assert of(tables["levels"], "ford (april)", "factor", "level") == [("bridge", "open"), ("bridge", "shut")]


def test_the_model_comes_with_its_labels_and_coordinates(stores, tables):
    links = of(tables["model_links"], "ford (march)", "id", "capacity", "directed", "Owner", "label_study")
    assert links == [("bridge", 10, False, "=state", "old"), ("line", None, False, None, None)]
    assert of(tables["model_nodes"], "ford (march)", "node", "x", "y") == [("Ash", -1, 2), ("Cove", 3, None)]
    assert "label_vehicle_toll" in tables["model_links"].column_names
    study = tables["studies"].to_pylist()[0]
    assert (stores[0] / "record/models" / study["model_digest"]).exists()
    assert (study["name"], study["runs"], study["optimal"], study["pending"]) == ("ford", 3, 3, 0)
    assert abs((study["published_at"] - study["solved_at"]).total_seconds()) < 600


def test_the_links_and_nodes_that_a_case_adds_are_in_the_dimensions(tmp_path):
    links = '{ id = "spur", from = "Ash", to = "Dale", toll = 2 }, { id = "top", from = "Dale", to = "Cove", toll = 3 }'
    spur = f'[{{ append = "links", rows = [{links}] }}]'
    run_here(write_study(tmp_path, f"[factors.plan.cases]\nnone = []\nspur = {spur}"), tmp_path / "store")
    publish_studies(tmp_path / "store", tmp_path / "bi")
    found = read_data_set(tmp_path / "bi")
    assert found["model_links"]["id"].to_pylist() == ["bridge", "lane", "line", "spur", "top"]
    assert found["model_links"]["toll"].to_pylist() == [1, 1, 5, 2, 3]
    assert found["model_nodes"]["node"].to_pylist() == ["Ash", "Birch", "Cove", "Dale"]


def test_every_column_is_explained(tables):
    explained = [(row["table"], row["column"]) for row in tables["columns"].to_pylist() if row["description"]]
    assert explained == [(name, column) for name, table in tables.items() for column in table.column_names]


def test_names_are_told_apart_by_as_little_as_it_takes():
    studies = [("a", "/x/out"), ("A", "/y/out"), ("b", "/z"), ("c", "s3://b/p"), ("c", "s3://b/P")]
    assert distinct_names(studies) == ["a (x/out)", "A (y/out)", "b", "c (s3://b/p) 4", "c (s3://b/P) 5"]


def test_stacking_holds_a_group_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(stacking, "GROUP_BYTES", 1 << 18)
    pq.write_table(pa.table({"load": pa.repeat(1.5, 400_000)}), tmp_path / "in", row_group_size=10_000)
    before, held, fitted = pa.total_allocated_bytes(), [], stacking._fitted
    monkeypatch.setattr(stacking, "_fitted", lambda *given: held.append(pa.total_allocated_bytes()) or fitted(*given))
    big = stacking.Extract("big", "", [], {}, {}, {}, {"links": tmp_path / "in"}, [])
    stacking.stack("links", {"big": big}, {}, tmp_path / "out")
    assert max(held) - before < pq.read_table(tmp_path / "out").nbytes / 4


def test_a_study_that_is_replaced_while_it_is_read_gives_way_to_the_new_one(stores, tmp_path, monkeypatch):
    store, write = shutil.copytree(stores[1], tmp_path / "store"), combine._write_tables

    def replaced_first(*arguments):
        monkeypatch.setattr(combine, "_write_tables", write)
        shutil.rmtree(store / "record/batches")
        run_here(write_study(tmp_path, bridge("[5]")), store)
        return write(*arguments)

    monkeypatch.setattr(combine, "_write_tables", replaced_first)
    publish_studies(store, tmp_path / "bi")
    found = read_data_set(tmp_path / "bi")
    assert found["runs"]["cost"].to_pylist() == [60] and found["links"]["load"].to_pylist() == [5, 5, 10]


def test_a_damaged_batch_leaves_its_run_pending_and_the_store_untouched(stores, tmp_path):
    store = shutil.copytree(stores[1], tmp_path / "store")
    next(store.glob("record/batches/*/1-0*")).write_bytes(b"torn")
    before = contents(store)
    publish_studies(store, tmp_path / "bi")
    assert read_data_set(tmp_path / "bi")["runs"]["status"].to_pylist() == ["optimal", "pending"]
    assert contents(store) == before


def test_a_study_that_has_not_begun_has_every_table(tmp_path, tables):
    stored(write_study(tmp_path, "[run]\ntables = ['runs']"), tmp_path / "store")
    publish_studies(tmp_path / "store", tmp_path / "bi")
    found = read_data_set(tmp_path / "bi")
    assert found.keys() == tables.keys() and found["links"].schema == tables["links"].schema
    assert found["studies"]["solved_at"].to_pylist() == [None]


def test_copies_never_change_and_only_etnams_own_files_are_pruned(stores, tmp_path):
    first = Path(publish_studies(stores[0], tmp_path).copy)
    before = contents(first)
    second = Path(publish_studies(stores[1], tmp_path).copy)
    assert contents(first) == before
    mine = [tmp_path / "mine.parquet", tmp_path / "copies/mine.parquet", first / "mine.parquet"]
    for file in mine:
        file.write_text("mine")
    assert "Old copies deleted: 1" in etnam("publish", stores[2], "--to", tmp_path, "--keep", 2).stdout
    assert list(first.iterdir()) == mine[2:] and (second / "runs.parquet").exists()
    assert publish_studies(stores[2], tmp_path, keep=1).pruned == 2
    assert not second.exists() and all(file.read_text() == "mine" for file in mine)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"links.parquet": "mine"}, "links.parquet is not as"),
        ({"Runs.parquet/part": "mine"}, "Runs.parquet is not as"),
        ({"manifest.json": "[]"}, "manifest.json: this file is not as"),
        ({"manifest.json": '{"kind": "etnam data set", "format": 3}'}, "upgrade etnam"),
        ({"links.csv": "", "demands.csv": ""}, "holds a model"),
        ({"etnam-store.json": '{"format": 1}'}, "this is a store"),
    ],
)
def test_a_destination_with_files_in_the_way_is_left_alone(stores, tmp_path, files, words):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    before, done = contents(tmp_path), etnam("publish", stores[0], "--to", tmp_path)
    assert done.exit_code == 2 and words in done.stderr and contents(tmp_path) == before


def test_a_table_that_the_user_has_replaced_is_kept(stores, tmp_path):
    publish_studies(stores[0], tmp_path)
    (tmp_path / "runs.parquet").write_text("mine")
    assert etnam("publish", stores[0], "--to", tmp_path).exit_code == 2
    assert (tmp_path / "runs.parquet").read_text() == "mine"


def test_a_mistyped_store_writes_nothing(stores, tmp_path):
    done = etnam("publish", stores[0], tmp_path / "typo", "--to", tmp_path / "bi")
    assert done.exit_code == 2 and "no study is stored here" in done.stderr and not list(tmp_path.iterdir())


def replace(folder, text):
    """Publish three tables that all hold `text`."""
    destination = Destination(open_store(folder))
    with destination.turn(), destination.store.scratch() as scratch:
        files = {name: Path(scratch, name) for name in ("studies", "runs", "links")}
        for file in files.values():
            pq.write_table(pa.table({"study": [text]}), file)
        destination.replace(files, {}, keep=1)


def texts_in(folder):
    return {table["study"][0].as_py() for table in read_data_set(folder).values()}


def test_a_table_that_is_no_longer_published_does_not_linger(stores, tmp_path):
    publish_studies(stores[0], tmp_path)
    replace(tmp_path, "fewer")
    assert {file.stem for file in tmp_path.glob("*.parquet")} == {"studies", "runs", "links"}


@pytest.mark.parametrize("earlier", [True, False])
def test_stopping_at_any_store_operation_leaves_a_whole_data_set(tmp_path, monkeypatch, earlier):
    class Killed(BaseException):
        pass

    def mortal(operation):
        def call(*arguments, **options):
            nonlocal left
            if (left := left - 1) < 0:
                raise Killed
            return operation(*arguments, **options)

        return call

    for name in ("get", "keys", "objects", "create", "put", "put_file", "delete"):
        monkeypatch.setattr(FolderStore, name, mortal(getattr(FolderStore, name)))
    monkeypatch.setattr(Lease, "renew", lambda _: None)
    monkeypatch.setattr("runner.store.record.leases.has_ended", lambda _: True)
    seen = set()
    for allowed in count():
        folder, left = tmp_path / str(allowed), 1000
        if earlier:
            replace(folder, "old")
        left = allowed
        try:
            replace(folder, "the new")
            break
        except Killed:
            left = 1000
        found = texts_in(folder) if earlier or (folder / "manifest.json").exists() else {"old"}
        assert len(found) == 1
        seen |= found
        replace(folder, "the one after that")
        assert texts_in(folder) == {"the one after that"} and len(list(folder.glob("copies/*"))) == 1
    assert seen == {"old", "the new"}


def test_a_publish_that_has_lost_its_turn_does_not_name_its_pruned_copy(tmp_path, monkeypatch):
    put_file = FolderStore.put_file

    def overtaken(*arguments):
        monkeypatch.setattr(FolderStore, "put_file", put_file)
        put_file(*arguments)
        replace(tmp_path, "quick")

    monkeypatch.setattr("runner.store.record.leases.has_ended", lambda _: True)
    monkeypatch.setattr(FolderStore, "put_file", overtaken)
    with pytest.raises(StoreError, match="overtook"):
        replace(tmp_path, "frozen")
    assert texts_in(tmp_path) == {"quick"}


def test_publishing_from_and_to_s3(stores, s3_url, tmp_path):
    assert etnam("copy", stores[0], f"{s3_url}/store").exit_code == 0
    open_store(f"{s3_url}/bi").put("mine.parquet", b"mine")
    for _ in range(2):
        assert etnam("publish", f"{s3_url}/store", "--to", f"{s3_url}/bi", "--keep", 1).exit_code == 0
    found, store = read_data_set(f"{s3_url}/bi"), open_store(f"{s3_url}/bi")
    assert found["runs"]["bridge"].to_pylist() == [0, 7.5, None] and store.get("mine.parquet") == b"mine"
    paths = {table["path"] for table in json.loads(store.get("manifest.json"))["tables"].values()}
    assert set(store.keys("copies/")) == paths


def test_each_table_of_a_copy_has_a_folder_to_itself(stores, tmp_path):
    published = publish_studies(stores[0], tmp_path)
    assert json.loads((tmp_path / "manifest.json").read_text())["format"] == 2
    assert {folder.stem for folder in Path(published.copy).iterdir()} == set(published.tables)
    for folder in Path(published.copy).iterdir():
        assert [file.read_bytes() for file in folder.iterdir()] == [(tmp_path / folder.name).read_bytes()]


def test_the_manual_s_queries_run_on_a_release_s_data_set_and_on_one_published_over_it(stores, tmp_path, monkeypatch):
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "docs/loading.md").read_text(encoding="utf-8"))
    queries = [block for block in blocks if "out/bi" in block]
    monkeypatch.chdir(tmp_path)

    def answers(folder):
        printed = []
        Path("manual.py").write_text("\n".join(queries).replace("'out/bi/", f"'{folder}/"), encoding="utf-8")
        runpy.run_path("manual.py", {"print": lambda found: printed.append(found.fetchall()), "duckdb": duckdb})
        assert len(printed) == 3 and all(printed[1:])  # the release's studies kept no table of links
        return printed

    shutil.copytree(DATA / "released/0.2.0/data-set", "out/bi")
    old = answers("out/bi")
    assert answers("out/bi/copies/00000001-46f9d65c") == old
    copy = publish_studies(stores[0], "out/bi", keep=1).copy
    new = answers("out/bi")
    assert answers(copy) == new and new[0] and set(old[2]) < set(new[2])
    assert list(Path("out/bi/copies").iterdir()) == [Path(copy).relative_to(tmp_path)]


def test_the_manual_s_commands_and_queries_run(tmp_path, monkeypatch):
    page = (ROOT / "docs/loading.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for words in map(str.split, re.findall(r"(?m)^etnam (\w+ \w+/.*)$", page)):
        if words[0] == "run":
            run_here(ROOT / words[1], Path("out", Path(words[1]).parent.name))
        else:
            assert etnam(*words).exit_code == 0
    printed, blocks = [], re.findall(r"(?ms)^```python\n(.*?)^```", page)
    Path("manual.py").write_text("\n".join(blocks), encoding="utf-8")
    runpy.run_path("manual.py", {"print": printed.append})
    assert len(printed) == len(blocks) == 5 and all(map(len, printed))
    assert None not in printed[2].fetchall()[0] and {row[0] for row in printed[3].fetchall()} == {
        row[0] for row in duckdb.sql("select study from 'out/bi/studies.parquet'").fetchall()
    }
