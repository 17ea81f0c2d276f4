"""The way to Redis, the rights that its user needs, and its two lists: studies to be finished, and live workers."""

import json
import math
import secrets
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from etnam_core.errors import InputError

from ...study import short_hash

_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_URL_FORM = (
    "write it as redis://:PASSWORD@host:6379/0, or rediss://… for TLS, with signs in the password percent-encoded"
)

_STUDIES = "etnam:studies"
_WORKERS = "etnam:workers"
SILENT_SECONDS = 10  # after so long without a word, a worker is taken for dead

# What a user with an access control list (ACL) must be allowed. docs/operating.md shows the rule.
_KEYS = ("etnam:*", "etnam-*", "unacked", "unacked_index", "unacked_mutex", "_kombu.binding*", "*celery.pidbox*")
# One use of each command, and of each pattern of keys.
_USES = (
    *("ping", "time", "select {database}", "unwatch", "expire etnam:x 1", "pexpire etnam-x 1"),
    *("get etnam:x", "set unacked_mutex x", "del etnam:x", "exists x.reply.celery.pidbox"),
    *("hget unacked x", "hgetall etnam:x", "hexists etnam:x x", "hset etnam:x x x", "hdel etnam:x x"),
    *("llen etnam-x", "lrange etnam-x 0 0", "lpush etnam-x x", "rpush etnam:x x"),
    *("blpop etnam:x 1", "brpop etnam-x 1", "rpop etnam-x", "lrem etnam-x 1 x"),
    *("sadd _kombu.binding.x x", "srem _kombu.binding.x x", "smembers _kombu.binding.x"),
    *("zadd unacked_index 0 x", "zrem unacked_index x", "zrange unacked_index 0 0", "zrangebyscore etnam:x 0 0"),
    *("evalsha x 0", "script load x", "script exists x", "psubscribe {channel}", "punsubscribe {channel}"),
)
# The first two cannot be queued in a transaction. The client only introduces itself with the last.
UNTRIED = ("exec", "watch", "client|setinfo")


@dataclass(frozen=True)
class Address:
    """A broker's URL. No message repeats it, since it holds the password."""

    url: str = field(repr=False)
    shown: str

    @classmethod
    def parse(cls, url: str) -> "Address":
        try:
            parts = urlsplit(url.strip())
            port = parts.port or 6379
        except ValueError:
            raise InputError.at("broker", _URL_FORM) from None
        database = parts.path.strip("/") or "0"
        if parts.scheme not in ("redis", "rediss") or not parts.hostname or parts.fragment or ";" in parts.netloc:
            raise InputError.at("broker", _URL_FORM)
        if not database.isdecimal() or "@" in parts.query:
            raise InputError.at("broker", _URL_FORM)
        options = _tls_options(dict(parse_qsl(parts.query)), parts.scheme)
        host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
        login, at, _ = parts.netloc.rpartition("@")
        place = f"{host}:{port}/{database}"
        return cls(f"{parts.scheme}://{login}{at}{place}{options}", f"{parts.scheme}://{place}")


def _tls_options(options: dict[str, str], scheme: str) -> str:
    if options.keys() - ({*_TLS_FILES, "ssl_cert_reqs"} if scheme == "rediss" else set()):
        raise InputError.at(
            "broker", f"only rediss:// takes options, and they are {', '.join(_TLS_FILES)}, ssl_cert_reqs"
        )
    if scheme != "rediss":
        return ""
    for name in _TLS_FILES:
        if name in options and not Path(options[name]).is_file():
            raise InputError.at("broker", f"the file that {name} names does not exist")
    # Left to itself, Celery accepts any certificate.
    check = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if check not in ("required", "optional", "none"):
        raise InputError.at("broker", "ssl_cert_reqs is required, optional or none")
    return "?" + urlencode({**options, "ssl_cert_reqs": check})


class BrokerError(OSError):
    """The broker is unreachable or refuses."""


class Job(NamedTuple):
    """One study in one store."""

    store: str
    study: str

    @property
    def key(self) -> str:
        return short_hash(f"{self.store} {self.study}")


class Order(NamedTuple):
    """One request to finish a job. Each has its own ticket, so that ending an old one never drops a new one."""

    job: Job
    ticket: str
    priority: float | None = None  # None leaves the job's as it is
    placed: float = 0.0

    @classmethod
    def new(cls, job: Job, priority: float | None = None) -> "Order":
        return cls(job, secrets.token_hex(8), priority, time.time())


def priorities(orders: Collection[Order]) -> dict[Job, float]:
    """Each job's weight in the sharing of workers: the last that was given, or 1."""
    found: dict[Job, float] = {}
    for order in sorted(orders, key=lambda order: order.placed):
        found[order.job] = order.priority or found.get(order.job, 1.0)
    return found


@dataclass(frozen=True)
class Heartbeat:
    """What a worker says of itself."""

    name: str
    slots: int
    heard: list[str] = field(default_factory=list)  # the tickets that it will remember if Redis forgets
    troubles: dict[str, str] = field(default_factory=dict)  # by job key


