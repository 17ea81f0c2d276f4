"""What every kind of store must do. A back end joins by adding a parameter to `store`."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier, Event

import pytest

from runner.store import RetryingStore, StoreAwayError, StoreError, open_store


@pytest.fixture(params=["folder", "s3", "azure"])
def store(request):
    """An empty store, at the address given by the fixture BACKEND_url."""
    return open_store(request.getfixturevalue(f"{request.param}_url"))


@pytest.fixture
def folder_url(tmp_path):
    return str(tmp_path / "not yet" / "störe")


def test_a_new_store_is_empty(store):
    assert store.get("a/b") is None
    assert list(store.keys("")) == list(store.keys("a/")) == []


@pytest.mark.parametrize("durable", [True, False])
@pytest.mark.parametrize("data", [b"", bytes(range(256)), b"\r\n" * 100_000], ids=["empty", "bytes", "long"])
def test_an_object_comes_back_as_it_was_written(store, data, durable):
    store.put("a/put", data, durable=durable)
    assert store.create("a/created", data, durable=durable) is True
    assert store.get("a/put") == store.get("a/created") == data


def test_put_replaces_and_create_does_not(store):
    store.put("key", b"first")
    store.put("key", b"second")
    assert store.create("key", b"third") is False
    assert store.get("key") == b"second"


@pytest.mark.parametrize("most_copied", [10**9, 0], ids=["small", "too large to copy"])
def test_an_object_is_moved_unless_it_is_gone(store, most_copied, monkeypatch):
    monkeypatch.setattr("runner.store.bucket._MOST_COPIED_BYTES", most_copied)
    store.put("b/key", b"old")
    store.put("a/draft", b"new")
    assert store.move("a/draft", "b/key") is True
    assert store.move("a/draft", "b/key") is store.move("a/draft", "b/other") is False
    assert (list(store.keys("")), store.get("b/key")) == (["b/key"], b"new")


def test_an_empty_object_takes_its_key(store):
    store.put("key", b"")
    assert store.create("key", b"other") is False
    assert list(store.keys("")) == ["key"]


def test_deleting_frees_the_key_and_may_be_repeated(store):
    store.put("a/b", b"old")
    store.put("a/bc", b"kept")
    for key in ("a/b", "a/b", "never/written"):
        store.delete(key)
    assert store.get("a/b") is None
    assert list(store.keys("")) == ["a/bc"]
    assert store.create("a/b", b"new") is True


@pytest.mark.parametrize("prefix", ["", "a", "a/", "a/1", "a/1-", "a/1/", "ab/x", "a/2/deep/", "b/", "top.json"])
def test_a_prefix_is_text_and_need_not_end_at_a_slash(store, prefix):
    keys = ["a/1-1", "a/1-2", "a/10-1", "a/1/x", "a/2/deep/er", "ab/x", "top.json"]
    for key in keys:
        store.put(key, b"x", durable=False)
    assert sorted(store.keys(prefix)) == sorted(key for key in keys if key.startswith(prefix))


def test_a_listing_goes_on_past_a_thousand_keys(store):
    keys = [f"many/{number % 3}/{number}" for number in range(1100)]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda key: store.put(key, b"", durable=False), keys))
    assert sorted(store.keys("many/")) == sorted(keys)


def test_a_check_leaves_nothing(store):
    store.check()
    assert list(store.keys("")) == []


@pytest.mark.parametrize("skew", [0, 3600, -600])
def test_the_time_is_the_stores_whatever_this_machines_clock_says(store, skew, monkeypatch):
    clock = time.time
    before = clock()
    monkeypatch.setattr(time, "time", lambda: clock() + skew)
    assert before - 3 < store.now() < clock() + 3
    assert list(store.keys("")) == []


def test_get_many_keeps_the_order_and_the_gaps(store):
    for number in range(0, 40, 2):
        store.put(f"n/{number}", b"%d" % number, durable=False)
    found = store.get_many(f"n/{number}" for number in range(40))
    assert list(found) == [None if number % 2 else b"%d" % number for number in range(40)]
    assert list(store.get_many([])) == []


def test_a_file_from_scratch_replaces_an_object_and_scratch_leaves_nothing(store):
    store.put("results/t.parquet", b"old")
    with store.scratch() as folder:
        Path(folder, "t").write_bytes(b"new" * 100_000)
        Path(folder, "unused").write_bytes(b"x")
        assert list(store.keys("")) == ["results/t.parquet"]
        store.put_file("results/t.parquet", Path(folder, "t"))
    assert store.get("results/t.parquet") == b"new" * 100_000
    assert not Path(folder).exists()


def test_the_url_opens_the_same_store_from_another_folder(store, tmp_path, monkeypatch):
    store.put("key", b"shared")
    monkeypatch.chdir(tmp_path)
    assert open_store(store.url).get("key") == b"shared"


def test_of_racing_creators_exactly_one_wins(store):
    racers = [open_store(store.url) for _ in range(6)]
    start = Barrier(len(racers))

    def race(number, key):
        start.wait(60)
        return racers[number].create(key, b"%d" % number)

    with ThreadPoolExecutor(len(racers)) as threads:
        for key in (f"race/{lap}/key" for lap in range(2 if store.distant else 5)):  # S3 makes losers wait
            won = list(threads.map(race, range(len(racers)), [key] * len(racers)))
            assert won.count(True) == 1
            assert store.get(key) == b"%d" % won.index(True)


def test_a_reader_never_sees_part_of_an_object(store):
    versions = [bytes([byte]) * (200_000 + byte) for byte in range(20)]
    store.put("key", versions[0])
    written = Event()

    def write():
        try:
            for version in versions:
                store.put("key", version, durable=False)
        finally:
            written.set()

    with ThreadPoolExecutor(1) as threads:
        writing = threads.submit(write)
        while not written.is_set():
            assert store.get("key") in versions
            assert list(store.keys("")) == ["key"]
        writing.result()
    assert store.get("key") == versions[-1]


@pytest.mark.parametrize("key", ["", "../out", "a/../b", "/a", "a//b", "a/", "a b", "a\\b"])
def test_a_key_cannot_leave_the_store(store, key):
    for write in (store.put, store.create):
        with pytest.raises(ValueError, match="not a store key"):
            write(key, b"x")


@pytest.fixture(params=["plain", "retrying", "read-only"])
def reader(request, store):
    if request.param == "retrying":
        return RetryingStore(store, 0)
    return open_store(store.url, read_only=request.param == "read-only")


def test_objects_have_sizes_and_times(store, reader):
    sizes = {"a/1": 0, "a/deep/2": 300}
    before = time.time()
    for key, size in {**sizes, "ab": 1}.items():
        store.put(key, b"x" * size, durable=False)
    found = list(reader.objects("a/"))
    assert {each.key: each.size for each in found} == sizes
    assert all(before - 2 < each.modified < time.time() + 2 for each in found)


def test_folders_have_any_name_and_lead_to_their_stores(store, reader):
    names = ["plain", "Köln 2030", "50%25 + more", "#1 [draft]", ".hidden"]
    store.put("file", b"")
    for name in names:
        open_store(f"{store.url}/{name}/{name}").put("a/key", b"", durable=False)
    assert sorted(reader.folders("")) == sorted(names)
    for name in names:
        assert list(reader.folders(name)) == list(reader.folders(f"{name}/")) == [name]
    assert list(reader.folders("pla")) == list(reader.folders("file/")) == []


def test_an_object_is_copied_to_a_file(store, reader, tmp_path):
    data, copy = bytes(range(251)) * 10_000, tmp_path / "copy"
    store.put("a/key", data)
    assert reader.get_file("a/key", copy) is True
    assert reader.get_file("a/missing", copy) is False
    assert copy.read_bytes() == data
    with pytest.raises(StoreError, match="No such file"):
        reader.get_file("a/key", tmp_path / "no folder" / "copy")


def test_delete_many_deletes_those_keys_and_no_others(store):
    for number in range(30):
        store.put(f"n/{number}", b"", durable=False)
    store.delete_many(f"n/{number}" for number in range(20, 40))
    RetryingStore(store, 0).delete_many(f"n/{number}" for number in range(1, 20))
    assert list(store.keys("")) == ["n/0"]


def test_a_read_only_store_refuses_every_write(store):
    store.put("key", b"kept")
    reader = open_store(store.url, read_only=True)
    with reader.scratch() as folder:
        Path(folder, "t").write_bytes(b"new")
        for write in (
            lambda: reader.put("key", b"new"),
            lambda: reader.create("other", b"new"),
            lambda: reader.put_file("key", Path(folder, "t")),
            lambda: reader.delete("key"),
            lambda: reader.delete_many(["key"]),
            reader.check,
        ):
            with pytest.raises(StoreError, match="for reading only"):
                write()
    assert list(reader.get_many(reader.keys(""))) == [b"kept"]


def test_a_read_only_store_makes_no_folder_and_no_probe(folder_url, s3_url, proxy):
    for url in (folder_url, s3_url):
        reader = open_store(url, read_only=True)
        with reader.scratch():
            assert abs(reader.now() - time.time()) < 3
    assert not Path(folder_url).parent.exists()
    assert proxy.seen == []


def test_a_retrying_store_fetches_many_objects_as_they_are_used_and_outlasts_an_outage(tmp_path, monkeypatch):
    store, asked = open_store(tmp_path), []
    for key in "abc":
        store.put(key, key.encode())

    def get(key, sound=store.get):
        asked.append(key)
        if len(asked) in (2, 3):
            raise StoreAwayError("away")
        return sound(key)

    monkeypatch.setattr(store, "get", get)
    fetched = RetryingStore(store, 60).get_many("abc")
    assert (next(fetched), asked) == (b"a", ["a"])
    assert (list(fetched), asked) == ([b"b", b"c"], list("abbbc"))
