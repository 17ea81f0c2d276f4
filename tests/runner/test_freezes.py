"""Which solving processes are taken for frozen."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from queue import SimpleQueue
from threading import Event, Timer
from types import SimpleNamespace

import pytest

from deploy.servers import wait_for
from runner.execution import freezes
from runner.execution.supervisor import SolvingProcess
from runner.execution.tasks import ProcessOptions


@contextmanager
def watched(program):
    with subprocess.Popen([sys.executable, "-c", f"print(flush=True); {program}"], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        try:
            yield process, freezes.FreezeWatch(process.pid, 0)
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("program", "frozen"),
    [("sum(range(10**15))", False), ("import time; time.sleep(600)", True)],
    ids=["one long call", "stuck"],
)
def test_a_silent_process_is_frozen_only_if_it_does_not_compute(program, frozen, monkeypatch):
    monkeypatch.setattr(freezes, "_LOOK_SECONDS", 0.03)
    with watched(program) as (_, watch):
        ended = Event()
        if not frozen:
            Timer(0.5, ended.set).start()
        assert watch.freezes_before(ended) == frozen


def test_a_sleep_of_the_whole_machine_is_one_look_however_long():
    with watched("import time; time.sleep(600)") as (process, watch):
        process.send_signal(signal.SIGSTOP)
        looks = iter(range(20))

        def wait(seconds):
            """The process is heard only at every third look."""
            if (look := next(looks, None)) is not None and look % 3 == 2:
                watch.hear()
            return look is None

        assert not watch.freezes_before(SimpleNamespace(wait=wait))


def test_an_idle_solving_process_lives_until_it_freezes_and_leaves_stdin_to_libraries(monkeypatch):
    monkeypatch.setenv("ETNAM_LEASE_SECONDS", "3")
    started = SimpleQueue()
    process = SolvingProcess(ProcessOptions(), started.put)
    try:
        assert started.get(timeout=300).ready
        pid, watch = process._process.pid, process._watch
        if sys.platform == "linux":
            assert Path(f"/proc/{pid}/fd/0").readlink() == Path(os.devnull)
        heard = Event()
        monkeypatch.setattr(watch, "hear", heard.set)
        assert heard.wait(30)
        os.kill(pid, signal.SIGSTOP)
        assert "froze" in wait_for(lambda: process.cause_of_death, "its end", 30)
    finally:
        process.end()
