"""A store in a local or shared folder: one file an object."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

from etnam_core.files import delete_file, replace_file

from ..processes import has_ended, signature
from .interface import Store, StoreAwayError, StoredObject, StoreError, check_key, is_key

_FULL = {errno.ENOSPC, errno.EDQUOT}
_PASSING = {*_FULL, errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.ENOTCONN, errno.EHOSTDOWN}
_NO_LINKS = {errno.EPERM, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL}
_SCRATCH = "etnam-scratch-"


class FolderStore(Store):
    """Each object is written as a draft and then given its name, so that a kill never leaves half of one."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()
        self._drafts = self._folder / ".drafts"
        self.url = str(self._folder)

    def create(self, key: str, data: bytes, *, durable: bool = True) -> bool:
        path = self._path(key)
        with self._doing(f"write {key}"), self._draft(data, durable) as draft:
            _make_folder(path.parent)
            try:
                os.link(draft, path)
            except FileExistsError:
                return False
            except OSError as error:
                if error.errno not in _NO_LINKS:
                    raise
                # Without hard links two writers can both win. That repeats work, and readers settle it.
                if path.exists():
                    return False
                draft.rename(path)
            if durable:
                _sync_folder(path.parent)
        return True

    def put(self, key: str, data: bytes, *, durable: bool = True) -> None:
        path = self._path(key)
        with self._doing(f"write {key}"):
            try:
                with self._draft(data, durable) as draft:
                    _make_folder(path.parent)
                    replace_file(draft, path)
            except OSError as error:
                if data or error.errno not in _FULL or not path.exists():
                    raise
                os.truncate(path, 0)  # pruning empties commits, and there may be no room even for an empty draft
            if durable:
                _sync_folder(path.parent)

    def put_file(self, key: str, path: Path) -> None:
        target = self._path(key)
        with self._doing(f"write {key}"):
            with path.open("r+b") as file:
                os.fsync(file.fileno())
            _make_folder(target.parent)
            replace_file(path, target)
            _sync_folder(target.parent)

    def move(self, source: str, key: str) -> bool:
        target = self._path(key)
        with self._doing(f"write {key}"):
            _make_folder(target.parent)
            try:
                replace_file(self._path(source), target)
            except FileNotFoundError:
                return False
            _sync_folder(target.parent)
        return True

    def get(self, key: str) -> bytes | None:
        with self._doing(f"read {key}"):
            try:
                return self._path(key).read_bytes()
            except FileNotFoundError:
                return None

    def get_file(self, key: str, path: Path) -> bool:
        with self._doing(f"copy {key} to {path}"):
            try:
                source = self._path(key).open("rb")
            except FileNotFoundError:
                return False
            with source, path.open("wb") as copy:
                shutil.copyfileobj(source, copy)
        return True

    def keys(self, prefix: str) -> Iterator[str]:
        with self._doing(f"list {prefix}"):
            yield from (key for key, _ in self._walk(prefix))

    def objects(self, prefix: str) -> Iterator[StoredObject]:
        with self._doing(f"list {prefix}"):
            for key, entry in self._walk(prefix):
                with suppress(FileNotFoundError):  # deleted since it was listed
                    found = entry.stat()
                    yield StoredObject(key, found.st_size, found.st_mtime)

    def folders(self, prefix: str) -> Iterator[str]:
        with self._doing(f"list {prefix}"):
            yield from (e.name for e in self._entries(prefix) if e.is_dir() and e.name != self._drafts.name)

    def delete(self, key: str) -> None:
        with self._doing(f"delete {key}"):
            delete_file(self._path(key))

    def scratch(self) -> AbstractContextManager[str]:
        with self._doing("write"):
            _make_folder(self._drafts)
            drop_dead_drafts(self._drafts)
            return TemporaryDirectory(prefix=f"{signature()}-", dir=self._drafts)

    def check(self) -> None:
        with self._doing("write"), self._draft(b"probe", durable=True):
            pass

    def _read_clock(self) -> float:
        # On a shared disk, the file server dates a file.
        with self._doing("read its clock"), self._draft(b"", durable=False) as draft:
            return draft.stat().st_mtime

    def _walk(self, prefix: str) -> Iterator[tuple[str, os.DirEntry[str]]]:
        folder, slash, start = prefix.rpartition("/")
        for entry in self._entries(folder):
            # File managers and sync tools leave files of their own, whose names are no keys.
            if entry.name.startswith(start) and is_key(entry.name):
                key = folder + slash + entry.name
                if entry.is_dir():
                    yield from self._walk(f"{key}/")
                else:
                    yield key, entry

    def _entries(self, folder: str) -> list[os.DirEntry[str]]:
        try:
            return list(os.scandir(self._folder / folder))
        except (FileNotFoundError, NotADirectoryError):
            return []

    def _path(self, key: str) -> Path:
        return self._folder / check_key(key)

    @contextmanager
    def _draft(self, data: bytes, durable: bool) -> Iterator[Path]:
        _make_folder(self._drafts)
        draft = self._drafts / f"{signature()}-{secrets.token_hex(6)}"
        try:
            with draft.open("xb") as file:
                file.write(data)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            yield draft
        finally:
            draft.unlink(missing_ok=True)

    def _doing(self, what: str) -> AbstractContextManager[None]:
        return on_disk(f"{self.url}: cannot {what}")


@contextmanager
def on_disk(failure: str) -> Iterator[None]:
    """Raise a fault of the disk as a StoreError that begins with `failure`."""
    try:
        yield
    except StoreError:
        raise
    except OSError as error:
        kind = StoreAwayError if error.errno in _PASSING else StoreError
        raise kind(f"{failure}: {error.strerror or error}") from error


def local_scratch() -> AbstractContextManager[str]:
    """A folder among this machine's temporary files."""
    drop_dead_drafts(Path(gettempdir()), _SCRATCH)
    return TemporaryDirectory(prefix=f"{_SCRATCH}{signature()}-")


def drop_dead_drafts(folder: Path, prefix: str = "") -> None:
    """Remove what killed processes left. After `prefix`, a draft's name begins with its process's signature."""
    for draft in folder.glob(f"{prefix}*"):
        if has_ended(draft.name.removeprefix(prefix)):
            shutil.rmtree(draft, ignore_errors=True)
            with suppress(OSError):
                draft.unlink()


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    """Make new names outlast a power cut, where the system can."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
