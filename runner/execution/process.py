"""A solving process as its parent sees it."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from etnam_core.compiling import announce
from runner.processes import ONE_THREAD

# Not multiprocessing, which runs the user's script again and pickles. With -P the working folder, which may hold the
# user's own runner.py, is not searched. Ctrl-C is for the parent to act on.
_BOOT = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.argv[1] in sys.path or sys.path.insert(0, sys.argv[1]); "
    "from {module} import main; main(*sys.argv[2:])"
)

Message = tuple["Child", dict[str, Any]]


class Child:
    """Runs `main(*arguments)` of `module`. What it says goes to `inbox`, and `ended` is always the last of that."""

    def __init__(self, module: str, arguments: Sequence[str], inbox: SimpleQueue[Message]) -> None:
        self.ready = False
        self.block: int | None = None
        self.run_id: str | None = None
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT.format(module=module), str(Path(__file__).parents[2]), *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, **ONE_THREAD},
        )
        threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()

    def give(self, block: int | None, order: object = None) -> None:
        """The child is told `order`, or else just the block's number."""
        assert self.process.stdin
        self.block, self.run_id = block, None
        with suppress(OSError):  # the listener reports its death
            self.process.stdin.write(json.dumps(order or block).encode() + b"\n")
            self.process.stdin.flush()

    def dismiss(self) -> None:
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()

    def _listen(self, inbox: SimpleQueue[Message]) -> None:
        assert self.process.stdout
        with self.process.stdout as lines, self._log:
            for line in lines:
                with suppress(ValueError):  # a start-up hook may print, and a kill may cut a line
                    message = json.loads(line)
                    if "began" in message:
                        self.run_id = message["began"]
                    elif "compiling" in message:
                        announce()
                    else:
                        inbox.put((self, message))
            inbox.put((self, {"ended": self._cause_of_death()}))

    def _cause_of_death(self) -> str | None:
        code = self.process.wait()
        if code == 0:
            return None
        if code == -getattr(signal, "SIGKILL", 9):
            return "its process was killed (SIGKILL), which is what the system does when memory runs out"
        how = f"exit status {code}" if code > 0 else signal.strsignal(-code) or f"signal {-code}"
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - 500, 0))
        last_words = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        return ": ".join([f"its process crashed ({how})", *last_words])
