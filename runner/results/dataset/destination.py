"""The folder or bucket's prefix that holds a data set, perhaps among the user's own files.

A copy's manifest, with the hash of each file, goes into the hidden folder `.etnam` before any of the files is written.
So even after a kill, etnam knows which files are its own, and it replaces or deletes no others.
"""

import json
import secrets
import shutil
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from etnam_core.errors import InputError
from etnam_core.files import content_hash, refuse_to_replace

from ...store import Store, StoredObject, StoreError, open_store
from ...store.record import Lease, is_store

FORMAT = 2  # in 1, each table of a copy was a file and not a folder
_MANIFEST = "manifest.json"
_COPIES = "copies/"
_KIND = "etnam data set"

Manifest = dict[str, Any]


class Destination:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._notes = open_store(f"{store.url}/.etnam")
        self._hashes: dict[StoredObject, str] = {}

    def check(self, tables: Collection[str]) -> set[str]:
        """Refuse if these tables would harm a file of the user's. Return the keys of etnam's other tables here."""
        url = self.store.url
        if is_store(self.store):
            raise InputError.at(url, "this is a store; publish to a folder or prefix of its own")
        # Listed first: whatever another publish has written by now, it has noted before.
        found = list(self.store.objects(""))
        own = self._own(
            [each for each in found if "/" not in each.key], filter(None, [self._manifest(), *self._begun()])
        )
        wanted = {f"{name}.parquet" for name in tables}
        names = {each.key.partition("/")[0] for each in found if each.key not in own}
        refuse_to_replace(
            f"{url}/{name}" for name in sorted(names) if (name if self.store.distant else name.casefold()) in wanted
        )
        stems = {each.key.rpartition(".")[0].casefold() for each in found}
        if {"links", "demands"} <= stems and "runs" not in stems and not own:
            raise InputError.at(url, "this folder holds a model, which the data set's tables would spoil")
        return own - wanted

    def fetch(self, folder: Path, tables: Collection[str]) -> dict[str, Path]:
        """Copies of those of these tables that were last published, by name."""
        if (last := self._manifest()) is None:
            return {}
        files = {}
        for name in last["tables"].keys() & tables:
            key = last["tables"][name]["path"]
            found = [*self.store.objects(key), *self.store.objects(f"{name}.parquet")]
            whole, files[name] = self._own(found, [last]), folder / name
            if not (whole and self.store.get_file(min(whole), files[name])):
                message = "is gone or was changed, so the studies that are there cannot be kept; --replace drops them"
                raise InputError.at(f"{self.store.url}/{key}", message)
        return files

    def _own(self, found: Iterable[StoredObject], copies: Iterable[Manifest]) -> set[str]:
        """The keys of those that are a table of one of these copies, as it was written."""
        known = defaultdict(list)
        for copy in copies:
            for name, table in copy["tables"].items():
                for key in (f"{name}.parquet", table["path"]):
                    known[key, table["bytes"]].append(table)

        def is_as_written(each: StoredObject, table: Mapping[str, Any]) -> bool:
            # An earlier release noted only the size. But what it wrote is in the copy too.
            originals = (self._hash(one) for one in self.store.objects(table["path"]) if one.key == table["path"])
            return self._hash(each) in ([table["sha256"]] if "sha256" in table else originals) and bool(
                self._hash(each)
            )

        tables = ((each, known[each.key, each.size]) for each in found)
        return {each.key for each, alike in tables if any(is_as_written(each, table) for table in alike)}

    def _hash(self, found: StoredObject) -> str:
        """Empty for a link, or a file that is gone."""
        if found not in self._hashes:
            with self.store.scratch() if self.store.distant else nullcontext(self.store.url) as folder:
                path = Path(folder, "table" if self.store.distant else found.key)
                if self.store.distant:
                    self.store.get_file(found.key, path)
                self._hashes[found] = content_hash(path) if path.is_file() and not path.is_symlink() else ""
        return self._hashes[found]

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait until nobody else is publishing here."""
        while (lease := Lease.take(self._notes, "publish")) is None:
            time.sleep(0.2)
        with lease.kept():
            yield

    def replace(self, files: Mapping[str, Path], about: Mapping[str, Any], keep: int | None) -> tuple[str, int]:
        """Make these files the data set, using them up. Return the copy's address and the number of copies pruned."""
        outdated = self.check(files)  # again, since making the files took a while
        manifest = self._next_manifest(files, about, keep)
        text = json.dumps(manifest, indent=2).encode() + b"\n"
        self._notes.put(f"{manifest['copy']}.json", text)
        for name, path in files.items():
            self.store.put_file(manifest["tables"][name]["path"], shutil.copyfile(path, path.with_suffix(".copy")))
        for name, path in files.items():
            self.store.put_file(f"{name}.parquet", path)
        self.store.delete_many(outdated)
        # A process that was frozen or cut off can have lost its turn, and its copy with it.
        if max(self._notes.keys(_COPIES)) != f"{manifest['copy']}.json":
            raise StoreError(f"{self.store.url}: another publish overtook this one; publish again")
        self.store.put(_MANIFEST, text)
        return f"{self.store.url}/{manifest['copy']}", self._prune(manifest) if keep else 0

    def _next_manifest(self, files: Mapping[str, Path], about: Mapping[str, Any], keep: int | None) -> Manifest:
        last = self._manifest()
        earlier = [last["copy"], *last["earlier_copies"]] if last else []
        number = max(map(_number, [*earlier, *self._notes.keys(_COPIES)]), default=0) + 1
        # With a token, so that no name comes back even if the destination is emptied.
        copy = f"{_COPIES}{number:08d}-{secrets.token_hex(4)}"
        tables = {
            name: {
                # Catalogues need a folder. By this name, DuckDB and pandas read it as they do the flat file.
                "path": f"{copy}/{name}.parquet/part-0.parquet",
                "rows": pq.read_metadata(path).num_rows,
                "bytes": path.stat().st_size,
                "sha256": content_hash(path),
            }
            for name, path in files.items()
        }
        kept = earlier[: keep - 1] if keep else earlier
        return {"kind": _KIND, "format": FORMAT, **about, "copy": copy, "tables": tables, "earlier_copies": kept}

    def _prune(self, manifest: Manifest) -> int:
        """Delete the older copies that the manifest does not list, including those of a publish that was killed."""
        old = [
            copy
            for copy in self._begun()
            if _number(copy["copy"]) < _number(manifest["copy"]) and copy["copy"] not in manifest["earlier_copies"]
        ]
        for copy in old:
            paths = {table["path"] for table in copy["tables"].values()}
            self.store.delete_many(self._own(self.store.objects(f"{copy['copy']}/"), [copy]) & paths)
            if not self.store.distant:
                for folder in [*(path.rpartition("/")[0] for path in paths), copy["copy"]]:
                    with suppress(OSError):  # it is gone already, or holds a file of the user's
                        Path(self.store.url, folder).rmdir()
            self._notes.delete(f"{copy['copy']}.json")
        return len(old)

    def _manifest(self) -> Manifest | None:
        data = self.store.get(_MANIFEST)
        return None if data is None else _parse(data, f"{self.store.url}/{_MANIFEST}")

    def _begun(self) -> list[Manifest]:
        """The manifest of every copy that was begun and not pruned."""
        keys = list(self._notes.keys(_COPIES))
        found = zip(keys, self._notes.get_many(keys), strict=True)
        return [_parse(data, f"{self._notes.url}/{key}") for key, data in found if data is not None]


def _number(copy: str) -> int:
    return int(copy.removeprefix(_COPIES).partition("-")[0])


def _parse(data: bytes, place: str) -> Manifest:
    try:
        manifest = json.loads(data)
        format = manifest["format"] if manifest["kind"] == _KIND else None
    except (ValueError, KeyError, TypeError):
        format = None
    if format not in (None, 1, FORMAT):
        message = f"the data set has format {format} and this version of etnam writes format {FORMAT}; upgrade etnam"
        raise InputError.at(place, message)
    if format is None or not manifest.keys() >= {"copy", "tables", "earlier_copies"}:
        raise InputError.at(place, "this file is not as `etnam publish` wrote it; move it first, or publish elsewhere")
    return manifest
