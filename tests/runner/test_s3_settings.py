"""How an S3 store finds its service and its keys, and reads unusual answers. Every service here is on loopback."""

import json
import os
import re
import shutil
import ssl
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread
from types import SimpleNamespace

import pytest

from deploy.servers import HOST, S3
from etnam_core import InputError
from runner.store import StoreAwayError, StoreError, bucket, connection, open_store
from runner.store.s3_settings import Settings

URL = "s3://bucket/study"
KEYS = "aws_access_key_id = {}\naws_secret_access_key = hush\n"


class Service(ThreadingHTTPServer):
    """Answers with `answer(request)`, a status and a body."""

    def __init__(self):
        super().__init__((HOST, 0), Handler)
        self.endpoint, self.seen = f"http://{HOST}:{self.server_port}", []
        self.answer = lambda request: (200, "found")

    def handle_error(self, *_):
        """Some tests make the client hang up."""

    def signer(self):
        """The key and the region of the last request."""
        return re.search(r"Credential=(\w+)/\d+/([\w-]+)/", self.seen[-1].headers["authorization"]).groups()


class Handler(BaseHTTPRequestHandler):
    def reply(self):
        self.body = self.rfile.read(int(self.headers.get("content-length", 0)))
        self.server.seen.append(self)
        status, text = self.server.answer(self)
        self.send_response_only(status)
        self.send_header("content-length", len(text))
        self.send_header("etag", '"1"')
        self.send_header("last-modified", "Thu, 01 Jan 2026 00:00:00 GMT")
        self.end_headers()
        self.wfile.write(text.encode())

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = reply


@pytest.fixture
def service(tmp_path, monkeypatch):
    """It stands in for S3, STS and the metadata service, so that a setting which is ignored still leads here."""
    with Service() as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        environment = S3.environment(SimpleNamespace(keys={}), server.endpoint)
        for name in set(os.environ) - set(environment):
            monkeypatch.delenv(name)
        for name, value in {
            **environment,
            "AWS_ACCESS_KEY_ID": "variable",
            "AWS_SECRET_ACCESS_KEY": "hush",
            "AWS_EC2_METADATA_SERVICE_ENDPOINT": server.endpoint,
            "HOME": str(tmp_path),
            "USERPROFILE": str(tmp_path),
            "https_proxy": server.endpoint,
            "no_proxy": HOST,
        }.items():
            monkeypatch.setenv(name, value)
        yield server
        server.shutdown()


@pytest.fixture
def aws(service, tmp_path, monkeypatch):
    """An empty ~/.aws, and no keys in the variables."""
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
        monkeypatch.delenv(name)
    (tmp_path / ".aws").mkdir()
    return tmp_path / ".aws"


def read():
    return open_store(URL).get("key")


def failure(kind=StoreError):
    with pytest.raises(kind) as caught:
        read()
    assert caught.type is kind
    assert "hush" not in str(caught.value)
    return str(caught.value)


def error(code, more=""):
    return 400, f"<Error><Code>{code}</Code><Message>hush</Message>{more}</Error>"


def in_minutes(minutes):
    return (datetime.now(UTC) + timedelta(minutes=minutes)).strftime("%Y-%m-%dT%H:%M:%SZ")


def test_variables_come_before_the_named_profile_and_that_before_the_default(service, aws, monkeypatch):
    (aws / "credentials").write_text(f"[default]\n{KEYS.format('usual')}[work]\n{KEYS.format('named')}")
    (aws / "config").write_text("[default]\nregion = eu-west-1\n[profile work]\nregion = eu-west-2\n")
    monkeypatch.delenv("AWS_REGION")
    for variables, signer in [
        ({"AWS_PROFILE": ""}, ("usual", "eu-west-1")),
        ({"AWS_PROFILE": "work"}, ("named", "eu-west-2")),
        ({"AWS_ACCESS_KEY_ID": "set", "AWS_SECRET_ACCESS_KEY": "hush"}, ("set", "eu-west-2")),
        ({"AWS_REGION": "eu-west-3"}, ("set", "eu-west-3")),
    ]:
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        assert read() == b"found"
        assert service.signer() == signer


