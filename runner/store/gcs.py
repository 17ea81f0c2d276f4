"""The clients for a `gs://` URL, on Google Cloud Storage."""

from typing import Any

from obstore.store import GCSStore

from .connection import Client, Connection, checked_endpoint, code_of, variable

_CAUSES = {
    "NoSuchBucket": "the bucket does not exist; create it first",
    "AuthenticationRequired": "the service refuses the credentials; check GOOGLE_APPLICATION_CREDENTIALS",
}


class GoogleConnection(Connection):
    kind = "a Google Cloud Storage"
    variables = "GOOGLE_*"
    form = "gs://bucket/prefix, with the file of your key in GOOGLE_APPLICATION_CREDENTIALS"

    def cause(self, error: BaseException) -> str | None:
        return _CAUSES.get(code_of(error))

    def _locate(self) -> str:
        variable("GOOGLE_BEARER_TOKEN")  # only to check it
        return checked_endpoint(variable("GOOGLE_BASE_URL") or "https://storage.googleapis.com", "GOOGLE_BASE_URL")

    def _make(self, **common: Any) -> Client:
        return GCSStore(self._bucket, config={"base_url": self._address.geturl(), "skip_signature": False}, **common)