class Broker:
    def __init__(self, url: str) -> None:
        self.address = Address.parse(url)
        self._redis = redis.Redis.from_url(
            self.address.url, socket_timeout=5, socket_connect_timeout=5, retry=Retry(NoBackoff(), 1), protocol=2
        )

    @classmethod
    def reach(cls, url: str) -> "Broker":
        broker = cls(url)
        broker.check()
        return broker

    def check(self) -> None:
        """Tries the newest command that kombu uses, since a user with the least rights may not ask for the version."""
        with self.session() as client:
            try:
                client.zrange("unacked_index", 0, 0, byscore=True)
            except redis.ResponseError as error:
                if "syntax error" not in str(error):
                    raise
                raise BrokerError(
                    f"the broker at {self.address.shown} is too old; use Redis 6.2 or later, or Valkey"
                ) from None
        self.workers()

    @contextmanager
    def session(self) -> Iterator[Any]:
        """The Redis client, with its errors put in one line."""
        try:
            yield self._redis
        except redis.exceptions.NoPermissionError:
            rule = acl_rule(database_of(self._redis))
            raise BrokerError(f"the broker at {self.address.shown} refuses this user; its ACL needs: {rule}") from None
        except redis.RedisError as error:
            raise BrokerError(f"the broker at {self.address.shown} {_cause(error)}") from None

    def announce(self, orders: Collection[Order]) -> None:
        texts = {
            ticket: json.dumps({**job._asdict(), "priority": priority, "placed": placed})
            for job, ticket, priority, placed in orders
        }
        with self.session() as client:
            client.hset(_STUDIES, mapping=texts)

    def withdraw(self, orders: Collection[Order]) -> None:
        with self.session() as client:
            client.hdel(_STUDIES, *(order.ticket for order in orders))

    def has(self, order: Order) -> bool:
        with self.session() as client:
            return bool(client.hexists(_STUDIES, order.ticket))

    def orders(self) -> set[Order]:
        with self.session() as client:
            found = client.hgetall(_STUDIES)
        orders = set()
        for ticket, text in found.items():
            with suppress(ValueError, TypeError, KeyError):
                fields = json.loads(text)
                job, priority = Job(str(fields["store"]), str(fields["study"])), float(fields.get("priority") or 0)
                placed = float(fields.get("placed", 0))
                orders.add(Order(job, ticket.decode(), priority if 0 < priority < math.inf else None, placed))
        return orders

    def beat(self, worker: str, heartbeat: Heartbeat) -> None:
        with self.session() as client:  # dated by Redis, so that the workers' clocks do not matter
            client.hset(_WORKERS, worker, json.dumps({**asdict(heartbeat), "at": client.time()[0]}))

    def leave(self, worker: str) -> None:
        with self.session() as client:
            client.hdel(_WORKERS, worker)

    def workers(self) -> list[Heartbeat]:
        live = []
        with self.session() as client:
            now = client.time()[0]
            for worker, text in client.hgetall(_WORKERS).items():
                with suppress(ValueError, TypeError, KeyError):
                    fields = json.loads(text)
                    if now - fields["at"] > SILENT_SECONDS:
                        client.hdel(_WORKERS, worker)
                    else:
                        live.append(Heartbeat(**{name: fields[name] for name in Heartbeat.__dataclass_fields__}))
        return live


def _cause(error: redis.RedisError) -> str:
    """Redis quotes a command that it does not know, password and all, so its words are not passed on."""
    text = str(error)
    if isinstance(error, redis.AuthenticationError) or "AUTH" in text:
        return "refuses the credentials; check the password in its URL"
    if "CERTIFICATE_VERIFY_FAILED" in text:
        return "has a certificate that is untrusted or for another host; name its authority with ?ssl_ca_certs=FILE"
    if isinstance(error, redis.ConnectionError | redis.TimeoutError):
        return "is unreachable"
    if isinstance(error, redis.OutOfMemoryError) or "MISCONF" in text:
        return "is out of memory or disk space"
    if "DB index" in text:
        return "has no database of that number"
    return f"refuses the request ({type(error).__name__}); is it a Redis server that may be written to?"


def _channel(database: int) -> str:
    return f"/{database}.celery.pidbox"


def _command(use: str) -> str:
    return "|".join(use.split()[: 2 if use.startswith("script") else 1])


def database_of(client: redis.Redis) -> int:
    return int(client.connection_pool.connection_kwargs.get("db", 0))


def acl_rule(database: int = 0) -> str:
    commands = sorted(["multi", *UNTRIED, *map(_command, _USES)])
    return " ".join([*(f"~{key}" for key in _KEYS), f"&{_channel(database)}", *(f"+{name}" for name in commands)])


def acl_advice(client: redis.Redis) -> str | None:
    """What the client's user lacks and how to allow it, or None if it lacks nothing."""
    database = database_of(client)
    refused = _refused(client, database)
    if not refused:
        return None
    return f"does not allow this user `{'`, `'.join(refused)}`; its ACL needs: {acl_rule(database)}"


def _refused(client: redis.Redis, database: int) -> list[str]:
    """Redis checks a command as it is queued in a transaction, and this transaction is never carried out."""
    uses = [use for use in _USES if database or _command(use) != "select"]
    connection = client.connection_pool.connection_class(**client.connection_pool.connection_kwargs)

    def allows(use: str) -> bool:
        connection.send_command(*use.format(database=database, channel=_channel(database)).split())
        try:
            connection.read_response()
        except redis.ResponseError as error:
            return not isinstance(error, redis.exceptions.NoPermissionError)
        return True

    try:
        connection.send_command("multi")
        connection.read_response()
        return [_command(use) for use in uses if not allows(use)]
    except redis.exceptions.NoPermissionError as error:  # to choose the database, or to begin
        return ["select" if "select" in str(error) else "multi"]
    finally:
        connection.disconnect()