@pytest.mark.parametrize(
    "config",
    [
        "endpoint_url = {0}/right",
        "endpoint_url = {0}/wrong\nservices = own\n[services own]\ns3 =\n  endpoint_url = {0}/right",
    ],
)
def test_the_profile_names_the_service(service, aws, config, monkeypatch):
    (aws / "config").write_text(f"[default]\n{KEYS.format('key')}{config.format(service.endpoint)}")
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    read()
    assert service.seen[-1].path == "/right/bucket/study/key"


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("[profile other]\n", "there is no profile 'work'; the AWS files have other"),
        ("hush", "config: this cannot be read"),
        ("[profile work]\nregion = hush hush", "region in the AWS profile"),
        ("[profile work]\ns3 = virtual", "indented lines"),
        ("[profile work]\ns3 =\n  addressing_style = host", "addressing style host is invalid"),
        ("[profile work]\nca_bundle = ~/absent", "cannot read ~/absent"),
        ("[profile work]\nca_bundle = ~/.aws/config", "not a file of certificates"),
        ("[profile work]\nrole_arn = a\nmfa_serial = b", "cannot ask for a code"),
        (f"[profile work]\n{KEYS.format('one')}  two", "line break"),
    ],
)
def test_a_fault_in_the_profile_is_named(service, aws, config, message, monkeypatch):
    (aws / "config").write_text(config)
    monkeypatch.setenv("AWS_PROFILE", "work")
    monkeypatch.delenv("AWS_REGION")
    assert message in failure(InputError)
    assert service.seen == []


def test_a_missing_section_of_services_does_not_mean_amazon(aws, monkeypatch):
    (aws / "config").write_text(f"[default]\n{KEYS.format('key')}services = own")
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    with pytest.raises(InputError, match='"own" services configuration does not exist'):
        Settings(URL, "bucket")


def process(aws, code):
    (aws / "keys.py").write_text(code)
    (aws / "config").write_text(f'[default]\ncredential_process = "{sys.executable}" -S "{aws / "keys.py"}"\n')


def test_keys_from_a_process_are_renewed_before_they_expire(service, aws):
    keys = {"Version": 1, "SecretAccessKey": "hush", "SessionToken": "token", "Expiration": in_minutes(0.5)}
    process(aws, f"print({json.dumps({**keys, 'AccessKeyId': 'first'})!r})")
    store = open_store(URL)
    store.get("key")
    assert service.signer()[0] == "first"
    process(aws, f"print({json.dumps({**keys, 'AccessKeyId': 'second', 'Expiration': in_minutes(60)})!r})")
    store.get("key")
    assert (service.signer()[0], service.seen[-1].headers["x-amz-security-token"]) == ("second", "token")


@pytest.mark.parametrize("code", ["raise SystemExit('hush')", "print('hush')"])
def test_a_process_that_gives_no_keys_is_not_quoted(aws, code):
    process(aws, code)
    assert "cannot get credentials" in failure()


def test_a_role_is_assumed(service, aws):
    (aws / "config").write_text(
        "[default]\nrole_arn = arn:aws:iam::123456789012:role/a\nsource_profile = own\n"
        f"[profile own]\n{KEYS.format('own')}"
    )
    keys = {"AccessKeyId": "role", "SecretAccessKey": "hush", "SessionToken": "token", "Expiration": in_minutes(60)}
    fields = "".join(f"<{name}>{value}</{name}>" for name, value in keys.items())
    given = f"<Response><AssumeRoleResult><Credentials>{fields}</Credentials></AssumeRoleResult></Response>"
    service.answer = lambda request: (200, given if b"AssumeRole" in request.body else "found")
    assert read() == b"found"
    assert service.signer()[0] == "role"
    service.answer = lambda request: (403, f"<ErrorResponse>{error('AccessDenied')[1]}</ErrorResponse>")
    assert "AssumeRole was refused (403)" in failure()


def test_a_missing_sign_on_is_named(aws):
    (aws / "config").write_text(
        "[default]\nsso_session = work\nsso_account_id = 123456789012\nsso_role_name = a\n"
        f"[sso-session work]\nsso_region = us-east-1\nsso_start_url = https://{HOST}/start\n"
    )
    assert failure().endswith("run `aws sso login`")


def test_an_instance_role_is_used(service, aws, monkeypatch):
    monkeypatch.delenv("AWS_EC2_METADATA_DISABLED")
    keys = {"AccessKeyId": "instance", "SecretAccessKey": "hush", "Token": "token", "Expiration": in_minutes(60)}
    service.answer = lambda request: (200, json.dumps(keys) if request.path.endswith("credentials/found") else "found")
    assert read() == b"found"
    assert service.signer()[0] == "instance"


