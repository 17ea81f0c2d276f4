"""Where a bucket is and which keys sign for it. botocore decides both, as it does for the AWS command line."""

import os
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from botocore import UNSIGNED
from botocore import exceptions as aws
from botocore.config import Config
from botocore.credentials import RefreshableCredentials
from botocore.loaders import create_loader
from botocore.session import Session

from etnam_core.errors import InputError

from .interface import StoreAwayError, StoreError

_LOADER = create_loader()  # shared, since reading botocore's description of S3 takes longer than all the rest
_VIRTUAL = "AWS_VIRTUAL_HOSTED_STYLE_REQUEST"
_STYLES = dict.fromkeys(("true", "1", "yes", "y", "on"), "virtual")
_STYLES |= dict.fromkeys(("false", "0", "no", "n", "off"), "path")


class Settings:
    def __init__(self, url: str, bucket: str) -> None:
        self._url = url
        # botocore takes an empty variable for a name, and prefers the older variable to the one that users know.
        name = os.environ.get("AWS_PROFILE") or os.environ.get("AWS_DEFAULT_PROFILE") or None
        session = Session(session_vars={"profile": (None, None, name, None)})
        session.register_component("data_loader", _LOADER)
        try:
            profile = session.get_scoped_config()
            self.region, self.bucket_url = _locate(session, bucket)
        except aws.ProfileNotFound:
            known = ", ".join(session.available_profiles) or "none"
            raise InputError.at("AWS_PROFILE", f"there is no profile {name!r}; the AWS files have {known}") from None
        except aws.ConfigParseError as error:
            raise InputError.at(str(error.kwargs["path"]), "this cannot be read as an AWS settings file") from None
        except aws.BotoCoreError as error:
            raise InputError.at("the AWS settings", str(error)) from None
        self.authorities = _authorities(*_setting(profile, "ca_bundle", "AWS_CA_BUNDLE"))
        if "mfa_serial" in profile and "role_arn" in profile and not os.environ.get("AWS_ACCESS_KEY_ID"):
            raise InputError.at(
                "mfa_serial in the AWS profile",
                "solving processes cannot ask for a code; set the variables that `aws configure export-credentials "
                "--format env` prints",
            )
        with self._finding_keys():
            self._credentials = session.get_credentials()
        if self._credentials is None:
            asked = os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() != "true"
            tried = "the AWS profile has no keys" + (" and no instance role answered" if asked else "")
            raise StoreError(
                f"{url}: {tried}, so there are no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            )

    def keys(self) -> Any:
        """The present keys, in obstore's form."""
        with self._finding_keys():
            keys = self._credentials.get_frozen_credentials()
        if not re.fullmatch("[ -~]*", f"{keys.access_key}{keys.secret_key}{keys.token}"):
            place = "the AWS variables" if self._credentials.method == "env" else "the AWS profile"
            raise InputError.at(f"a key in {place}", "it holds a line break or another character that no key has")
        return {
            "access_key_id": keys.access_key,
            "secret_access_key": keys.secret_key,
            "token": keys.token or None,
            # obstore must ask each time for keys that end, since botocore knows when to renew them.
            "expires_at": datetime.now(UTC) if isinstance(self._credentials, RefreshableCredentials) else None,
        }

    @contextmanager
    def _finding_keys(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a credential_process can cause nearly any
            cause, passing = _explain(error)
            raise (StoreAwayError if passing else StoreError)(f"{self._url}: cannot get credentials: {cause}") from None


def _setting(profile: dict[str, Any], key: str, *variables: str) -> tuple[str, str]:
    """Where it is set, and its value, which is empty if it is set nowhere."""
    for name in variables:
        if value := os.environ.get(name):
            return name, value
    return f"{key} in the AWS profile", str(profile.get(key, ""))


def _locate(session: Session, bucket: str) -> tuple[str, str]:
    """The region, and the URL that a key is added to. Nothing is sent."""
    profile = session.get_scoped_config()
    if not isinstance(profile.get("s3") or {}, dict):
        raise InputError.at("s3 in the AWS profile", "write its settings on indented lines below `s3 =`")
    virtual = os.environ.get(_VIRTUAL, "").lower()
    if virtual and virtual not in _STYLES:
        raise InputError.at(_VIRTUAL, "write true or false")
    place, region = _setting(profile, "region", "AWS_REGION", "AWS_DEFAULT_REGION")
    if not re.fullmatch(r"[\w-]*", region, re.ASCII):
        raise InputError.at(place, "this is not the name of a region, such as us-east-1")
    session.set_config_variable("region", region or "us-east-1")
    config = Config(
        signature_version=UNSIGNED,
        defaults_mode="standard",  # `auto` would ask the instance for its region
        s3={"addressing_style": _STYLES[virtual]} if virtual else None,
    )
    # botocore's own words would repeat the endpoint, with any keys in it.
    bad_endpoint = InputError.at(
        _setting(profile, "endpoint_url", "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")[0],
        "write it as https://host:port or http://host:port, with no keys or spaces in it and no `_` in the host",
    )
    try:
        client = session.create_client("s3", config=config, verify=True)
    except ValueError as error:
        if re.search("endpoint|IPv[46]|Port", str(error)):
            raise bad_endpoint from None
        raise InputError.at("the AWS settings", str(error)) from None
    found = re.fullmatch(r"https?://(?:[\w.-]+|\[[\w:]+\])(?::(\d+))?(/[\w./-]*)?", client.meta.endpoint_url, re.ASCII)
    if not found or int(found[1] or 0) > 65535:
        raise bad_endpoint
    # A presigned URL would otherwise name Amazon's global host, and not the region's.
    client.meta.events.register("before-parameter-build", lambda context, **_: context.pop("use_global_endpoint", None))
    url = client.generate_presigned_url("head_bucket", {"Bucket": bucket}).rstrip("/")
    if virtual:  # other programs that read this variable want the bucket in the endpoint already
        url = url.replace(f"://{bucket}.{bucket}.", f"://{bucket}.")
    return client.meta.region_name, url


def _authorities(place: str, path: str) -> bytes | None:
    """The certificates to trust as well as the system's."""
    if not path:
        return None
    file = Path(path).expanduser()
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(file)
        return file.read_bytes()
    except ssl.SSLError:
        raise InputError.at(place, f"{path} is not a file of certificates in PEM format") from None
    except OSError as error:
        raise InputError.at(place, f"cannot read {path}: {error.strerror}") from None


def _explain(error: Exception) -> tuple[str, bool]:
    """Why there are no keys, and whether that may pass. The error's own words are left out: they can quote keys."""
    if isinstance(error, aws.MissingDependencyException):
        return 'a profile from `aws login` needs one more library; run `pip install "botocore[crt]"`', False
    if isinstance(error, aws.LoginError):
        return "the sign-in is missing, has expired or may not be renewed; run `aws login`", False
    if isinstance(error, aws.SSOError | aws.TokenRetrievalError):
        return "the single sign-on is missing or has expired; run `aws sso login`", False
    if isinstance(error, aws.ConnectionError | aws.HTTPClientError):
        return "the service that gives them is unreachable", True
    if isinstance(error, aws.ClientError):
        status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
        return f"{error.operation_name} was refused ({status}); check the role and who may use it", status >= 500
    if isinstance(error, aws.PartialCredentialsError):
        return f"{error.kwargs['cred_var']} is not set", False
    if isinstance(error, aws.CredentialRetrievalError):
        if error.kwargs["provider"] == "custom-process":
            return "the profile's credential_process failed; run it yourself to see why", False
        return f"{error.kwargs['provider']} gave none", True
    if isinstance(error, RuntimeError) and "expired" in str(error):
        return "they have expired; renew them", False
    return f"the AWS profile or role cannot be used ({type(error).__name__}); try `aws sts get-caller-identity`", False
