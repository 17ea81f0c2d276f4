"""What the S3 store does beyond the contract, when the service or its settings are at fault."""

from collections import Counter
from pathlib import Path

import pytest
from click.testing import CliRunner

from deploy.servers import HOST, free_port
from runner.cli import main
from runner.store import RetryingStore, open_store
from tests.support.cases import ROOT

STUDY = str(ROOT / "studies/sample/study.toml")


def refusal(url, status=1):
    """The one line with which `etnam run` ends."""
    result = CliRunner().invoke(main, ["run", STUDY, "--store", url], catch_exceptions=False)
    assert (result.exit_code, result.stdout) == (status, "")
    (line,) = result.stderr.splitlines()
    return line


@pytest.mark.parametrize("status", [500, 503])
def test_every_kind_of_request_outlasts_server_errors(s3_url, proxy, status):
    tries = Counter()

    def two_in_three(method, path):
        tries[method, path] += 1
        return status if tries[method, path] % 3 else None

    store = open_store(s3_url)
    store.check()
    proxy.fault = two_in_three
    store.put("a/1", b"put")
    assert store.create("a/2", b"created") is True
    assert store.create("a/2", b"late") is False
    store.delete("a/1")
    assert list(store.keys("a/")) == ["a/2"]
    assert store.get("a/2") == b"created"
    assert {method for method, _, fault in proxy.seen if fault} == {"GET", "HEAD", "PUT", "DELETE"}


def test_a_create_whose_reply_was_lost_still_wins(s3_url, proxy):
    store = open_store(s3_url)
    store.check()
    faults = iter(["lose the reply"])
    proxy.fault = lambda method, path: next(faults, None)
    assert store.create("key", b"same") is True
    assert store.create("key", b"same") is False


def test_a_file_of_several_parts_arrives_whole(s3_url):
    store, data = open_store(s3_url), bytes(range(251)) * 80_000
    with store.scratch() as folder:
        Path(folder, "t").write_bytes(data)
        store.put_file("results/t", Path(folder, "t"))
    assert store.get("results/t") == data


def test_a_store_that_ignores_conditional_writes_is_refused_and_left_empty(s3_url, proxy):
    proxy.fault = lambda method, path: "drop the condition"
    assert "ignores conditional writes" in refusal(s3_url)
    assert list(open_store(s3_url).keys("")) == []


def test_a_full_service_is_named_and_can_be_outwaited(s3_url, proxy):
    proxy.fault = lambda method, path: 507 if method == "PUT" else None
    causes = []

    def make_room(cause):
        causes.append(cause)
        proxy.fault = lambda method, path: None

    RetryingStore(open_store(s3_url), 600, make_room).put("key", b"kept")
    assert causes == [f"{s3_url}: cannot write key: the service has no space left (507)"]
    assert open_store(s3_url).get("key") == b"kept"


def test_an_unreachable_service_is_one_line(s3_url, monkeypatch):
    address = f"{HOST}:{free_port()}"
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://{address}")
    assert refusal(s3_url).endswith(f"the S3 service at {address} is unreachable")


@pytest.mark.parametrize("name", ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"])
def test_wrong_credentials_are_named_and_not_repeated(s3_url, name, monkeypatch):
    monkeypatch.setenv(name, "hush-hush")
    line = refusal(s3_url)
    assert f"the credentials; check {name}" in line
    assert "hush" not in line


def test_missing_credentials_are_named_before_any_request(s3_url, proxy, monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", proxy.endpoint)  # so that a broken guard stays on loopback
    proxy.fault = lambda method, path: 404
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert refusal(s3_url).endswith("no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
    assert proxy.seen == []


def test_a_missing_bucket_is_named_and_not_made(s3_url):
    for _ in range(2):
        assert refusal("s3://no-such-bucket/study").endswith("the bucket does not exist; create it first")


@pytest.mark.parametrize("url", ["s3://", "s3://key:hush@etnam/a", "s3://etnam/a?secret=hush", "s3://etnam/../a"])
def test_a_bad_url_is_not_repeated(s3_url, url):
    assert "hush" not in refusal(url, status=2)


def test_keys_in_the_endpoint_are_refused_and_not_repeated(s3, s3_url, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", s3.endpoint.replace("//", "//key:hush@"))
    line = refusal(s3_url, status=2)
    assert "AWS_ENDPOINT_URL" in line
    assert "hush" not in line
