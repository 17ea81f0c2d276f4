"""The stores that a worker serves."""

from functools import lru_cache

from etnam_core.errors import InputError
from runner.store import Store, open_store
from runner.store.record import is_store

opened = lru_cache(maxsize=32)(open_store)  # an S3 client is slow to make, and keeps its connections


def readable(url: str) -> Store:
    """Raises InputError unless this worker finds a store there, in a format that it reads."""
    store = opened(url)
    if not is_store(store):
        advice = "check AWS_ENDPOINT_URL" if store.distant else "every worker must have the folder at this same path"
        raise InputError.at(url, f"there is no store here; {advice}")
    return store
