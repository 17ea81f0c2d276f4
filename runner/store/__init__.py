"""Named objects in a folder or a cloud's bucket, behind one interface. `open_store` picks the kind from the address."""

import os
import re
from pathlib import Path

from etnam_core.errors import InputError

from .folder import FolderStore, on_disk
from .interface import Store, StoreAwayError, StoredObject, StoreError, begin, together
from .wrappers import ReadOnlyStore, RetryingStore


def open_store(url: str | os.PathLike[str], *, read_only: bool = False) -> Store:
    """The store at `url`. Opening writes nothing, and a `read_only` store never does."""
    store = _open(os.fspath(url))
    return ReadOnlyStore(store) if read_only else store


def _open(url: str) -> Store:
    if url.lower().startswith(("s3://", "az://", "gs://")):
        from .bucket import open_bucket

        return open_bucket(url)
    if url.startswith("file://"):
        from urllib.request import url2pathname

        url = url2pathname(url.removeprefix("file://"))
    elif scheme := re.match(r"([A-Za-z][A-Za-z0-9+.-]+)://", url):
        kinds = "a folder, s3://bucket/prefix, az://container/prefix or gs://bucket/prefix"
        raise InputError.at("store", f"{scheme[1]}:// is not a kind of store; give {kinds}")
    if not url:
        raise InputError.at("store", "the name is empty; give a folder")
    folder = Path(url).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError.at(url, "this is a file, and a store is a folder such as out/NAME")
    return FolderStore(folder)
