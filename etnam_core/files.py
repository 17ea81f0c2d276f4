"""Writes files whole or not at all, and replaces or deletes only what etnam can show that it wrote.

Before a file gets its name, that name and the hash of its content go into the folder's record. A file that the record
lacks is the user's, and so is one that was edited since.
"""

import errno
import filecmp
import getpass
import hashlib
import os
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from etnam_core.errors import InputError, Problem

RECORD = ".etnam-written"
STORE_RECORD = "record/written"  # that of a store's results/, where a name cannot be hidden
FORMAT = 1
# Enough to outlast a virus scanner or a quick reader. Windows changes no file that a program has open.
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0)
_HELD = {errno.EACCES, errno.EBUSY}  # the second on a Windows share that another system has mounted

Proof = Callable[[Path], bool]  # whether a file that is in no record is etnam's all the same


def content_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def record_line(name: str, content: Path) -> bytes:
    return f"{FORMAT} {content_hash(content)} ".encode() + os.fsencode(name) + b"\n"


def is_own(path: Path, record: bytes, proof: Proof | None = None) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    if b" %s\n" % os.fsencode(path.name) in record:
        return record_line(path.name, path) in record
    return proof is not None and proof(path)


def refuse_to_replace(places: Iterable[object]) -> None:
    why = "is not as etnam wrote it, or is from a release that kept no record"
    if problems := [
        Problem("", f"{place} {why}, so it is kept; move it first, or write elsewhere") for place in places
    ]:
        raise InputError(problems)


def users_files(paths: Iterable[Path], proof: Proof | None = None) -> list[Path]:
    return [path for path in paths if os.path.lexists(path) and not is_own(path, _read_record(path.parent), proof)]


def check_replaceable(paths: Iterable[Path], proof: Proof | None = None) -> None:
    """To be asked before the work. Writing asks again."""
    refuse_to_replace(users_files(paths, proof))


@contextmanager
def drafts_for(
    folder: Path,
    outdated: Iterable[str] = (),
    proof: Proof | None = None,
    *,
    recorded: bool = True,
    forced: Collection[Path] = (),
) -> Iterator[Path]:
    """A hidden folder to write in. Then all its files move to `folder`, or none does.

    Those of the `outdated` files that are etnam's are deleted. Files that are not `recorded` rest on a `proof` alone.
    The `forced` files are replaced or deleted whoever wrote them, because the user said so.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".etnam-", dir=folder) as scratch:
        yield Path(scratch)
        drafts = {folder / draft.name: draft for draft in sorted(Path(scratch).iterdir())}
        record = _read_record(folder) if recorded else b""
        changed = (path for path, draft in drafts.items() if os.path.lexists(path) and not _is_same(path, draft))
        refuse_to_replace(path for path in changed if path not in forced and not is_own(path, record, proof))
        unwanted = [
            path for path in {folder / name for name in outdated} - drafts.keys() if is_own(path, record, proof)
        ]
        for draft in drafts.values():
            _append(draft, b"")
        if recorded:
            lines = (record_line(draft.name, draft) for draft in drafts.values())
            _add_to_record(folder, (line for line in lines if line not in record))
        replace_files(drafts, {*unwanted, *forced} - drafts.keys())


def write_file(path: Path, data: bytes, proof: Proof | None = None, *, recorded: bool = True) -> None:
    with drafts_for(path.parent, proof=proof, recorded=recorded) as drafts:
        (drafts / path.name).write_bytes(data)


def _is_same(path: Path, draft: Path) -> bool:
    return not path.is_symlink() and path.is_file() and filecmp.cmp(path, draft, shallow=False)


def is_results(folder: Path) -> bool:
    """Whether it is the `results/` of a store."""
    folder = folder.resolve()
    return folder.name == "results" and (folder.parent / STORE_RECORD).with_name("current").exists()


def _record_of(folder: Path) -> Path:
    return folder.resolve().parent / STORE_RECORD if is_results(folder) else folder / RECORD


def _read_record(folder: Path) -> bytes:
    record = _record_of(folder)
    return b"".join(part.read_bytes() for part in record.parent.glob(f"{record.name}*") if os.access(part, os.R_OK))


def _add_to_record(folder: Path, lines: Iterable[bytes]) -> None:
    """By appending, so that commands that write other files here at the same time lose no line."""
    record = _record_of(folder)
    if record.exists() and not os.access(record, os.W_OK):  # a colleague began it, in a folder that they share
        record = record.with_name(f"{record.name}-{getpass.getuser()}")
    _append(record, b"".join(lines))


def _append(path: Path, data: bytes) -> None:
    """And make the whole file outlast a power cut."""
    with path.open("ab") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def replace_file(draft: Path, path: Path) -> None:
    _when_free(path, partial(draft.replace, path))


def delete_file(path: Path) -> None:
    _when_free(path, partial(path.unlink, missing_ok=True))


def replace_files(drafts: Mapping[Path, Path], unwanted: Collection[Path] = ()) -> None:
    """Give each path its draft. If one of the files is open, none is changed, so that old and new are not mixed."""
    for path in (*drafts, *unwanted):
        with suppress(FileNotFoundError):
            replace_file(path, path)  # changes nothing, and is refused like any other renaming
    for path in unwanted:
        delete_file(path)
    for path, draft in drafts.items():
        replace_file(draft, path)


def _when_free(path: Path, change: Callable[[], object]) -> None:
    pauses = iter(_PAUSES)
    while True:
        try:
            change()
            return
        except OSError as error:
            if error.errno not in _HELD:
                raise
            if (pause := next(pauses, None)) is None:
                advice = "if it is open in Excel, Power BI or another program, close it and try again"
                raise OSError(error.errno, f"{str(error.strerror).rstrip('.')}; {advice}", str(path)) from None
        time.sleep(pause)
