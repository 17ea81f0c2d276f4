"""The process in which a worker carries on a search for projects that no client is at."""

import _thread
import os
import signal
import sys
import time
from contextlib import suppress
from threading import Thread

from etnam_core.errors import InputError, SolverError

from ..execution.cluster import Broker
from ..store import StoreAwayError, open_store
from ..store.record import CancelledError, abandon_search, load_model, load_study
from .solvers import Solvers
from .stored import StoredSearch, stored_question

_LEAVING_SECONDS = 2.0


def main(url: str, study_id: str, priority: str) -> None:
    """The broker's URL comes on stdin, where no other user sees its password. The end of stdin ends the process."""
    broker, store = Broker(sys.stdin.readline().strip()), open_store(url)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    Thread(target=_end_with_the_worker, daemon=True).start()
    parent = load_study(store, study_id)
    with suppress(KeyboardInterrupt):
        try:
            study, investment, gap = stored_question(store, parent)
            search = StoredSearch(store, load_model(store, study), study, investment, gap, is_current=True)
            search.run(Solvers(store, broker=broker, priority=float(priority)))
        except (CancelledError, SolverError):  # the store says so already
            pass
        except StoreAwayError:  # the worker starts another process once the store is back
            pass
        except (OSError, InputError) as error:
            abandon_search(store, parent, str(error))


def _end_with_the_worker() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    _thread.interrupt_main(signal.SIGTERM)  # so that it gives up its lease
    time.sleep(_LEAVING_SECONDS)
    os._exit(1)  # HiGHS is not interrupted
