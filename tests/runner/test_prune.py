"""`etnam prune`: what goes, what stays, and that nothing beside it or a kill can tell."""

import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest

from runner.execution import block
from runner.results.combine import combine
from runner.store import StoreError, open_store
from runner.store.folder import FolderStore
from runner.store.record import (
    Batch,
    Lease,
    Ledger,
    block_name,
    load_model,
    load_study,
    make_current,
    pointer,
    prune,
    read_commits,
)
from runner.store.record.copying import copy_store
from runner.store.record.pruning import GRACE_SECONDS, find_surplus
from runner.study import plan_study
from tests.support.cases import DATA
from tests.support.studies import (
    ETNAM,
    LINKS,
    column,
    etnam,
    rows,
    run_here,
    solve_here,
    stored,
    tons,
    wait_for,
    write_study,
)

OTHER_LINKS = LINKS.replace("20", "21")


def files(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def three_in_a_block(folder, url):
    """Solves 10, 11 and 12 tons, with a commit for each."""
    plan, store = plan_study(write_study(folder, tons([10, 11, 12]))), open_store(url)
    study = replace(plan.study, block_size=3)
    make_current(store, study, plan.model)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(block, "COMMIT_BYTES", 0)
        return study, solve_here(store, study)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """The current study has nothing of the first, and the middle commit of the second."""
    folder = tmp_path_factory.mktemp("history")
    run_here(write_study(folder, tons([5, 6]), links=OTHER_LINKS), folder / "store")
    three_in_a_block(folder, folder / "store")
    assert len(run_here(write_study(folder, tons([11, 15])), folder / "store")) == 1
    return folder / "store"


@pytest.fixture
def folder(history, tmp_path):
    return shutil.copytree(history, tmp_path / "store")


class Watched(FolderStore):
    """Calls `before` with the number of each request, but for the lease's."""

    def __init__(self, folder, before):
        super().__init__(folder)
        numbers = count()

        def watch(method):
            def watched(key, *rest, **options):
                if not key.startswith("record/leases/"):
                    before(next(numbers))
                return method(key, *rest, **options)

            return watched

        for name in ("create", "put", "get", "keys", "objects", "delete"):
            setattr(self, name, watch(getattr(self, name)))


def assert_whole(store, finished):
    study = load_study(store)
    load_model(store, study)
    assert len(Ledger.read(store, study).finished) == finished
    for commit in read_commits(store):
        Batch(store, commit.batch)
    commits = set(store.keys("record/commits/"))
    for stem, _, number in (key.rpartition("-") for key in commits):
        assert number == "0" or f"{stem}-{int(number) - 1}" in commits


def test_it_shows_and_then_deletes(folder, tmp_path):
    before, links = files(folder), rows(folder, "links")
    shown = etnam("prune", folder).stdout
    assert "does not need 12 objects" in shown
    assert files(folder) == before

    assert "deleted 12 objects" in etnam("prune", folder, "--yes").stdout
    after = files(folder)
    kinds = [key.split("/")[1] for key, data in after.items() if data and key.count("/") > 1]
    assert sorted(kinds) == ["batches", "batches", "commits", "commits", "models", "starts", "studies"]
    assert "nothing to prune" in etnam("prune", folder, "--yes").stdout
    assert run_here(write_study(tmp_path, tons([11, 15])), folder) == []
    assert rows(folder, "links") == links


def test_going_back_solves_only_what_was_pruned(folder, tmp_path):
    prune(open_store(folder))
    assert len(three_in_a_block(tmp_path, folder)[1]) == 2
    assert column(folder, "objective_value") == [20, 25, 30]
    assert_whole(open_store(folder), 3)


def test_what_it_does_not_know_stays(folder):
    store = open_store(folder)
    old = next(each.key for each in find_surplus(store).unneeded["batches"])
    foreign = ["notes.txt", "results/mine.csv", "record/invest/0123456789abcdef.json", "record/models/readme"]
    foreign += [f"{old}.bak", "record/commits/0123456789abcdef/notes", "record/studies/mine.json"]
    for key in foreign:
        store.put(key, b"mine")
        os.utime(folder / key, (0, 0))
    prune(store)
    assert store.get(old) is None
    assert set(store.get_many(foreign)) == {b"mine"}


def test_a_folder_that_is_no_store_is_left_alone(tmp_path):
    result = etnam("prune", tmp_path / "nowhere", "--yes")
    assert result.exit_code == 2
    assert not (tmp_path / "nowhere").exists()


def test_work_under_way_stays(folder):
    store = open_store(folder)
    study, other = load_study(store), "0123456789abcdef"
    kept = [f"record/batches/{study.id}/0-0-0000aaaa.zip", f"record/batches/{other}/0-0-0000aaaa.zip"]
    kept += [f"record/checkpoints/{study.run_ids[1]}-3-10", f"record/attempts/{study.id}/1/{study.run_ids[1]}-5"]
    waste = [f"record/batches/{study.id}/1-0-0000aaaa.zip", f"record/batches/{other}/1-0-0000aaaa.zip"]
    waste += [f"record/checkpoints/{other}-3-10", f"record/attempts/{other}/1/{other}-5"]
    for key in kept + waste:
        store.put(key, b"x")
    for key in (kept[0], waste[1]):
        os.utime(folder / key, (0, time.time() - 2 * GRACE_SECONDS))
    prune(store)
    assert [key for key in kept + waste if store.get(key)] == kept


def test_a_replaced_study_stays_until_its_workers_stop(folder):
    store = open_store(folder)
    leases = [Lease.take(store, block_name(Path(key).stem, 0)) for key in store.keys("record/studies/")]
    assert not prune(store).by_kind
    for lease in leases:
        lease.release()
    assert prune(store).by_kind


def test_a_stopped_run_keeps_the_basis_that_it_goes_on_from(tmp_path):
    store, study = stored(write_study(tmp_path), tmp_path / "store")
    limited = replace(study, settings=replace(study.settings, max_iterations=0))
    make_current(store, limited)
    solve_here(store, limited)
    make_current(store, study)
    assert "batches" not in prune(store).by_kind
    solve_here(store, study)
    assert len(prune(store).by_kind["batches"]) == 1


def test_a_kill_at_any_request_leaves_a_whole_store(history, folder, tmp_path):
    prune(open_store(folder))
    for last in count():
        copy = shutil.copytree(history, tmp_path / str(last))

        def die(number, last=last):
            if number >= last:
                raise SystemExit

        with suppress(SystemExit):
            prune(Watched(copy, die))
            break
        assert_whole(open_store(copy), 2)
        prune(open_store(copy))
        assert files(copy) == files(folder)
    assert last > 30


def test_a_study_submitted_at_any_request_is_whole(history, tmp_path):
    """It is the store's first study again, all of which is being pruned."""
    plan = plan_study(write_study(tmp_path, tons([5, 6]), links=OTHER_LINKS))
    with ThreadPoolExecutor(1) as thread, pytest.MonkeyPatch.context() as patch:
        patch.setattr("runner.store.record.leases._PAUSE_SECONDS", 0.002)
        for moment in count():
            copy, submitted = shutil.copytree(history, tmp_path / str(moment)), []
            store = open_store(copy)

            def submit(number, moment=moment, store=store, submitted=submitted):
                if number == moment:
                    submitted.append(thread.submit(make_current, store, plan.study, plan.model))
                    wait_for(lambda: pointer(store) == plan.study.id)

            with suppress(StoreError):
                prune(Watched(copy, submit))
            if not submitted:
                break
            submitted[0].result()
            assert_whole(store, len(combine(store).finished))
    assert moment > 30


def test_a_prune_at_any_request_of_a_submission_leaves_it_whole(history, tmp_path):
    plan = plan_study(write_study(tmp_path, tons([5, 6]), links=OTHER_LINKS))
    for moment in count():
        copy, pruned = shutil.copytree(history, tmp_path / str(moment)), []
        store = open_store(copy)
        os.utime(copy / "record/current", (0, time.time() + 60))  # so that no write looks newer

        def interrupt(number, moment=moment, store=store, pruned=pruned):
            if number == moment:
                pruned.append(prune(store))

        make_current(Watched(copy, interrupt), plan.study, plan.model)
        if not pruned:
            break
        load_model(store, load_study(store, plan.study.id))
    assert moment > 8


def test_a_store_of_the_first_release_loses_nothing(tmp_path):
    markers = sorted((DATA / "released").rglob("etnam-store.json"))
    assert markers
    for number, marker in enumerate(markers):
        store = open_store(shutil.copytree(marker.parent, tmp_path / str(number)))
        finished = len(Ledger.read(store, load_study(store)).finished)
        prune(store)
        assert_whole(store, finished)


def test_it_waits_for_a_copy_whose_commits_are_still_to_come(history, tmp_path):
    target, pruning = open_store(tmp_path), []

    def begin(_):
        if not pruning and any(target.keys("record/batches/")):
            pruning.append(thread.submit(prune, target))
            assert not wait(pruning, 0.3).done

    with ThreadPoolExecutor(1) as thread:
        copy_store(open_store(history), Watched(tmp_path, begin))
        assert pruning[0].result().by_kind
    assert_whole(target, 2)


@pytest.mark.parametrize("limit", ["size=1m", "nr_inodes=200"])
def test_it_frees_a_disk_that_is_full(limit, history, tmp_path):
    """The disk is a small one in memory, which only the test's own processes see."""
    mounted = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    mount = f'mount -t tmpfs -o {limit} small "$0"'
    if not shutil.which("unshare") or subprocess.run([*mounted, mount, tmp_path], capture_output=True).returncode:
        pytest.skip("no private file system can be mounted here")
    fill = 'n=0; while head -c 4096 /dev/zero > "$0/$n"; do n=$((n + 1)); done 2> /dev/null'
    script = f'{mount}; cp -rp "$1" "$0/s"; {fill}; shift; "$@" prune "$0/s" --yes; "$@" prune "$0/s"'
    done = subprocess.run([*mounted, script, tmp_path, history, *ETNAM], capture_output=True, text=True)
    assert "deleted 12 objects" in done.stdout and "nothing to prune" in done.stdout, done.stderr
