"""What stores on Azure and Google Cloud Storage do beyond the contract. Every service here is on loopback."""

import base64
import json
import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest

from deploy.servers import HOST, free_port
from etnam_core.errors import InputError
from runner.store import StoreAwayError, StoreError, connection, open_store
from tests.support.datasets import read_data_set
from tests.support.studies import bridge, etnam, run_here, write_study

KEY, SAS = "AZURE_STORAGE_ACCOUNT_KEY", "AZURE_STORAGE_SAS_TOKEN"


class Imitation(BaseHTTPRequestHandler):
    def answer(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append(self)
        status, body, headers = self.server.answer(self)
        self.send_response(status)
        common = {"Content-Length": len(body), "ETag": '"1"', "Last-Modified": self.date_time_string()}
        for name, value in (common | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body.encode())

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = answer

    def log_message(self, *_):
        pass


@pytest.fixture
def imitation(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setitem(connection._RETRY, "max_retries", 0)
    with ThreadingHTTPServer((HOST, 0), Imitation) as server:
        server.seen, server.endpoint = [], f"http://{HOST}:{server.server_port}"
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def google(imitation, monkeypatch):
    """With a key that asks for no token, so that obstore looks for no other credentials."""
    key = {"private_key": "", "private_key_id": "", "client_email": "", "disable_oauth": True}
    monkeypatch.setenv("GOOGLE_SERVICE_ACCOUNT_KEY", json.dumps(key))
    monkeypatch.setenv("GOOGLE_BASE_URL", imitation.endpoint)
    return imitation


def refusal(url, kind=StoreError, request=lambda store: store.get("key")):
    with pytest.raises(kind) as caught:
        request(open_store(url))
    assert type(caught.value) is kind and "hush" not in str(caught.value) and "sig=" not in str(caught.value)
    return str(caught.value)


def test_a_study_is_solved_and_published_on_azure_and_read_with_a_signature(azure, azure_url, tmp_path, monkeypatch):
    store, data_set = f"{azure_url}/store", f"{azure_url}/bi"
    run_here(write_study(tmp_path / "mine", bridge("[0, 10]")), store)
    assert etnam("publish", store, "--to", data_set).exit_code == 0
    monkeypatch.delenv(KEY)
    monkeypatch.setenv(SAS, azure.signature("rl"))
    assert read_data_set(data_set)["runs"]["cost"].to_pylist() == [75, 45]
    for command in (["collect", store, "--out", tmp_path / "tables"], ["status", store], ["ls", azure_url]):
        done = etnam(*command)
        assert (done.exit_code, done.stderr) == (0, ""), command
    assert "access is denied (403" in refusal(store, request=lambda store: store.put("key", b""))


@pytest.mark.parametrize("credential", ["AccountKey", "SharedAccessSignature"])
def test_a_connection_string_is_enough(azure, azure_url, credential, monkeypatch):
    for name in (KEY, "AZURE_STORAGE_ACCOUNT_NAME"):
        monkeypatch.delenv(name)
    secret = azure.key if credential == "AccountKey" else azure.signature("rwdlc")
    text = f"AccountName={azure.account};{credential}={secret};BlobEndpoint={azure.endpoint}/;"
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", text)
    store = open_store(azure_url)
    store.put("key", b"new")  # Azurite fails at a deletion under an account's signature
    assert (list(store.keys("")), store.get("key")) == (["key"], b"new")


@pytest.mark.parametrize(
    ("settings", "kind", "words"),
    [
        ({KEY: base64.b64encode(b"wrong").decode()}, StoreError, "credentials"),
        ({KEY: "hush!"}, StoreError, "the AZURE_* variables cannot be used"),
        ({KEY: "hush\n"}, InputError, "line break"),
        ({KEY: "", "AZURE_CREDENTIAL_TYPE": ""}, StoreError, "there are no credentials"),
        ({"AZURE_STORAGE_ACCOUNT_NAME": ""}, InputError, "the storage account is not named"),
        ({"AZURE_STORAGE_ENDPOINT": f"http://{HOST}:1/local?sig=hush"}, InputError, "with no keys in it"),
        ({"AZURE_STORAGE_ENDPOINT": f"http://{HOST}:{free_port()}/local"}, StoreAwayError, "is unreachable"),
    ],
    ids=["wrong", "not base64", "line break", "none", "no account", "key in address", "away"],
)
def test_bad_settings_for_azure_are_named(azure_url, settings, kind, words, monkeypatch):
    monkeypatch.setitem(connection._RETRY, "max_retries", 0)
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    assert words in refusal(azure_url, kind)


def test_a_missing_container_is_not_taken_for_an_empty_store(azure_url):
    for request in (lambda store: store.get("key"), lambda store: list(store.keys("")), lambda store: store.check()):
        assert refusal("az://missing/study", request=request).endswith("container does not exist; create it first")


def test_a_bad_address_is_not_repeated(azure_url, google):
    for url in ("az://etnam/a?sig=hush", "az://me:hush@etnam", "gs://", "abfss://etnam@hush/a"):
        assert "://" in refusal(url, InputError)


def test_a_refused_sign_in_is_not_blamed_on_the_store(azure_url, imitation, monkeypatch):
    monkeypatch.delenv(KEY)
    settings = {"CREDENTIAL_TYPE": "client_secret", "CLIENT_ID": "me", "TENANT_ID": "us", "CLIENT_SECRET": "hush"}
    for name, value in (settings | {"AUTHORITY_HOST": imitation.endpoint}).items():
        monkeypatch.setenv(f"AZURE_{name}", value)
    imitation.answer = lambda request: (400, "hush", {})
    assert "no credentials were given out (400)" in refusal(azure_url)


def test_a_draft_stays_until_azure_has_finished_copying_it(azure_url, imitation, monkeypatch):
    monkeypatch.setenv("AZURE_STORAGE_ENDPOINT", imitation.endpoint)
    copied, store = iter(["", "new"]), open_store(azure_url)
    monkeypatch.setattr(store, "delete", lambda key: imitation.seen.append(list(copied)))

    def answer(request):
        if request.command == "PUT":
            return 202, "", {"x-ms-copy-status": "pending"}
        return 200, next(copied) if request.path.endswith("/key") else "new", {}

    imitation.answer = answer
    assert store.move("draft", "key") and imitation.seen[-1] == []


def test_a_deletion_that_azure_refuses_is_no_outage(azure_url, imitation, monkeypatch):
    monkeypatch.setenv("AZURE_STORAGE_ENDPOINT", imitation.endpoint)
    body = "--b\r\nContent-ID: 0\r\n\r\nHTTP/1.1 403 hush\r\nContent-Length: 0\r\n\r\n--b--\r\n"
    imitation.answer = lambda request: (202, body, {"Content-Type": "multipart/mixed; boundary=b"})
    assert "access is denied (403)" in refusal(azure_url, request=lambda store: store.delete("key"))


def test_google_is_asked_to_create_only_what_is_missing(google):
    google.answer = lambda request: (412 if request.command == "PUT" else 200, "", {"x-goog-meta-writer": "other"})
    store = open_store("gs://bucket/study")
    store._trusted = True
    assert store.create("key", b"late") is False
    assert google.seen[0].headers["x-goog-if-generation-match"] == "0"
    google.answer = lambda request: (200, "", {})
    assert "ignores conditional writes" in refusal("gs://bucket/study", request=lambda store: store.check())


@pytest.mark.parametrize(
    ("status", "code", "kind", "words"),
    [
        (404, "NoSuchBucket", StoreError, "the bucket does not exist"),
        (401, "AuthenticationRequired", StoreError, "check GOOGLE_APPLICATION_CREDENTIALS"),
        (403, "AccessDenied", StoreError, "access is denied"),
        (429, "SlowDown", StoreAwayError, "is throttling requests"),
    ],
)
def test_google_s_refusals_are_named(google, status, code, kind, words):
    google.answer = lambda request: (status, f"<Error><Code>{code}</Code><Message>hush</Message></Error>", {})
    assert words in refusal("gs://bucket/study", kind)
