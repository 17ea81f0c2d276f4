"""What every cloud's obstore clients have in common, and what went wrong with a request, in one line."""

import os
import re
from abc import ABC, abstractmethod
from datetime import timedelta
from typing import Any, TypeAlias
from urllib.parse import urlsplit

from obstore.store import AzureStore, GCSStore, S3Store

from etnam_core.errors import InputError

from .interface import StoreError

Client: TypeAlias = S3Store | AzureStore | GCSStore

# Enough for a hiccup. Whoever must outlast an outage asks again.
_RETRY: Any = {
    "max_retries": 7,
    "retry_timeout": timedelta(seconds=20),
    "backoff": {"init_backoff": timedelta(milliseconds=50), "max_backoff": timedelta(seconds=2), "base": 3},
}
_ANSWER_SECONDS = 20.0
_SLOW_BYTES = 100_000  # what a very slow line sends in that time
_LONGEST_SECONDS = 3600.0

_PASSING = {"408", "409", "429"}
_THROTTLED = re.compile("Throttl|SlowDown|TooManyRequests|LimitExceeded|ThroughputExceeded|PriorRequest|ServerBusy")
_CUT_OFF = {"RequestTimeout", "RequestTimeoutException", "IncompleteBody"}


class Connection(ABC):
    """Makes no request of the service itself."""

    kind: str  # the service's name, after its article
    variables: str  # those that set it up
    form: str  # how its URLs are written
    trust = "name a file with its authority in SSL_CERT_FILE"
    copies_later = False  # whether it may answer a request to copy before the copy is made

    def __init__(self, url: str) -> None:
        scheme, _, path = url.partition("://")
        self._bucket, self._prefix = self._split(path)
        self.url = f"{scheme.lower()}://{self._bucket}/{self._prefix}".rstrip("/")
        self._address = urlsplit(self._locate())
        self.service = f"the {self.kind.partition(' ')[2]} service at {self._address.netloc}"
        self._clients = {_ANSWER_SECONDS: self._waiting(_ANSWER_SECONDS)}

    def client(self, sending: int = 0) -> Client:
        """One that waits long enough for an answer to `sending` bytes: its read timeout runs while it sends."""
        # In doublings, so that few clients are made.
        seconds = min(_ANSWER_SECONDS * 2 ** (sending // _SLOW_BYTES).bit_length(), _LONGEST_SECONDS)
        if seconds not in self._clients:
            self._clients[seconds] = self._waiting(seconds)
        return self._clients[seconds]

    @abstractmethod
    def cause(self, error: BaseException) -> str | None:
        """What the user must mend, if it is one of this service's own errors."""

    @abstractmethod
    def _locate(self) -> str:
        """Read the settings, and give the service's URL."""

    @abstractmethod
    def _make(self, **common: Any) -> Client:
        """`common` has the arguments that all of obstore's clients take."""

    def _waiting(self, seconds: float) -> Client:
        options = {
            "connect_timeout": "5s",
            "read_timeout": timedelta(seconds=seconds),
            "timeout": "1day",  # a download may take any time while it moves
            "allow_http": self._address.scheme == "http",
        }
        try:
            return self._make(prefix=self._prefix or None, client_options=options, retry_config=_RETRY)
        except Exception as error:  # its words can quote keys
            problem = f"the {self.variables} variables cannot be used as they are ({type(error).__name__})"
            raise StoreError(f"{self.url}: {problem}") from None

    def _split(self, path: str) -> tuple[str, str]:
        """The bucket and the prefix. A bad URL is not repeated, since it may hold a secret."""
        bucket, _, prefix = path.partition("/")
        if not re.fullmatch(r"[A-Za-z0-9][\w.-]*", bucket, re.ASCII) or "?" in prefix:
            raise InputError.at("store", f"write it as {self.form}")
        parts = [part for part in prefix.split("/") if part]
        if {".", ".."} & set(parts) or not prefix.isprintable():
            raise InputError.at("store", "a prefix cannot hold `.`, `..` or control characters")
        return bucket, "/".join(parts)


def variable(*names: str) -> str:
    """The value of the first that is set, fit for a request's header: obstore panics at one that is not."""
    for name in names:
        if value := os.environ.get(name):
            if not re.fullmatch("[ -~]*", value):
                raise InputError.at(name, "it holds a line break or another character that no key or address has")
            return value
    return ""


def checked_endpoint(url: str, place: str) -> str:
    found = re.fullmatch(r"https?://(?:[\w.-]+|\[[\da-fA-F:]+\])(?::(\d+))?(/[\w./-]*)?", url, re.ASCII)
    if not found or int(found[1] or 0) > 65535:
        raise InputError.at(place, "write the address as https://host or http://host:port, with no keys in it")
    return url.rstrip("/")


def code_of(error: BaseException) -> str:
    return find(r"<Code>([\w.]{1,60})</Code>", error)


def is_passing_400(error: BaseException) -> bool:
    code = code_of(error)
    # The answer to a HEAD has no body to give a code. One is sent only after the service has answered a write.
    unexplained = "performing HEAD" in str(error)
    return status_of(error) == "400" and (unexplained or code in _CUT_OFF or bool(_THROTTLED.search(code)))


def explain(error: BaseException, connection: Connection) -> tuple[str, bool]:
    """The cause, and whether it may pass by itself. The service's own words are left out: they can quote keys."""
    text, code, status = str(error), code_of(error), status_of(error)
    answer, service = f"{status} {code}".strip(), connection.service
    doubt = f"is it {connection.kind} service?"
    if cause := connection.cause(error):
        return cause, False
    if re.search("token request|az account|azure cli", text, re.IGNORECASE):
        advice = f"check the {connection.variables} variables, or sign in again"
        return f"no credentials were given out ({status or 'no answer'}); {advice}", status.startswith("5")
    if _THROTTLED.search(code) and "Quota" not in code:
        return f"{service} is throttling requests ({answer})", True
    if status in ("401", "403"):
        return f"access is denied ({answer}); check the credentials and what they may do", False
    if status == "507" or re.search("Quota|StorageFull", code):
        return f"the service has no space left ({answer})", True
    if status.startswith("5") or status in _PASSING or is_passing_400(error):
        return f"{service} keeps failing ({answer}); it may be overloaded or out of space", True
    if code:
        return f"{service} refused the request ({answer})", False
    if status:
        return f"{service} answered {answer}; {doubt}", False
    if "certificate" in text.lower():
        return f"the certificate of {service} is not trusted; {connection.trust}", False
    if "invalid" in text.lower() and "response" in text.lower() and "HTTP error" not in text:
        return f"{service} gave an answer that cannot be read; {doubt}", False
    return f"{service} is unreachable", True


def status_of(error: BaseException) -> str:
    return find(r"(?:status code|\(code): (\d{3})", error)  # the latter for Azure's deletions


def find(pattern: str, error: BaseException) -> str:
    found = re.search(pattern, str(error))
    return found[1] if found else ""
