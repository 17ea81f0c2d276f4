"""Investing on a cluster: the workers solve every round, and carry the search on once no client is at it."""

import signal
import subprocess
from contextlib import suppress

import psutil
import pytest

import etnam as package
from deploy.processes import BIN
from deploy.servers import wait_for
from runner.store import open_store
from tests.support.clustered import etnam, results, status_of
from tests.support.investing import CASES, DESIGN_VALUES, DESIGNS, VALUES, WIDEN, invested, search_of
from tests.support.studies import write_study


@pytest.mark.parametrize("name", VALUES)
def test_a_case_has_its_known_value(name, fleet, s3_url, tmp_path):
    url = s3_url if name == "depots" else str(tmp_path / "store")  # a folder is quicker for many rounds
    found = invested(CASES / name, url)
    assert (found["status"], found["value"]) == ("optimal", VALUES[name])
    tables = results(url)
    assert {row["project"]: row["units"] for row in tables["projects"].to_pylist() if row["units"]} == found["chosen"]
    assert all(fleet.events("answered", run_id) for run_id in tables["runs"]["run_id"].to_pylist())
    assert not list(open_store(url).keys("record/rounds/"))


def test_workers_close_what_was_not_chosen(fleet, tmp_path):
    found = invested(DESIGNS / "one-source", url := str(tmp_path / "store"))
    assert (found["status"], found["value"]) == ("optimal", DESIGN_VALUES["one-source"])
    tables = results(url)
    assert {row["destination"]: row["source"] for row in tables["sources"].to_pylist()} == found["sources"]
    assert all(fleet.events("answered", run_id) for run_id in tables["runs"]["run_id"].to_pylist())


def choosers(fleet):
    found = []
    for child in (child for worker in fleet.workers for child in psutil.Process(worker.process.pid).children()):
        with suppress(psutil.NoSuchProcess):
            found += [child] if "investing.unattended" in child.cmdline() else []
    return found


def await_choice(url):
    wait_for(lambda: status_of(url)["combined"], "the choice")
    assert (search_of(url)["state"], search_of(url)["value"]) == ("optimal", pytest.approx(58))
    assert results(url)["projects"]["units"].to_pylist() == [3]


def test_a_submitted_search_is_cancelled_submitted_again_and_outlives_its_process(fleet, tmp_path):
    url = str(tmp_path / "store")
    submit = ("submit", write_study(tmp_path / "client", WIDEN), "--invest", "--store", url)
    fleet.set("pace", 1)
    assert "choosing projects over 2 runs" in etnam(*submit).stdout
    wait_for(lambda: search_of(url)["state"] == "searching", "a worker to search")
    etnam("cancel", url)
    wait_for(lambda: not choosers(fleet) and not fleet.broker.orders(), "the workers to stop")
    assert search_of(url)["state"] == "cancelled"
    assert package.submit(submit[1], url, broker=fleet.redis.limited_url, invest=True, gap=0)["submitted"]
    wait_for(lambda: search_of(url)["state"] == "searching", "a worker to search")
    (chooser,) = choosers(fleet)
    assert fleet.redis.password not in " ".join(chooser.cmdline())
    chooser.kill()
    fleet.lift("pace")
    await_choice(url)


def test_workers_take_over_from_a_client_that_leaves(fleet, tmp_path):
    url = str(tmp_path / "store")
    fleet.set("pace", 1)
    command = [BIN / "etnam", "invest", write_study(tmp_path / "client", WIDEN), "--store", url]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as client:
        wait_for(lambda: list(open_store(url).keys("record/rounds/")), "a round")
        client.send_signal(signal.SIGINT)
        assert "The workers go on" in client.communicate(timeout=60)[1]
    fleet.lift("pace")
    await_choice(url)


def test_workers_say_why_they_stopped_a_search_and_it_is_resumed(fleet, tmp_path):
    url = str(tmp_path / "store")
    etnam("submit", write_study(tmp_path / "client", WIDEN + "[run]\nmax_iterations = 1\n"), "--invest", "--store", url)
    assert "raise that limit" in etnam("status", url, "--watch").stdout.partition("It could not go on: ")[2]
    etnam("resume", url, "--max-iterations", 0)
    await_choice(url)
