"""An obstore client for an `s3://` URL, set up from the usual AWS variables."""

import os
import re
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from obstore.store import S3Store as Client

from etnam_core.errors import InputError
from runner.store.interface import StoreError

# Enough for a hiccup. Whoever must outlast an outage asks again.
_RETRY: Any = {
    "max_retries": 7,
    "retry_timeout": timedelta(seconds=20),
    "backoff": {"init_backoff": timedelta(milliseconds=50), "max_backoff": timedelta(seconds=2), "base": 3},
}
_TIMEOUTS: Any = {"connect_timeout": "5s", "read_timeout": "20s", "timeout": "600s"}
_ROLES = ("AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_CONTAINER_CREDENTIALS_FULL_URI")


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


def connect(url: str) -> tuple[Client, str]:
    """The client, and a name for its service in messages. No request is made."""
    bucket, prefix = split_url(url)
    _require_credentials(url)
    endpoint = next(filter(None, map(os.environ.get, ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"))), "")
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION") or "us-east-1"
    if not re.fullmatch(r"[\w-]+", region, re.ASCII):
        raise InputError.at("AWS_REGION", "this is not the name of a region, such as us-east-1")
    endpoint = _checked(endpoint) if endpoint else f"https://s3.{region}.amazonaws.com"
    try:
        client = Client(
            bucket,
            prefix=prefix or None,
            config={"region": region, "endpoint": endpoint, "conditional_put": "etag", "disable_bulk_delete": True},
            client_options={**_TIMEOUTS, "allow_http": endpoint.startswith("http://")},
            retry_config=_RETRY,
        )
    except Exception as error:
        raise StoreError(f"{url}: the AWS_* variables cannot be used as they are ({type(error).__name__})") from None
    return client, f"the S3 service at {urlsplit(endpoint).netloc}"


def _checked(endpoint: str) -> str:
    found = re.fullmatch(r"https?://([\w.-]+|\[[\da-fA-F:]+\])(?::(\d{1,5}))?(/[\w./-]*)?", endpoint.strip(), re.ASCII)
    if not found or int(found[2] or 0) > 65535:
        raise InputError.at("AWS_ENDPOINT_URL", "write it as https://host:port or http://host:port, with no keys in it")
    return found[0].rstrip("/")


def _require_credentials(url: str) -> None:
    keys = {name: os.environ.get(name) for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")}
    for name in (*keys, "AWS_SESSION_TOKEN"):
        if not re.fullmatch(r"[ -~]*", os.environ.get(name, "")):
            raise InputError.at(name, "it holds a line break or another character that no key has")
    if all(keys.values()):
        return
    # obstore does not know this switch, and would ask the machine's metadata service regardless.
    no_metadata = os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true"
    if any(keys.values()) or (no_metadata and not any(map(os.environ.get, _ROLES))):
        missing = " and ".join(name for name, value in keys.items() if not value)
        raise StoreError(f"{url}: there are no credentials; set {missing}")
