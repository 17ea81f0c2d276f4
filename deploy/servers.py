"""Servers for Redis, S3 and Azure as local processes on loopback, for `make cluster`, tests and benchmarks."""

import base64
import hmac
import json
import os
import random
import re
import secrets
import shutil
import socket
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self, TypeVar
from urllib.parse import urlencode

from deploy.programs import azurite, node, redis_server, weed
from runner.execution.cluster.broker import acl_rule

T = TypeVar("T")
HOST = "127.0.0.1"
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port() -> int:
    """From below the range that the system gives to clients, so that a restarted server finds its port still free."""
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind((HOST, random.SystemRandom().randrange(12_000, 30_000)))
            return probe.getsockname()[1]


def wait_for(condition: Callable[[], T], what: str, seconds: float = 120) -> T:
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:g} s for {what}")
        time.sleep(0.05)
    return found


def _without(cloud: str) -> dict[str, str]:
    """This process's environment, less what could lead a client of that cloud away from loopback."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith((cloud, "CELERY_", "ETNAM_STORE", "ETNAM_BROKER"))
        and not name.lower().endswith("_proxy")
    }


class _Server:
    process: subprocess.Popen | None = None

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="etnam-"))  # short, for the sake of socket paths
        self.port = free_port()

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self) -> None:
        raise NotImplementedError

    def kill(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def _launch(self, command: Sequence[object], ready: Callable[[], bool], env: dict[str, str] | None = None) -> None:
        log = self.folder / "log"
        with log.open("ab") as out:
            process = self.process = subprocess.Popen(
                list(map(str, command)), cwd=self.folder, env=env, stdout=out, stderr=out, process_group=0
            )

        def is_up() -> bool:
            if process.poll() is not None:
                raise RuntimeError(f"{command[0]} ended:\n{log.read_text(errors='replace')[-2000:]}")
            return ready()

        wait_for(is_up, f"{command[0]} to start")

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0


class Redis(_Server):
    """Valkey or Redis with a password. Without `durable` it comes back empty from a restart.

    The user of `limited_url` may do only what etnam needs.
    """

    def __init__(self, durable: bool = False) -> None:
        super().__init__()
        self.password = secrets.token_hex(12)
        self.url = f"redis://:{self.password}@{HOST}:{self.port}/0"
        self.limited_url = self.url.replace("://", "://etnam")
        (self.folder / "valkey.conf").write_text(
            f'bind {HOST}\nport {self.port}\nrequirepass {self.password}\nsave ""\n'
            f"appendonly {'yes' if durable else 'no'}\n"
            f"user etnam on >{self.password} resetchannels {acl_rule()}\n"
        )

    def start(self) -> None:
        self._launch([redis_server(), "valkey.conf"], self._listens)


class S3(_Server):
    """SeaweedFS with one bucket, which keeps its objects over a restart."""

    bucket = "etnam"

    def __init__(self) -> None:
        super().__init__()
        self.endpoint = f"http://{HOST}:{self.port}"
        self.keys = {"AWS_ACCESS_KEY_ID": "local", "AWS_SECRET_ACCESS_KEY": secrets.token_hex(12)}
        self.reader_keys = {"AWS_ACCESS_KEY_ID": "reader", "AWS_SECRET_ACCESS_KEY": secrets.token_hex(12)}
        identities = [
            {"name": name, "credentials": [{"accessKey": name, "secretKey": secret}], "actions": actions}
            for (name, secret), actions in [
                (self.keys.values(), ["Admin"]),
                (self.reader_keys.values(), ["Read", "List"]),
            ]
        ]
        (self.folder / "s3.json").write_text(json.dumps({"identities": identities}))
        ports: set[int] = set()
        while len(ports) < 8:
            ports |= {free_port()} - {self.port}
        parts = [f"{part}.port{kind}" for part in ("master", "volume", "filer") for kind in ("", ".grpc")]
        self._ports = dict(zip([*parts, "s3.port.grpc", "metricsPort"], ports, strict=True))

    def environment(self, endpoint: str | None = None) -> dict[str, str]:
        """This process's environment, changed so that a client can reach this server and no other."""
        place = {"AWS_ENDPOINT_URL": endpoint or self.endpoint, "AWS_REGION": "us-east-1"}
        no_profile = dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"), os.devnull)
        return {**_without("AWS_"), **self.keys, **place, **no_profile, "AWS_EC2_METADATA_DISABLED": "true"}

    def adopt(self) -> None:
        """Make it this process's S3 service."""
        environment = self.environment()
        os.environ.clear()
        os.environ.update(environment)

    def start(self) -> None:
        command = [
            weed(),
            *("server", f"-dir={self.folder}", f"-ip={HOST}", f"-ip.bind={HOST}", f"-metricsIp={HOST}"),
            *("-master.peers=none", "-master.volumeSizeLimitMB=256"),
            *("-volume.max=64", "-volume.preStopSeconds=0"),
            *("-s3", f"-s3.port={self.port}", f"-s3.config={self.folder}/s3.json"),
            *self._switched_off(),
            *(f"-{name}={port}" for name, port in self._ports.items()),
            *(f"-filer.localSocket={self.folder}/f.sock", f"-s3.localSocket={self.folder}/s.sock"),
        ]
        self._launch(command, self._takes_objects, self.environment())

    def _switched_off(self) -> list[str]:
        """Telemetry and the extra services. Not every version has each, and an unknown flag is an error."""
        usage = subprocess.run([weed(), "server", "-h"], env=self.environment(), capture_output=True, text=True)
        known = re.findall(r"^\s+-([\w.]+)", usage.stdout + usage.stderr, re.MULTILINE)
        if "ip.bind" not in known:
            raise RuntimeError(f"{weed()} does not list its flags, so its telemetry cannot be turned off")
        off = {"master.telemetry": "false", "s3.port.iceberg": "0", "s3.port.lance": "0"}
        return [f"-{flag}={value}" for flag, value in off.items() if flag in known]

    def requests(self) -> int:
        """How many S3 requests it has answered since it started, by its own count."""
        with _DIRECT.open(f"http://{HOST}:{self._ports['metricsPort']}/metrics", timeout=10) as reply:
            lines = reply.read().decode().splitlines()
        return sum(int(float(line.split()[-1])) for line in lines if line.startswith("SeaweedFS_s3_request_total"))

    def _takes_objects(self) -> bool:
        import obstore
        from obstore.exceptions import BaseError
        from obstore.store import S3Store

        client = S3Store(
            self.bucket,
            endpoint=self.endpoint,
            region="us-east-1",
            access_key_id=self.keys["AWS_ACCESS_KEY_ID"],
            secret_access_key=self.keys["AWS_SECRET_ACCESS_KEY"],
            client_options={"allow_http": True},
            retry_config={"max_retries": 0},
        )
        try:
            obstore.put(client, "ready", b"yes")  # SeaweedFS makes the bucket at its first object
        except (BaseError, OSError):
            return False
        return True


