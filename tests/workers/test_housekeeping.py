"""Replacing and pruning a study on S3, beside real workers."""

import json
import sys
from contextlib import suppress

from deploy.servers import wait_for
from runner.store import open_store
from runner.store.record import ending, pointer, prune, read_commits
from tests.support.clustered import checked_runs, etnam, write_study


def test_a_busy_study_is_replaced_and_pruned(fleet, submit, hold, reference, s3_url, tmp_path):
    etnam("submit", write_study(tmp_path / "first", runs=4, tables=["links"]), "--store", s3_url)
    fleet.await_event("held", hold)
    store = open_store(s3_url)
    wait_for(lambda: list(read_commits(store)), "a finished run")
    assert json.loads(etnam("ls", s3_url, "--json").stdout)[0]["state"] == "running"

    said = submit().stderr
    assert "This replaces the study fleet, which has" in said
    assert "tables are asked for that were not kept" in said
    assert "replaces" not in submit().stderr
    fleet.lift(f"run-{hold}")

    def is_pruned():
        killed = open_store(s3_url)
        killed.delete_many = sys.exit
        with suppress(SystemExit):
            prune(killed)
        etnam("prune", s3_url, "--yes")
        return ending(store, pointer(store)) == "combined" and len(list(store.keys("record/studies/"))) == 1

    wait_for(is_pruned, "the study to end and the first one to go", 120)
    etnam("collect", s3_url)
    checked_runs(s3_url, reference)
    assert {commit.key.split("/")[2] for commit in read_commits(store)} == {pointer(store)}
