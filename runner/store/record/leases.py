"""Expiring claims on blocks of runs, on combining and on pruning. No result depends on them."""

import json
import os
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from threading import Event, Thread
from typing import Any

from etnam_core.errors import InputError

from ...processes import has_ended, signature
from .. import Store, StoreError, together

LEASE_SECONDS = 30.0
RENEW_SECONDS = 1.0
DISTANT_RENEW_SECONDS = 5.0  # there, each request costs money
COMBINE = "combine"
_FOLDER = "record/leases/"

_HOUSEKEEPING = "housekeeping"
_PAUSE_SECONDS = 0.2


def lease_seconds() -> float:
    text = os.environ.get("ETNAM_LEASE_SECONDS")
    if not text:
        return LEASE_SECONDS
    with suppress(ValueError):
        if 3 * RENEW_SECONDS <= float(text) <= 86_400:
            return float(text)
    raise InputError.at("ETNAM_LEASE_SECONDS", f"give a number of seconds from {3 * RENEW_SECONDS:g} to 86400")


class Lease:
    """`note` is the holder's word to whoever looks: the run in hand and how far it is."""

    def __init__(self, store: Store, key: str, note: dict[str, Any], lapsed: dict[str, Any] | None) -> None:
        self._store, self._key = store, key
        self.note = note
        self.lapsed = lapsed  # the last word of a holder that never gave the lease back
        self.lapses = lapsed.get("lapses", 0) + 1 if lapsed else 0  # such holders in a row; reset it on progress

    @classmethod
    def take(cls, store: Store, name: str, **note: Any) -> "Lease | None":
        """The lease, or None while another process holds it."""
        # A lapsed lease is never overwritten: takers race to create the next number, which only one can.
        prefix = f"{_FOLDER}{name}-"
        if store.distant:  # there is seldom an earlier lease, so the first is asked for while they are listed
            first = cls(store, f"{prefix}1", note, None)
            created, found = together(store, first._create, lambda: _numbered(store, prefix))
            if created:
                found.pop(1, None)
                if not found:
                    return first
                first.release()
        else:
            found = _numbered(store, prefix)
        last = max(found, default=0)
        lapsed = _read(store.get(found[last])) if found else None
        if lapsed and _is_live(store, lapsed):
            return None
        lease = cls(store, f"{prefix}{last + 1}", note, lapsed)
        if not lease._create():
            return None
        for key in found.values():
            store.delete(key)
        return lease

    @classmethod
    def wait_for(cls, store: Store, name: str) -> "Lease":
        while (lease := cls.take(store, name)) is None:
            time.sleep(_PAUSE_SECONDS)
        return lease

    def renew(self) -> None:
        self._store.put(self._key, self._text(), durable=False)

    def release(self) -> None:
        with suppress(StoreError):  # it expires by itself
            self._store.delete(self._key)

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Renew the lease, and give it back at the end."""
        try:
            with self.renewed():
                yield
        finally:
            self.release()

    @contextmanager
    def renewed(self, tick: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Renew the lease from a thread, which also calls `tick` ten times a second."""
        over = Event()
        longest = min(DISTANT_RENEW_SECONDS, lease_seconds() / 4) if self._store.distant else RENEW_SECONDS

        def keep() -> None:
            renewed, pause = time.monotonic(), RENEW_SECONDS  # soon at first, so that `status` shows the run in hand
            while not over.wait(0.1):
                tick()
                if time.monotonic() - renewed >= pause:
                    renewed, pause = time.monotonic(), max(longest, RENEW_SECONDS)
                    with suppress(StoreError):
                        self.renew()

        keeper = Thread(target=keep, daemon=True)
        keeper.start()
        try:
            yield
        finally:
            over.set()
            keeper.join()

    def _create(self) -> bool:
        return self._store.create(self._key, self._text(), durable=False)

    def _text(self) -> bytes:
        expires = self._store.now() + lease_seconds()
        return json.dumps({**self.note, "holder": signature(), "expires": expires, "lapses": self.lapses}).encode()


def block_name(study_id: str, block: int) -> str:
    return f"{study_id}-{block}"


def live_notes(store: Store, study_id: str) -> list[dict[str, Any]]:
    """The notes of everyone now solving the study."""
    notes = map(_read, store.get_many(store.keys(f"{_FOLDER}{study_id}-")))
    return [note for note in notes if note and _is_live(store, note)]


def held(store: Store, names: Collection[str]) -> set[str]:
    """Those of these leases that someone holds."""
    keys = {key: name for key in store.keys(_FOLDER) if (name := key.removeprefix(_FOLDER).rpartition("-")[0]) in names}
    notes = map(_read, store.get_many(keys))
    return {name for name, note in zip(keys.values(), notes, strict=True) if note and _is_live(store, note)}


def release_if_dead(store: Store, name: str) -> None:
    """Spare other machines the wait for a lease whose holder has died on this one."""
    for key in _numbered(store, f"{_FOLDER}{name}-").values():
        if (note := _read(store.get(key))) and has_ended(note["holder"]):
            store.delete(key)


def drop_lapsed(store: Store) -> None:
    """Tidy up once nothing is left to solve; until then a lapsed lease tells the next holder what happened."""
    for key in list(store.keys(_FOLDER)):
        if (data := store.get(key)) is not None and not ((note := _read(data)) and _is_live(store, note)):
            store.delete(key)


def _numbered(store: Store, prefix: str) -> dict[int, str]:
    return {int(number): key for key in store.keys(prefix) if (number := key.removeprefix(prefix)).isdigit()}


def _read(data: bytes | None) -> dict[str, Any] | None:
    try:
        note = json.loads(data or b"")
        return {**note, "expires": float(note["expires"]), "holder": str(note["holder"])}
    except (ValueError, TypeError, KeyError):
        return None


def _is_live(store: Store, note: dict[str, Any]) -> bool:
    return not has_ended(note["holder"]) and note["expires"] > store.now()


def housekeeping(store: Store) -> AbstractContextManager[None]:
    """Hold the lease that keeps pruning apart from copying, and from the first moments of a new study."""
    return Lease.wait_for(store, _HOUSEKEEPING).kept()


def can_keep_house(store: Store) -> bool:
    """Whether the lease can be written, which it cannot on a full disk."""
    await_housekeeping(store)
    try:
        if lease := Lease.take(store, _HOUSEKEEPING):
            lease.release()
    except StoreError:
        return False
    return True


def await_housekeeping(store: Store) -> None:
    while held(store, [_HOUSEKEEPING]):
        time.sleep(_PAUSE_SECONDS)
