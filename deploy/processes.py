"""Workers as local processes."""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

BIN = Path(sys.executable).parent


class Worker:
    """An `etnam-worker` in a process group of its own, which a signal can reach as if it were a whole machine."""

    def __init__(self, env: Mapping[str, str], log: Path, concurrency: int = 1, command: Sequence[str] = ()) -> None:
        self._log = log
        with log.open("ab") as out:
            self.process = subprocess.Popen(
                [*(command or [str(BIN / "etnam-worker")]), f"--concurrency={concurrency}"],
                cwd=log.parent,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=out,
                process_group=0,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def log(self) -> str:
        return self._log.read_text(errors="replace")

    def solvers(self) -> list[int]:
        with suppress(psutil.NoSuchProcess):
            return [child.pid for child in psutil.Process(self.process.pid).children()]
        return []

    def signal_all(self, number: int) -> None:
        if self.process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, number)

    def kill(self) -> None:
        self.signal_all(signal.SIGKILL)
        self.process.wait()
