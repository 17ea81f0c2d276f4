"""The program of every solving process. It does one task after another, of any study in any store."""

import gc
import json
import os
import signal
import sys
import threading
from contextlib import suppress

from etnam_core.compiling import on_compiling
from etnam_core.errors import InputError, quietly
from etnam_core.machine import is_out_of_memory

from .freezes import allow_for_compiling
from .tasks import Pipes, ProcessOptions


def main(options: str) -> None:
    gc.disable()  # imports make many objects and no garbage
    pipes = Pipes()
    on_compiling(lambda: _tell_of_compiling(pipes))
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), pipes.stop)
    try:
        threading.Thread(target=pipes.listen, daemon=True).start()
        threading.Thread(target=pipes.beat, daemon=True).start()
        with quietly():
            _serve(pipes, ProcessOptions(*json.loads(options)))
    except BaseException as error:
        if is_out_of_memory(error):
            os.write(2, b"out of memory\n")
        else:
            sys.excepthook(*sys.exc_info())
        os._exit(1)
    for thread in threading.enumerate():  # such as one that gives back the last block's lease
        if not thread.daemon and thread is not threading.current_thread():
            thread.join()
    # The listener is still reading, and nothing is left to tidy.
    os._exit(0)


def _tell_of_compiling(pipes: Pipes) -> None:
    allow_for_compiling()
    pipes.send(compiling=True)


def _serve(pipes: Pipes, options: ProcessOptions) -> None:
    # These are slow to import, and the process must be able to stop meanwhile.
    from etnam_core.kernel import load_numba

    from .task_runner import TaskRunner

    task_runner = TaskRunner(pipes, options)
    if options.only_study is None:
        from ..results import combine  # noqa: F401  # so that the first study does not wait for it
    else:
        with suppress(OSError, InputError):  # the first task tries again, and reports it
            task_runner.read_ahead(*options.only_study)
    load_numba()
    gc.freeze()  # or every full collection walks the compiler's objects
    gc.enable()
    pipes.ready()
    while (task := pipes.tasks.get()) is not None:
        try:
            pipes.send(outcome=task_runner.run(task))
        except (OSError, InputError) as error:  # anything else ends the process, and counts against the run in hand
            pipes.send(error=str(error), unreadable=isinstance(error, InputError))
