"""What an operator sees of a worker: metrics, the JSON log, and what a Redis ACL must allow."""

import http.client
import json
import logging
import os
import signal
import socket
import subprocess

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families
from redis import Redis as Client

from deploy.processes import BIN
from deploy.servers import HOST, Redis, free_port, wait_for
from runner.execution.cluster.broker import UNTRIED, acl_advice, acl_rule
from runner.store import open_store
from runner.store.record.leases import block_name
from runner.store.record.studies import ENDING, make_current
from runner.study.plan import plan_study
from tests.support.cases import ROOT
from tests.support.clustered import await_results, etnam, write_study
from tests.support.fleet import Fleet
from workers.log import JsonLines


def scrape(port):
    connection = http.client.HTTPConnection(HOST, port, timeout=10)
    connection.request("GET", "/metrics")
    families = text_string_to_metric_families(connection.getresponse().read().decode())
    connection.close()
    return {" ".join([one.name, *one.labels.values()]): one.value for family in families for one in family.samples}


def test_metrics_and_the_json_log_follow_a_study_in_which_a_solver_freezes(s3, tmp_path):
    plan, store, port = plan_study(write_study(tmp_path, runs=8)), open_store(tmp_path / "store"), free_port()
    study, first = plan.study, plan.study.run_ids[0]
    make_current(store, study, plan.model)
    store.put(f"record/leases/{block_name(study.id, 1)}-1", b'{"holder": "gone", "expires": 0}')
    with Redis() as redis, Fleet(redis, s3, tmp_path) as fleet:
        fleet.set(f"run-{first}", "hold")
        worker = fleet.add(command=[BIN / "etnam-worker", f"--metrics-port={port}", "--log-format=json"])
        etnam("submit", tmp_path / "study.toml", "--store", store.url, "--broker", redis.limited_url)
        solver = fleet.await_event("held", first)
        listening = [one.laddr for one in psutil.Process(worker.process.pid).net_connections() if not one.raddr]
        assert listening == [(HOST, port)]
        wanted = ("busy_slots", "slots", "waiting_tasks", "studies", "solve_seconds_total", "broker_up")
        wait_for(lambda: all(scrape(port)[f"etnam_{name}"] for name in wanted), "the metrics of a busy worker", 20)
        assert scrape(port)["etnam_store_errors_total"] == 0

        os.kill(solver, signal.SIGSTOP)
        fleet.lift(f"run-{first}")
        unreadable = tmp_path / "store" / ENDING
        unreadable.mkdir()
        wait_for(lambda: scrape(port)["etnam_store_errors_total"], "a store error", 20)
        unreadable.rmdir()
        assert await_results(store.url)["runs"]["attempts"].to_pylist() == [2] + [1] * 7
        assert not psutil.pid_exists(solver)
        wait_for(lambda: not scrape(port)["etnam_busy_slots"], "the worker to be idle")
        found = scrape(port)
        assert (found["etnam_runs_total optimal"], found["etnam_runs_total failed"]) == (8, 0)
        assert (found["etnam_solver_deaths_total"], found["etnam_takeovers_total"]) == (1, 1)
        worker.process.terminate()
        assert worker.process.wait(60) == 0
        assert Client.from_url(redis.url).acl_log() == []

    lines = [json.loads(line) for line in worker.log().splitlines()]
    finished = [(line["study"], line["run"], line["status"]) for line in lines if line["event"] == "run_finished"]
    assert sorted(finished) == sorted((study.id, run_id, "optimal") for run_id in study.run_ids)
    assert [(line["run"], "froze" in line["message"]) for line in lines if line["event"] == "solver_died"] == [
        (first, True)
    ]
    assert {line["study"] for line in lines if store.url in line["message"]} == {study.id}
    assert redis.password not in worker.log()


def test_the_json_log_hides_a_password_that_a_library_quotes():
    record = logging.makeLogRecord({"name": "kombu", "msg": "AUTH a/b\nat redis://me:a%2Fb@host"})
    line = JsonLines("redis://me:a%2Fb@host").format(record)
    assert json.loads(line)["message"] == "AUTH ***\nat redis://me:***@host"


def refusal(s3, url, *options):
    env = {**s3.environment(), "ETNAM_BROKER": url}
    done = subprocess.run([BIN / "etnam-worker", *options], env=env, capture_output=True, text=True, timeout=120)
    (line,) = (done.stdout + done.stderr).splitlines()
    assert done.returncode == 1
    return line


def test_a_metrics_port_in_use_is_one_line(redis, s3):
    with socket.create_server((HOST, 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} of {HOST}: Address already in use" in refusal(s3, redis.url, f"--metrics-port={port}")


@pytest.fixture
def user(redis):
    """Makes a user with the documented rule and some more terms, and returns its URL."""
    admin = Client.from_url(redis.url)

    def make(*terms, database=0):
        admin.execute_command("ACL", "SETUSER", "tried", "reset", "on", ">hush", *acl_rule(database).split(), *terms)
        return f"redis://tried:hush@{HOST}:{redis.port}/{database}"

    yield make
    admin.acl_deluser("tried")


def test_a_worker_says_what_its_acl_lacks(user, s3):
    line = refusal(s3, user("-brpop", "-hgetall"))
    assert "`hgetall`, `brpop`" in line and acl_rule() in line and "hush" not in line


def test_a_client_says_what_its_acl_needs(user, tmp_path):
    said = etnam("submit", write_study(tmp_path), "--store", tmp_path / "s", "--broker", user("-hgetall"), status=1)
    assert acl_rule() in said.stderr and "hush" not in said.stderr


def test_each_missing_command_key_or_channel_is_noticed_and_nothing_is_written(user, redis):
    def advice(*terms):
        with Client.from_url(user(*terms, database=3), protocol=2) as client:
            return acl_advice(client)

    assert advice() is None
    terms = acl_rule(3).split()
    for term in set(terms) - {f"+{name}" for name in UNTRIED}:
        if term.startswith("+"):
            assert f"`{term[1:]}`" in (advice(f"-{term[1:]}") or "")
        else:
            assert advice("resetkeys", "resetchannels", *set(terms) - {term}), term
    assert "db3" not in Client.from_url(redis.url).info("keyspace")


def test_the_docs_show_the_rule():
    assert acl_rule() in " ".join((ROOT / "docs/operating.md").read_text().split())
