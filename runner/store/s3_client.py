"""The obstore clients for an `s3://` URL, and what went wrong with a request, in one line."""

import re
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from obstore.store import S3Store as Client

from etnam_core.errors import InputError

from .interface import StoreError
from .s3_settings import Settings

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
_THROTTLED = re.compile("Throttl|SlowDown|TooManyRequests|LimitExceeded|ThroughputExceeded|PriorRequestNotComplete")
_CUT_OFF = {"RequestTimeout", "RequestTimeoutException", "IncompleteBody"}
_OTHER_REGION = {
    "AuthorizationHeaderMalformed",
    "IllegalLocationConstraintException",
    "IncorrectEndpoint",
    "InvalidRegion",
    "InvalidRegionName",
    "PermanentRedirect",
}
_CAUSES = {
    "NoSuchBucket": "the bucket does not exist; create it first",
    "InvalidAccessKeyId": "the service does not know the credentials; check AWS_ACCESS_KEY_ID",
    "SignatureDoesNotMatch": "the service refuses the credentials; check AWS_SECRET_ACCESS_KEY",
    "ExpiredToken": "the credentials have expired; renew them",
    "InvalidToken": "the service refuses the credentials; check AWS_SESSION_TOKEN",
    "RequestTimeTooSkewed": "this machine's clock is too far from the service's; set it",
    "TokenRefreshRequired": "the credentials have expired; renew them",
    "NotImplemented": "the service lacks conditional writes (If-None-Match) or another part of S3 that a store needs",
}


def split_url(url: str) -> tuple[str, str]:
    """The bucket and the prefix. A bad URL is not repeated, since it may hold a secret."""
    bucket, _, prefix = url.partition("://")[2].partition("/")
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]*", bucket, re.ASCII) or "?" in prefix:
        raise InputError.at(
            "store",
            "write it as s3://bucket/prefix, with the address in AWS_ENDPOINT_URL and the keys in AWS_ACCESS_KEY_ID "
            "and AWS_SECRET_ACCESS_KEY",
        )
    parts = [part for part in prefix.split("/") if part]
    if {".", ".."} & set(parts) or not prefix.isprintable():
        raise InputError.at("store", "an S3 prefix cannot hold `.`, `..` or control characters")
    return bucket, "/".join(parts)


class Connection:
    """Makes no request of the S3 service itself."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._bucket, self._prefix = split_url(url)
        self._settings = Settings(url, self._bucket)
        self._clients = {_ANSWER_SECONDS: self._make(_ANSWER_SECONDS)}
        self.service = f"the S3 service at {urlsplit(self._settings.bucket_url).netloc}"

    def client(self, sending: int = 0) -> Client:
        """One that waits long enough for an answer to `sending` bytes: its read timeout runs while it sends."""
        self._settings.keys()  # here a failure keeps its cause, which obstore would hide
        # In doublings, so that few clients are made.
        seconds = min(_ANSWER_SECONDS * 2 ** (sending // _SLOW_BYTES).bit_length(), _LONGEST_SECONDS)
        if seconds not in self._clients:
            self._clients[seconds] = self._make(seconds)
        return self._clients[seconds]

    def _make(self, seconds: float) -> Client:
        settings = self._settings
        options: Any = {
            "connect_timeout": "5s",
            "read_timeout": timedelta(seconds=seconds),
            "timeout": "1day",  # a download may take any time while it moves
            "allow_http": settings.bucket_url.startswith("http://"),
        }
        if settings.authorities:
            options["root_certificate"] = settings.authorities
        try:
            return Client(
                self._bucket,
                prefix=self._prefix or None,
                # obstore reads the AWS variables too, so each that could move or unsign a request is overridden.
                config={
                    "region": settings.region,
                    "aws_endpoint_url_s3": settings.bucket_url,  # it comes before `endpoint`
                    "virtual_hosted_style_request": True,  # which only means that the URL has the bucket in it
                    "s3_express": False,
                    "skip_signature": False,
                    "conditional_put": "etag",
                    "disable_bulk_delete": True,
                },
                client_options=options,
                retry_config=_RETRY,
                credential_provider=settings.keys,
            )
        except Exception as error:
            kind = type(error).__name__
            raise StoreError(f"{self._url}: the AWS_* variables cannot be used as they are ({kind})") from None


def code_of(error: BaseException) -> str:
    return _find(r"<Code>([\w.]{1,60})</Code>", error)


def is_passing_400(error: BaseException) -> bool:
    code = code_of(error)
    # The answer to a HEAD has no body to give a code. One is sent only after the service has answered a write.
    unexplained = "performing HEAD" in str(error)
    return _status_of(error) == "400" and (unexplained or code in _CUT_OFF or bool(_THROTTLED.search(code)))


def explain(error: BaseException, service: str) -> tuple[str, bool]:
    """The cause, and whether it may pass by itself. The service's own words are left out: they can quote keys."""
    text, code, status = str(error), code_of(error), _status_of(error)
    answer = f"{status} {code}".strip()
    if code in _CAUSES:
        return _CAUSES[code], False
    if code in _OTHER_REGION:
        return _other_region(error), False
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
        return f"{service} answered {answer}; is it an S3 service?", False
    if "redirect" in text.lower():
        return _other_region(error), False
    if "certificate" in text.lower():
        return f"the certificate of {service} is not trusted; name its authority in AWS_CA_BUNDLE", False
    if "invalid" in text.lower() and "response" in text.lower() and "HTTP error" not in text:
        return f"{service} gave an answer that cannot be read; is it an S3 service?", False
    return f"{service} is unreachable", True


def _other_region(error: BaseException) -> str:
    region = _find(r"<Region>([a-z\d-]{1,30})</Region>", error)
    return "the bucket is in another region; set AWS_REGION" + (f" to {region}" if region else "")


def _status_of(error: BaseException) -> str:
    return _find(r"status code: (\d{3})", error)


def _find(pattern: str, error: BaseException) -> str:
    found = re.search(pattern, str(error))
    return found[1] if found else ""
