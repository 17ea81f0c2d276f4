"""Overlaps requests that do not depend on each other."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from .. import Store


def together(store: Store, *calls: Callable[[], Any]) -> list[Any]:
    """What each call returns. They run at once if the store is distant, and else in their order."""
    return begin(store, *calls)()


def begin(store: Store, *calls: Callable[[], Any]) -> Callable[[], list[Any]]:
    """`together`, to be waited for later. If the store is not distant, the calls are only made then."""
    if not store.distant:
        return lambda: [call() for call in calls]
    threads = ThreadPoolExecutor(len(calls))
    futures = [threads.submit(call) for call in calls]
    threads.shutdown(wait=False)

    def results() -> list[Any]:
        wait(futures)
        return [future.result() for future in futures]

    return results
