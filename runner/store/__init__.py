"""Named objects in a folder, behind an interface that an object service can offer too."""

import os
import re
from pathlib import Path

from etnam_core.errors import InputError
from runner.store.folder import FolderStore
from runner.store.interface import Store, StoreError

__all__ = ["Store", "StoreError", "open_store"]


def open_store(url: str | os.PathLike[str]) -> Store:
    """The store at `url`. Nothing is written until an object is."""
    url = os.fspath(url)
    if url.startswith("file://"):
        from urllib.request import url2pathname

        url = url2pathname(url.removeprefix("file://"))
    elif scheme := re.match(r"([A-Za-z][A-Za-z0-9+.-]+)://", url):
        raise InputError.at("store", f"{scheme[1]}:// is not a kind of store that this version has; give a folder")
    if not url:
        raise InputError.at("store", "the name is empty; give a folder")
    folder = Path(url).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError.at(url, "this is a file, and a store is a folder such as out/NAME")
    return FolderStore(folder)