@pytest.mark.parametrize("silent", [False, True])
def test_an_instance_role_is_asked_for_once_and_its_absence_is_named(service, aws, silent, monkeypatch):
    monkeypatch.delenv("AWS_EC2_METADATA_DISABLED")
    ended = Event()
    service.answer = lambda request: (silent and ended.wait(60), (404, ""))[1]
    try:
        assert "no instance role answered, so there are no credentials" in failure()
    finally:
        ended.set()
    assert [request.command for request in service.seen] == ["PUT", "GET"]


@pytest.mark.parametrize(("library", "advice"), [(None, 'pip install "botocore[crt]"'), (object(), "run `aws login`")])
def test_a_profile_from_aws_login_says_what_it_lacks(aws, library, advice, monkeypatch):
    monkeypatch.setattr("botocore.credentials.EC", library)
    (aws / "config").write_text("[default]\nlogin_session = arn:aws:iam::123456789012:user/a\n")
    assert advice in failure()


@pytest.mark.parametrize(
    ("name", "value", "kind", "message"),
    [
        ("AWS_CREDENTIAL_EXPIRATION", "2020-01-01T00:00:00Z", StoreError, "have expired"),
        ("AWS_SECRET_ACCESS_KEY", "", StoreError, "AWS_SECRET_ACCESS_KEY is not set"),
        ("AWS_SESSION_TOKEN", "hush\n", InputError, "a key in the AWS variables"),
        ("AWS_VIRTUAL_HOSTED_STYLE_REQUEST", "perhaps", InputError, "write true or false"),
        *(
            ("AWS_ENDPOINT_URL_S3", endpoint, InputError, "AWS_ENDPOINT_URL_S3: write it as https://")
            for endpoint in (
                HOST,
                f"http://{HOST}:hush",
                f"http://{HOST}:99999",
                f"http://{HOST}?hush",
                "http://[hush]",
            )
        ),
    ],
)
def test_a_fault_in_a_variable_is_named(service, name, value, kind, message, monkeypatch):
    monkeypatch.setenv(name, value)
    assert message in failure(kind)
    assert "the AWS settings" not in failure(kind)
    assert service.seen == []


@pytest.mark.parametrize(
    ("region", "config", "url"),
    [
        ("", "", "bucket.s3.us-east-1.amazonaws.com"),
        ("eu-west-1", "", "bucket.s3.eu-west-1.amazonaws.com"),
        ("eu-west-1", "s3 =\n  addressing_style = path", "s3.eu-west-1.amazonaws.com/bucket"),
        ("cn-north-1", "", "bucket.s3.cn-north-1.amazonaws.com.cn"),
        ("eusc-de-east-1", "", "bucket.s3.eusc-de-east-1.amazonaws.eu"),
        ("us-gov-west-1", "use_fips_endpoint = true", "bucket.s3-fips.us-gov-west-1.amazonaws.com"),
        ("us-east-1", "use_fips_endpoint = true", "bucket.s3-fips.us-east-1.amazonaws.com"),
        ("eu-west-1", "use_dualstack_endpoint = true", "bucket.s3.dualstack.eu-west-1.amazonaws.com"),
    ],
)
def test_amazons_address_is_worked_out_and_nothing_is_sent(service, aws, region, config, url, monkeypatch):
    (aws / "config").write_text(f"[default]\n{KEYS.format('key')}{config}")
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    monkeypatch.setenv("AWS_REGION", region)
    settings = Settings(URL, "bucket")
    assert (settings.bucket_url, settings.region) == (f"https://{url}", region or "us-east-1")
    assert service.seen == []


@pytest.mark.parametrize(
    ("name", "value", "path"),
    [
        ("AWS_ENDPOINT_URL_S3", "", ""),
        ("AWS_ENDPOINT_URL_S3", "{}/own/", "/own"),
        ("AWS_ENDPOINT", "{}/wrong", ""),
        ("AWS_VIRTUAL_HOSTED_STYLE_REQUEST", "true", ""),  # an IP address cannot take the bucket
        ("AWS_SKIP_SIGNATURE", "true", ""),
        ("AWS_S3_EXPRESS", "true", ""),
        *((name, "", "") for name in ("AWS_SESSION_TOKEN", "AWS_CA_BUNDLE", "AWS_USE_FIPS_ENDPOINT")),
    ],
)
def test_obstore_follows_botocore_and_not_the_variables(service, name, value, path, monkeypatch):
    monkeypatch.setenv(name, value.format(service.endpoint))
    read()
    assert (service.seen[-1].path, service.signer()) == (f"{path}/bucket/study/key", ("variable", "us-east-1"))
    assert "x-amz-security-token" not in service.seen[-1].headers


