"""Brokers that are missing, refusing, empty or behind TLS."""

import select
import shutil
import socket
import socketserver
import ssl
import subprocess
from contextlib import suppress
from threading import Thread

import pytest

from deploy.processes import BIN
from deploy.servers import HOST, Redis, free_port, wait_for
from tests.support.clustered import await_results, etnam, write_study
from tests.support.fleet import PLAIN_CELERY, Fleet


@pytest.mark.parametrize("command", ["run", "submit"])
def test_a_broker_that_cannot_be_used_is_one_line_and_nothing_is_written(command, redis, tmp_path):
    study, store = write_study(tmp_path), tmp_path / "store"
    cases = {
        f"redis://:hush@{HOST}:{free_port()}": (1, "is unreachable"),
        f"redis://:hush@{HOST}:{redis.port}": (1, "refuses the credentials"),
        f"redis://{HOST}:{redis.port}": (1, "refuses the credentials"),
        f"amqp://me:hush@{HOST}:{redis.port}": (2, "write it as redis://"),
        f"redis://:hush/hush@{HOST}:{redis.port}": (2, "percent-encoded"),
        f"redis://{HOST}:{redis.port}?password=hush": (2, "only rediss:// takes options"),
    }
    for url, (status, words) in cases.items():
        (line,) = etnam(command, study, "--store", store, "--broker", url, status=status).stderr.splitlines()
        assert words in line
        assert "hush" not in line
    assert not store.exists()


def test_a_redis_before_6_2_is_refused_by_clients_and_workers(redis, s3, tmp_path):
    class Old(socketserver.BaseRequestHandler):
        """Garbles the option that came with 6.2, so that the server answers as one that does not know it."""

        def handle(self):
            with socket.create_connection((HOST, redis.port)) as server, suppress(OSError):
                while data := (side := select.select([self.request, server], [], [])[0][0]).recv(65536):
                    (self.request if side is server else server).sendall(data.replace(b"\nBYSCORE", b"\nUNKNOWN"))

    with socketserver.ThreadingTCPServer((HOST, 0), Old) as old:
        old.daemon_threads = True
        Thread(target=old.serve_forever, args=(0.01,), daemon=True).start()
        url = redis.limited_url.replace(f":{redis.port}/", f":{old.server_address[1]}/")
        client = etnam("submit", write_study(tmp_path), "--store", tmp_path / "store", "--broker", url, status=1)
        env = {**s3.environment(), "ETNAM_BROKER": url}
        worker = subprocess.run([BIN / "etnam-worker"], env=env, capture_output=True, text=True, timeout=60)
        old.shutdown()
    assert (worker.returncode, (tmp_path / "store").exists()) == (1, False)
    for done in (client, worker):
        (line,) = done.stderr.splitlines()
        assert line.endswith("is too old; use Redis 6.2 or later, or Valkey")


@pytest.mark.parametrize("command", [(BIN / "etnam-worker",), PLAIN_CELERY], ids=["etnam-worker", "celery"])
def test_a_worker_with_the_wrong_password_says_so_in_one_line(command, redis, s3, tmp_path):
    env = {**s3.environment(), "ETNAM_BROKER": f"redis://:hush@{HOST}:{redis.port}"}
    done = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    (line,) = (done.stdout + done.stderr).splitlines()
    assert (done.returncode, "refuses the credentials" in line, "hush" in line) == (1, True, False)


class Tls(socketserver.ThreadingTCPServer):
    """The Valkey that pip installs is built without TLS, so this stands in front of it."""

    daemon_threads = True

    def __init__(self, port, certificate):
        super().__init__((HOST, 0), None)
        self._port, self._context = port, ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._context.load_cert_chain(certificate)
        Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, request, _):
        with (
            suppress(OSError),
            self._context.wrap_socket(request, server_side=True) as client,
            socket.create_connection((HOST, self._port)) as server,
        ):
            while True:
                for source in select.select([client, server], [], [])[0]:
                    if not (data := source.recv(1 << 16)):
                        return
                    (server if source is client else client).sendall(data)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_a_client_waits_for_a_worker_and_says_so_and_both_speak_tls(s3, s3_url, tmp_path):
    certificate, study = tmp_path / "server.pem", write_study(tmp_path, runs=2)
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test -addext"
    names = [f"subjectAltName=IP:{HOST}", "-keyout", certificate, "-out", certificate]
    subprocess.run([*make.split(), *names], check=True, capture_output=True)
    with Redis() as redis, Tls(redis.port, certificate) as tls, Fleet(redis, s3, tmp_path) as fleet:
        url = f"rediss://:{redis.password}@{HOST}:{tls.server_address[1]}/0"
        assert "untrusted" in etnam("submit", study, "--store", s3_url, "--broker", url, status=1).stderr
        url += f"?ssl_ca_certs={certificate}"
        assert "no live worker" in etnam("submit", study, "--store", s3_url, "--broker", url).stderr
        assert "no live worker" in etnam("status", s3_url, "--broker", url).stderr

        command, said = [BIN / "etnam", "resume", s3_url, "--broker", url], tmp_path / "client.log"
        with said.open("w") as out, subprocess.Popen(command, stdout=out, stderr=out) as client:
            try:
                wait_for(lambda: "no live worker" in said.read_text(), "the client to say so")
                redis.kill()  # with no worker to remember the study, the client must
                redis.start()
                fleet.add(concurrency=2, ETNAM_BROKER=url)
                assert client.wait(120) == 0
            finally:
                client.kill()
        tls.shutdown()
        assert "listening at rediss://" in fleet.logs()
        assert redis.password not in fleet.logs() + said.read_text()
    assert await_results(s3_url)["runs"]["status"].to_pylist() == ["optimal"] * 2
