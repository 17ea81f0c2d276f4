"""One study for the cluster's tests, and the check that it came out as it does undisturbed."""

import json
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from deploy.servers import wait_for
from runner.store import StoreAwayError, open_store
from tests.support import studies

RUNS = 64  # two to a block


def write_study(folder: Path, runs=RUNS, **settings) -> Path:
    """The first run changes nothing, so it starts from nothing and takes several rounds."""
    shutil.copytree(studies.THEATER, folder / "model", dirs_exist_ok=True)
    (folder / "study.toml").write_text(
        'name = "fleet"\nmodel = "model"\n[factors.room]\nchange = "links.capacity"\n'
        f"scale = {[1 + step / 2048 for step in range(runs)]}\n[run]\n"
        + "".join(f"{name} = {value}\n" for name, value in settings.items())
    )
    return folder / "study.toml"


def etnam(*words, status=0):
    """The command in this process, which must end with `status`."""
    result = studies.etnam(*words)
    assert result.exit_code == status, result.output
    return result


def status_of(url):
    return json.loads(etnam("status", url, "--json").stdout)


def results(url) -> dict[str, pa.Table]:
    store = open_store(url)
    return {Path(key).stem: pq.read_table(pa.BufferReader(store.get(key))) for key in store.keys("results/")}


def await_results(url, seconds=120):
    """Only looks, so that the workers get no help."""
    store = open_store(url)

    def combined():
        try:
            return (store.get("record/ending") or b"").startswith(b"combined")
        except StoreAwayError:
            return False

    wait_for(combined, f"the results in {url}", seconds)
    return results(url)


def checked_runs(url, reference, failed=()):
    """The rows of `runs`, once every run is found exactly once in each table and with its undisturbed value."""
    found = await_results(url)
    runs, expected = found["runs"].to_pylist(), reference["runs"].to_pylist()
    assert [run["run_id"] for run in runs] == [run["run_id"] for run in expected]
    for run, undisturbed in zip(runs, expected, strict=True):
        if run["run_id"] in failed:
            assert run["status"] == "failed"
        else:
            assert run["status"] == undisturbed["status"] == "optimal"
            assert run["objective_value"] == pytest.approx(undisturbed["objective_value"], rel=1e-7)
    assert found.keys() == reference.keys()
    for name in ("links", "demands", "resources", "constraints"):
        owners = [run_id for run_id in reference[name]["run_id"].to_pylist() if run_id not in failed]
        assert found[name]["run_id"].to_pylist() == owners
    wait_for(lambda: not checkpoints(url), "the checkpoints to be cleared")
    return runs


def checkpoints(url, run_id=""):
    return sorted(open_store(url).keys(f"record/checkpoints/{run_id}"))
