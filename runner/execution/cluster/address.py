"""A broker's URL. No message repeats it, since it holds the password."""

from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

from etnam_core.errors import InputError

_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_FORM = "write it as redis://:PASSWORD@host:6379/0, or rediss://… for TLS, with signs in the password percent-encoded"


@dataclass(frozen=True)
class Address:
    url: str = field(repr=False)
    shown: str

    @classmethod
    def parse(cls, url: str) -> "Address":
        try:
            parts = urlsplit(url.strip())
            port = parts.port or 6379
        except ValueError:
            raise InputError.at("broker", _FORM) from None
        database = parts.path.strip("/") or "0"
        if parts.scheme not in ("redis", "rediss") or not parts.hostname or parts.fragment or ";" in parts.netloc:
            raise InputError.at("broker", _FORM)
        if not database.isdecimal() or "@" in parts.query:
            raise InputError.at("broker", _FORM)
        options = _tls_options(dict(parse_qsl(parts.query)), parts.scheme)
        host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
        login, at, _ = parts.netloc.rpartition("@")
        place = f"{host}:{port}/{database}"
        return cls(f"{parts.scheme}://{login}{at}{place}{options}", f"{parts.scheme}://{place}")


def _tls_options(options: dict[str, str], scheme: str) -> str:
    if options.keys() - ({*_FILES, "ssl_cert_reqs"} if scheme == "rediss" else set()):
        raise InputError.at("broker", f"only rediss:// takes options, and they are {', '.join(_FILES)}, ssl_cert_reqs")
    if scheme != "rediss":
        return ""
    for name in _FILES:
        if name in options and not Path(options[name]).is_file():
            raise InputError.at("broker", f"the file that {name} names does not exist")
    # Left to itself, Celery accepts any certificate.
    check = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if check not in ("required", "optional", "none"):
        raise InputError.at("broker", "ssl_cert_reqs is required, optional or none")
    return "?" + urlencode({**options, "ssl_cert_reqs": check})
