"""The clients for an `s3://` URL."""

from typing import Any

from obstore.store import S3Store

from .connection import Client, Connection, code_of, find, status_of
from .s3_settings import Settings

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


class S3Connection(Connection):
    kind = "an S3"
    variables = "AWS_*"
    form = (
        "s3://bucket/prefix, with the address in AWS_ENDPOINT_URL and the keys in AWS_ACCESS_KEY_ID and "
        "AWS_SECRET_ACCESS_KEY"
    )
    trust = "name its authority in AWS_CA_BUNDLE"

    def client(self, sending: int = 0) -> Client:
        self._settings.keys()  # here a failure keeps its cause, which obstore would hide
        return super().client(sending)

    def cause(self, error: BaseException) -> str | None:
        if code_of(error) in _OTHER_REGION or (not status_of(error) and "redirect" in str(error).lower()):
            region = find(r"<Region>([a-z\d-]{1,30})</Region>", error)
            return "the bucket is in another region; set AWS_REGION" + (f" to {region}" if region else "")
        return _CAUSES.get(code_of(error))

    def _locate(self) -> str:
        self._settings = Settings(self.url, self._bucket)
        return self._settings.bucket_url

    def _make(self, **common: Any) -> Client:
        settings = self._settings
        if settings.authorities:
            common["client_options"]["root_certificate"] = settings.authorities
        return S3Store(
            self._bucket,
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
            credential_provider=settings.keys,
            **common,
        )