@pytest.mark.parametrize(
    ("variable", "style", "host", "address"),
    [
        ("", "auto", "s3.localhost", "s3.localhost/bucket"),
        ("", "virtual", "s3.localhost", "bucket.s3.localhost"),
        ("true", "path", "s3.localhost", "bucket.s3.localhost"),
        ("true", "path", "bucket.s3.localhost", "bucket.s3.localhost"),
        ("false", "virtual", "s3.localhost", "s3.localhost/bucket"),
    ],
)
@pytest.mark.parametrize("name", ["AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"])
def test_the_bucket_goes_in_the_path_or_the_host(service, aws, name, variable, style, host, address, monkeypatch):
    (aws / "config").write_text(f"[default]\n{KEYS.format('key')}s3 =\n  addressing_style = {style}\n")
    monkeypatch.setenv("AWS_VIRTUAL_HOSTED_STYLE_REQUEST", variable)
    monkeypatch.setenv(name, f"http://{host}:{service.server_port}")
    monkeypatch.setenv("http_proxy", service.endpoint)  # so that no name is looked up
    read()
    assert service.seen[-1].path.replace(f":{service.server_port}", "") == f"http://{address}/study/key"


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_an_authority_of_ones_own_is_trusted_once_it_is_named(service, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test "
        f"-addext subjectAltName=IP:{HOST} -addext basicConstraints=CA:FALSE"
    )
    subprocess.run([*command.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    service.socket = context.wrap_socket(service.socket, server_side=True)
    monkeypatch.setenv("AWS_ENDPOINT_URL", service.endpoint.replace("http", "https"))
    monkeypatch.setitem(connection._RETRY, "max_retries", 0)
    assert failure().endswith("is not trusted; name its authority in AWS_CA_BUNDLE")
    monkeypatch.setenv("AWS_CA_BUNDLE", str(certificate))
    assert read() == b"found"


def test_a_large_upload_may_take_longer_than_a_small_request(service, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "_ANSWER_SECONDS", 0.2)
    monkeypatch.setitem(connection._RETRY, "max_retries", 0)
    service.answer = lambda request: time.sleep(0.4) or (200, "")
    store, data = open_store(URL), bytes(4_000_000)
    store._trusted = True
    (tmp_path / "file").write_bytes(data)
    store.put("key", data)
    store.put_file("key", tmp_path / "file")
    assert store.create("key", data) is True
    assert [request.body for request in service.seen] == [data] * 3
    service.answer = lambda request: time.sleep(5) or (200, "")
    with pytest.raises(StoreAwayError):
        store.put("key", b"small")


@pytest.mark.parametrize("code", ["SlowDown", "Throttling", "KMS.ThrottlingException", "RequestTimeout"])
def test_a_400_that_passes_is_outlasted(service, code, monkeypatch):
    monkeypatch.setattr(bucket, "_PAUSES", (0, 0))
    service.answer = lambda request: error(code) if len(service.seen) % 3 else (200, "<ListBucketResult/>")
    store = open_store(URL)
    store.put("key", b"")
    store.delete("key")
    assert store.get("key")
    assert list(store.keys("")) == list(store.folders("")) == []
    service.answer = lambda request: error(code)
    assert f"(400 {code})" in failure(StoreAwayError)


def test_a_create_outlasts_a_400_that_has_no_body(service):
    statuses = iter([412, 400, 412, 200])
    service.answer = lambda request: (next(statuses), "")
    store = open_store(URL)
    store._trusted = True
    assert store.create("key", b"late") is False
    assert [request.command for request in service.seen] == ["PUT", "HEAD"] * 2


@pytest.mark.parametrize(
    ("answer", "ending"),
    [
        (error("AuthorizationHeaderMalformed", "<Region>eu-west-1</Region>"), "set AWS_REGION to eu-west-1"),
        (error("IllegalLocationConstraintException"), "another region; set AWS_REGION"),
        (error("InvalidArgument"), "refused the request (400 InvalidArgument)"),
        ((400, "<html>"), "answered 400; is it an S3 service?"),
    ],
)
def test_a_400_that_stays_is_named_at_once(service, answer, ending):
    service.answer = lambda request: answer
    assert failure().endswith(ending)
    assert len(service.seen) == 1
