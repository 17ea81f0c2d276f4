"""A store under a prefix of a bucket, which Azure calls a container."""

import random
import secrets
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from obstore import open_writer
from obstore.exceptions import AlreadyExistsError, BaseError, PreconditionError

from .azure import AzureConnection
from .connection import Client, Connection, code_of, explain, is_passing_400
from .folder import local_scratch, on_disk
from .gcs import GoogleConnection
from .interface import Store, StoreAwayError, StoredObject, StoreError, check_key, is_key
from .s3 import S3Connection

T = TypeVar("T")
_AT_ONCE = 16
_PART_BYTES = 16 << 20
_PARTS_AT_ONCE = 4
_MOST_COPIED_BYTES = 5 * 10**9  # by one CopyObject request
_PAUSES = (0.1, 0.3, 1.0, 2.0, 2.0)
_MOST_CONFLICTS = 5
_COPY_SECONDS = 600.0


def open_bucket(url: str) -> Store:
    kinds: dict[str, Callable[[str], Connection]] = {"s3": S3Connection, "az": AzureConnection, "gs": GoogleConnection}
    return BucketStore(kinds[url.partition("://")[0].lower()](url))


class BucketStore(Store):
    distant = True

    def __init__(self, connection: Connection) -> None:
        self.url, self._connection = connection.url, connection
        self._trusted = False

    def check(self) -> None:
        """Some services accept the condition of a write and then ignore it."""
        key = f"probes/{secrets.token_hex(8)}"
        honoured = self._create(key, b"first") and not self._create(key, b"second") and self.get(key) == b"first"
        self.delete(key)
        if not honoured:
            raise StoreError(
                f"{self.url}: {self._connection.service} ignores conditional writes (If-None-Match), so two workers "
                "could overwrite each other's results; use another service or a folder"
            )
        self._trusted = True

    def create(self, key: str, data: bytes, *, durable: bool = True) -> bool:
        if not self._trusted:
            self.check()
        return self._create(check_key(key), data)

    def put(self, key: str, data: bytes, *, durable: bool = True) -> None:
        check_key(key)
        self._ask(f"write {key}", lambda client: client.put(key, data, use_multipart=False), len(data))

    def put_file(self, key: str, path: Path) -> None:
        check_key(key)
        self._ask(
            f"write {key}",
            lambda client: client.put(key, path, chunk_size=_PART_BYTES, max_concurrency=_PARTS_AT_ONCE),
            path.stat().st_size,
        )
        path.unlink()

    def move(self, source: str, key: str) -> bool:
        check_key(key)

        def size(of: str = source) -> int | None:
            return self._ask(f"write {key}", _unless_missing(lambda client: client.head(check_key(of))["size"]))

        def upload(client: Client) -> None:
            writer = open_writer(client, key, buffer_size=_PART_BYTES, max_concurrency=_PARTS_AT_ONCE)
            for part in client.get(source).stream():
                writer.write(part)
            client.head(source)  # raises if it is gone, and the upload is then never completed
            writer.close()

        if (length := size()) is None:
            return False
        try:
            self._ask(
                f"write {key}",
                upload if length > _MOST_COPIED_BYTES else lambda client: client.copy(source, key),
                length,
            )
        except StoreError:
            if size() is None:  # services differ in how they refuse to copy what is gone
                return False
            raise
        # Until such a copy is made, the object is empty, and deleting its source would leave it so.
        deadline = time.monotonic() + _COPY_SECONDS
        while self._connection.copies_later and length and size(key) == 0:
            if size() is None:
                return False
            if time.monotonic() > deadline:
                raise StoreAwayError(f"{self.url}: cannot write {key}: {self._connection.service} is slow to copy it")
            time.sleep(0.2)
        self.delete(source)
        return True

    def get(self, key: str) -> bytes | None:
        check_key(key)
        return self._ask(f"read {key}", _unless_missing(lambda client: client.get(key).bytes().to_bytes()))

    def get_many(self, keys: Iterable[str]) -> Iterator[bytes | None]:
        return _overlapped(self.get, keys)

    def get_file(self, key: str, path: Path) -> bool:
        check_key(key)
        found = self._ask(f"read {key}", _unless_missing(lambda client: client.get(key)))
        if found is None:
            return False
        with on_disk(f"{self.url}: cannot copy {key} to {path}"), path.open("wb") as copy:
            copy.writelines(self._rest(f"read {key}", found.stream(min_chunk_size=1 << 20)))
        return True

    def keys(self, prefix: str) -> Iterator[str]:
        return (found.key for found in self.objects(prefix))

    def objects(self, prefix: str) -> Iterator[StoredObject]:
        def begin(client: Client) -> Iterable[Sequence[Any]]:
            # obstore lists whole folders only.
            pages = client.list(prefix.rpartition("/")[0] or None, chunk_size=1000)
            return chain([next(pages, [])], self._rest(f"list {prefix}", pages))

        for found in chain.from_iterable(self._ask(f"list {prefix}", begin)):
            if (key := found["path"]).startswith(prefix) and is_key(key):
                yield StoredObject(key, found["size"], found["last_modified"].timestamp())

    def folders(self, prefix: str) -> Iterator[str]:
        found = self._ask(f"list {prefix}", lambda client: client.list_with_delimiter(prefix.rstrip("/") or None))
        return (folder.rpartition("/")[2] for folder in found["common_prefixes"])

    def delete(self, key: str) -> None:
        check_key(key)
        self._ask(f"delete {key}", _unless_missing(lambda client: client.delete(key)))

    def delete_many(self, keys: Iterable[str]) -> None:
        # One by one, because not every service has the request that deletes many.
        deque(_overlapped(self.delete, keys), maxlen=0)

    def scratch(self) -> AbstractContextManager[str]:
        return local_scratch()

    def _read_clock(self) -> float:
        key = f"probes/{secrets.token_hex(8)}"
        self.put(key, b"")
        written = self._ask("read its clock", lambda client: client.head(key))["last_modified"]
        self.delete(key)
        return written.timestamp() + 0.5  # it is cut to whole seconds

    def _create(self, key: str, data: bytes) -> bool:
        writer = secrets.token_hex(8)

        def write(client: Client) -> bool:
            try:
                client.put(key, data, mode="create", attributes={"writer": writer})
            except (AlreadyExistsError, PreconditionError):
                # The object may be this very request's, sent again after its answer was lost. It may also be
                # missing, when the rival write failed or was deleted since.
                return client.get(key, options={"head": True}).attributes.get("writer") == writer
            return True

        for _ in range(_MOST_CONFLICTS):
            if (won := self._ask(f"write {key}", _unless_missing(write), len(data))) is not None:
                return won
        return False

    def _ask(self, what: str, request: Callable[[Client], T], sending: int = 0) -> T:
        """obstore repeats a request after most passing faults, but after no 400."""
        pauses = iter(_PAUSES)
        while True:
            client = self._connection.client(sending)
            try:
                return request(client)
            except (BaseError, OSError) as error:
                if not is_passing_400(error) or (pause := next(pauses, None)) is None:
                    raise self._failure(what, error) from None
            time.sleep(pause * random.uniform(0.5, 1))

    def _rest(self, what: str, answer: Iterable[T]) -> Iterator[T]:
        """The rest of an answer that has begun."""
        try:
            yield from answer
        except (BaseError, OSError) as error:
            raise self._failure(what, error) from None

    def _failure(self, what: str, error: Exception) -> StoreError:
        cause, passing = explain(error, self._connection)
        return (StoreAwayError if passing else StoreError)(f"{self.url}: cannot {what}: {cause}")


def _overlapped(request: Callable[[str], T], keys: Iterable[str]) -> Iterator[T]:
    with ThreadPoolExecutor(_AT_ONCE) as threads:
        asked: deque[Future[T]] = deque()
        for key in keys:
            asked.append(threads.submit(request, key))
            if len(asked) > _AT_ONCE:
                yield asked.popleft().result()
        while asked:
            yield asked.popleft().result()


def _unless_missing(request: Callable[[Client], T]) -> Callable[[Client], T | None]:
    def ask(client: Client) -> T | None:
        try:
            return request(client)
        except FileNotFoundError as error:
            if code_of(error) in ("NoSuchBucket", "ContainerNotFound"):
                raise
            return None

    return ask
