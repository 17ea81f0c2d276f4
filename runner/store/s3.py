"""A store under a prefix of an S3 bucket."""

import secrets
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

import obstore
from obstore.exceptions import AlreadyExistsError, BaseError, PreconditionError

from runner.processes import signature
from runner.store.folder import drop_dead_drafts
from runner.store.interface import Store, StoreAwayError, StoreError, check_key, is_key
from runner.store.s3_client import connect, split_url
from runner.store.s3_errors import code_of, explain

_AT_ONCE = 8
_PART_BYTES = 16 << 20
_MOST_CONFLICTS = 5
_SCRATCH = "etnam-scratch-"


class S3Store(Store):
    distant = True

    def __init__(self, url: str) -> None:
        self.url = "s3://" + "/".join(filter(None, split_url(url)))
        self._client, self._service = connect(self.url)
        self._trusted = False

    def check(self) -> None:
        """Some services accept the condition of a write and then ignore it."""
        key = f"probes/{secrets.token_hex(8)}"
        honoured = self._create(key, b"first") and not self._create(key, b"second") and self.get(key) == b"first"
        self.delete(key)
        if not honoured:
            raise StoreError(
                f"{self.url}: {self._service} ignores conditional writes (If-None-Match), so two workers could "
                "overwrite each other's results; use another service or a folder"
            )
        self._trusted = True

    def create(self, key: str, data: bytes, *, durable: bool = True) -> bool:
        if not self._trusted:
            self.check()
        return self._create(check_key(key), data)

    def put(self, key: str, data: bytes, *, durable: bool = True) -> None:
        check_key(key)
        with self._doing(f"write {key}"):
            obstore.put(self._client, key, data, use_multipart=False)

    def put_file(self, key: str, path: Path) -> None:
        check_key(key)
        with self._doing(f"write {key}"):
            obstore.put(self._client, key, path, chunk_size=_PART_BYTES, max_concurrency=4)
        path.unlink()

    def get(self, key: str) -> bytes | None:
        check_key(key)
        with self._doing(f"read {key}"), _unless_missing():
            return obstore.get(self._client, key).bytes().to_bytes()
        return None

    def get_many(self, keys: Iterable[str]) -> Iterator[bytes | None]:
        with ThreadPoolExecutor(_AT_ONCE) as threads:
            asked: deque[Future[bytes | None]] = deque()
            for key in keys:
                asked.append(threads.submit(self.get, key))
                if len(asked) > _AT_ONCE:
                    yield asked.popleft().result()
            while asked:
                yield asked.popleft().result()

    def keys(self, prefix: str) -> Iterator[str]:
        # obstore lists whole folders only.
        with self._doing(f"list {prefix}"):
            for page in obstore.list(self._client, prefix.rpartition("/")[0] or None, chunk_size=1000):
                yield from (key for found in page if (key := found["path"]).startswith(prefix) and is_key(key))

    def delete(self, key: str) -> None:
        check_key(key)
        with self._doing(f"delete {key}"), _unless_missing():
            obstore.delete(self._client, key)

    def scratch(self) -> AbstractContextManager[str]:
        drop_dead_drafts(Path(gettempdir()), _SCRATCH)
        return TemporaryDirectory(prefix=f"{_SCRATCH}{signature()}-")

    def _read_clock(self) -> float:
        key = f"probes/{secrets.token_hex(8)}"
        self.put(key, b"")
        with self._doing("read its clock"):
            written = obstore.head(self._client, key)["last_modified"]
        self.delete(key)
        return written.timestamp() + 0.5  # it is cut to whole seconds

    def _create(self, key: str, data: bytes) -> bool:
        writer = secrets.token_hex(8)
        with self._doing(f"write {key}"):
            for _ in range(_MOST_CONFLICTS):
                try:
                    obstore.put(self._client, key, data, mode="create", attributes={"writer": writer})
                    return True
                except (AlreadyExistsError, PreconditionError):
                    # The object may be this very request's, sent again after its answer was lost. It may also be
                    # missing, when the rival write failed or was deleted since.
                    with _unless_missing():
                        return obstore.get(self._client, key, options={"head": True}).attributes.get("writer") == writer
        return False

    @contextmanager
    def _doing(self, what: str) -> Iterator[None]:
        try:
            yield
        except (BaseError, OSError) as error:
            cause, passing = explain(error, self._service)
            raise (StoreAwayError if passing else StoreError)(f"{self.url}: cannot {what}: {cause}") from None


@contextmanager
def _unless_missing() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        if code_of(error) == "NoSuchBucket":
            raise
