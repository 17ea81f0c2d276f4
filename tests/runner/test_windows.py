"""What differs on Windows, as far as another system can imitate it."""

import errno
import os
import time
from pathlib import Path

import pytest

from etnam_core.files import replace_files
from runner.cli._printing import quoted
from runner.store import StoreError, open_store


@pytest.fixture
def held(monkeypatch):
    """The paths in this set cannot be renamed, replaced or deleted."""
    paths = set()

    def guarded(change):
        def unless_held(*names, **options):
            if paths & set(map(Path, names)):
                raise PermissionError(errno.EACCES, "Access is denied", str(names[0]))
            return change(*names, **options)

        return unless_held

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    return paths


def put_file(store):
    with store.scratch() as folder:
        Path(folder, "t").write_bytes(b"new")
        store.put_file("runs.parquet", Path(folder, "t"))


@pytest.mark.parametrize(
    ("change", "after"),
    [
        (put_file, b"new"),
        (lambda store: store.put("runs.parquet", b"new"), b"new"),
        (lambda store: store.delete("runs.parquet"), None),
    ],
)
def test_an_open_file_in_a_store_is_named_and_kept_or_waited_for(tmp_path, held, change, after, monkeypatch):
    store = open_store(tmp_path)
    store.put("runs.parquet", b"old")
    held.add(tmp_path / "runs.parquet")
    with pytest.raises(StoreError, match=r"runs\.parquet: Access is denied; if it is open in Excel"):
        change(store)
    assert store.get("runs.parquet") == b"old"
    assert list((tmp_path / ".drafts").iterdir()) == []
    monkeypatch.setattr(time, "sleep", lambda seconds: held.clear())
    change(store)
    assert store.get("runs.parquet") == after


@pytest.mark.parametrize("name", ["second", "unwanted"])
def test_one_open_file_leaves_the_others_as_they_were(tmp_path, held, name):
    old = [tmp_path / each for each in ("first", "second", "unwanted")]
    drafts = {path: path.with_suffix(".part") for path in (*old[:2], tmp_path / "added")}
    for path in (*old, *drafts.values()):
        path.write_text("new" if path.suffix else "old")
    held.add(tmp_path / name)
    with pytest.raises(OSError, match="close it and try again") as caught:
        replace_files(drafts, old[2:])
    assert caught.value.filename == str(tmp_path / name)
    assert [path.read_text() for path in old] == ["old"] * 3
    held.clear()
    replace_files(drafts, old[2:])
    assert {path: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(drafts, "new")


@pytest.mark.parametrize(
    ("argument", "on_windows", "elsewhere"),
    [
        ("s3://bucket/a-1", "s3://bucket/a-1", "s3://bucket/a-1"),
        (r"C:\out\a", r"C:\out\a", r"'C:\out\a'"),
        (r"C:\My studies\a", r'"C:\My studies\a"', r"'C:\My studies\a'"),
        ("R&D", '"R&D"', "'R&D'"),
        ("a b\\", r'"a b\\"', "'a b\\'"),
        ('a"b', r'"a\"b"', "'a\"b'"),
        ("", '""', "''"),
    ],
)
def test_an_argument_is_quoted_for_the_platforms_shell(argument, on_windows, elsewhere):
    assert (quoted(argument, "win32"), quoted(argument, "linux")) == (on_windows, elsewhere)
