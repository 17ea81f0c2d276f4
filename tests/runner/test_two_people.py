"""A second person changes the study while the first one's command is under way."""

import io
from itertools import count
from threading import Lock

import pyarrow.parquet as pq
import pytest

from runner.execution.block import execute_block
from runner.execution.local import execute_locally
from runner.execution.solving import StudySolver
from runner.results.combine import combine
from runner.store import open_store
from runner.store.record import Lease, ReplacedError, block_name, cancel, ending, load_study, make_current
from tests.support.studies import DEMANDS, etnam, run_here, solve_here, stored, tons, write_study

FEW_TABLES = '[run]\ntables = ["links"]\n'


@pytest.fixture(params=["folder", "s3"])
def url(request, tmp_path):
    return request.getfixturevalue("s3_url") if request.param == "s3" else str(tmp_path / "store")


def results(store):
    keys = list(store.keys("results/"))
    return dict(zip(keys, store.get_many(keys), strict=True))


def run_ids(data):
    return set(pq.read_table(io.BytesIO(data))["run_id"].to_pylist())


def freeze(patch, store, moment, meanwhile):
    """Just before that write, counted from 0, `meanwhile` happens and the leases lapse. Gives the writes after it."""
    kind, numbers, lock, later = type(store), count(), Lock(), []
    plain = type("Other", (kind,), {name: getattr(kind, name) for name in ("put", "put_file", "move", "delete")})
    other = plain(store._connection if store.distant else store._folder)

    def frozen(write):
        def call(self, key, *rest, **options):
            if key.startswith(("record/leases/", "probes/")):
                return write(self, key, *rest, **options)
            with lock:
                if (number := next(numbers)) == moment:
                    other.delete_many(list(other.keys("record/leases/")))
                    meanwhile(other)
            outcome = write(self, key, *rest, **options)
            if number >= moment:
                with lock:
                    later.append((results(other), other.get("record/ending")))
            return outcome

        return call

    patch.setattr(Lease, "renew", lambda lease: None)
    for name in ("put", "put_file", "move"):
        patch.setattr(kind, name, frozen(getattr(kind, name)))
    return later


@pytest.mark.parametrize("then", ["finished", "cancelled"])
def test_a_collect_frozen_before_any_write_spoils_nothing_of_a_new_study(url, then, tmp_path):
    old = write_study(tmp_path / "old", FEW_TABLES + tons([5]))
    new = write_study(tmp_path / "new", '[run]\ntables = ["links", "demands"]\n' + tons([7]))
    _, study = stored(new, url)
    for moment in count():
        run_here(old, url)
        store, left = open_store(url), []

        def replace(other, left=left):
            make_current(other, study)
            solve_here(other, study) if then == "finished" else cancel(other, study.id)
            left.append(results(other))

        with pytest.MonkeyPatch.context() as patch:
            later = freeze(patch, store, moment, replace)
            done = etnam("collect", url, *(() if store.distant else ("--format", "csv")))
        if not left:
            break
        assert done.exit_code == 1 and "another study took over" in done.stderr
        for tables, end in later:
            assert end.decode().endswith(study.id)
            assert not [key for key in tables if key.endswith(".csv")]
            assert all(run_ids(data) <= set(study.run_ids) for key, data in tables.items() if "effects" not in key)
            assert then == "cancelled" or tables == left[0]
        assert not list(store.keys("record/drafts/"))
    assert moment > 10


def test_a_frozen_collect_does_not_put_back_an_earlier_view_of_the_same_study(url, tmp_path):
    store, study = stored(write_study(tmp_path, FEW_TABLES + tons([5, 6])), url)
    assert execute_block(StudySolver(store, study.id), 0) == "done"
    with pytest.MonkeyPatch.context() as patch:
        later = freeze(patch, store, 6, lambda other: solve_here(other, study))  # before it moves `links` or `effects`
        assert len(combine(store).finished) == 2
    assert later and all(run_ids(tables["results/links.parquet"]) == set(study.run_ids) for tables, _ in later)
    assert ending(store, study.id) == "combined"


def test_tables_that_land_just_before_the_new_study_is_current_are_deleted(url, tmp_path, monkeypatch):
    run_here(write_study(tmp_path, tons([5])), url)
    kind = type(open_store(url))
    put = kind.put

    def after_a_collect(store, key, *rest, **options):
        if key == "record/current":
            combine(store)
        put(store, key, *rest, **options)

    monkeypatch.setattr(kind, "put", after_a_collect)
    store, study = stored(write_study(tmp_path, tons([7])), url)
    assert (results(store), ending(store, study.id)) == ({}, None)


def test_a_local_run_stops_once_its_study_is_replaced(tmp_path):
    store, study = stored(write_study(tmp_path, tons([5])), tmp_path / "store")
    with Lease.take(store, block_name(study.id, 0)).kept():  # so that the run could never end by itself
        stored(write_study(tmp_path, tons([7])), store.url)
        with pytest.raises(ReplacedError):
            execute_locally(store, study, [0], 1, lambda _: None)


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("model/demands.csv", DEMANDS.replace("15", "16")),
        ("study.toml", "model = 'model'\nobjective = 'max-flow'"),
        ("study.toml", "model = "),
    ],
    ids=["model", "study", "broken"],
)
def test_resume_says_that_the_files_have_changed(file, text, tmp_path, monkeypatch):
    monkeypatch.setattr("runner.execution.local.execute_locally", lambda store, study, *_: solve_here(store, study))
    path, store = write_study(tmp_path), tmp_path / "store"
    assert etnam("run", path, "--store", store).exit_code == 0
    assert "changed" not in etnam("resume", store, "--time-limit", 99).stderr
    (tmp_path / file).write_text(text)
    done = etnam("resume", store)
    assert done.exit_code == 0 and "files have changed" in done.stderr and f"etnam run {path}" in done.stderr
    assert load_study(open_store(store)).objective == "min-cost"
    path.unlink()
    assert "changed" not in etnam("resume", store).stderr


@pytest.mark.parametrize("most_copied", [10**9, -1], ids=["small", "too large to copy"])
def test_s3_refuses_a_draft_that_goes_just_before_the_request_that_moves_it(most_copied, s3_url, monkeypatch):
    store, other = open_store(s3_url), open_store(s3_url)
    store.put("draft", b"old")
    store.put("table", b"new")
    ask = store._ask

    def then_overtaken(*request):
        answer = ask(*request)
        other.delete("draft")
        return answer

    monkeypatch.setattr("runner.store.bucket._MOST_COPIED_BYTES", most_copied)
    monkeypatch.setattr(store, "_ask", then_overtaken)
    assert (store.move("draft", "table"), other.get("table")) == (False, b"new")