class Azure(_Server):
    """Azurite's Blob service with one container, in memory."""

    account, container = "local", "etnam"

    def __init__(self) -> None:
        super().__init__()
        self.endpoint = f"http://{HOST}:{self.port}/{self.account}"
        self.key = base64.b64encode(secrets.token_bytes(32)).decode()

    def environment(self) -> dict[str, str]:
        """This process's environment, changed so that a client can reach this server and no other."""
        settings = {"ENDPOINT": self.endpoint, "ACCOUNT_NAME": self.account, "ACCOUNT_KEY": self.key}
        ours = {f"AZURE_STORAGE_{name}": value for name, value in settings.items()}
        return {**_without("AZURE_"), **ours, "AZURE_CREDENTIAL_TYPE": "access_key"}

    def signature(self, permissions: str) -> str:
        """A shared access signature for the account, with such permissions as `rl`, to read and list."""
        fields = {"sp": permissions, "ss": "b", "srt": "sco", "st": "", "se": "2999-01-01", "sip": "", "spr": ""}
        fields["sv"] = "2019-12-12"
        signed = hmac.digest(
            base64.b64decode(self.key), "\n".join([self.account, *fields.values(), ""]).encode(), "sha256"
        )
        return urlencode({name: value for name, value in fields.items() if value} | {"sig": base64.b64encode(signed)})

    def start(self) -> None:
        command = [node(), azurite(), "--blobHost", HOST, "--blobPort", self.port, "--disableTelemetry"]
        command += ["--inMemoryPersistence", "--silent", "--skipApiVersionCheck"]
        self._launch(command, self._listens, {**self.environment(), "AZURITE_ACCOUNTS": f"{self.account}:{self.key}"})
        url = f"{self.endpoint}/{self.container}?restype=container&{self.signature('cw')}"
        _DIRECT.open(urllib.request.Request(url, method="PUT"), timeout=60).close()
