"""The clients for an `az://` URL, on Azure Blob Storage."""

import re
from typing import Any

from obstore.store import AzureStore

from etnam_core.errors import InputError

from .connection import Client, Connection, checked_endpoint, code_of, variable
from .interface import StoreError

_CONNECTION_STRING = "AZURE_STORAGE_CONNECTION_STRING"
# The kinds that obstore reads by itself. It is always told one, or it would fall back on a managed identity.
_KINDS = {
    "AZURE_STORAGE_TOKEN": "bearer_token",
    "AZURE_FEDERATED_TOKEN_FILE": "workload_identity",
    "AZURE_CLIENT_SECRET": "client_secret",
}
_REFUSED = "the service refuses the credentials; check the account, its key or token, and this machine's clock"
_CAUSES = {
    "ContainerNotFound": "the container does not exist; create it first",
    "AuthenticationFailed": _REFUSED,
    "InvalidAuthenticationInfo": _REFUSED,
}


class AzureConnection(Connection):
    kind = "an Azure"
    variables = "AZURE_*"
    form = f"az://container/prefix, with the account and its key in {_CONNECTION_STRING}"
    copies_later = True

    def cause(self, error: BaseException) -> str | None:
        return _CAUSES.get(code_of(error))

    def _locate(self) -> str:
        parts = (part.partition("=") for part in variable(_CONNECTION_STRING).split(";"))
        given = {name.strip().lower(): value.strip() for name, _, value in parts}
        # A connection string with a SAS names its account only in the address.
        endpoint = given.get("blobendpoint") or variable("AZURE_STORAGE_ENDPOINT", "AZURE_ENDPOINT")
        named = re.match(r"https://(\w+)\.", endpoint)
        account = given.get("accountname") or variable("AZURE_STORAGE_ACCOUNT_NAME", "AZURE_STORAGE_ACCOUNT")
        account = account or (named[1] if named else "")
        if not re.fullmatch("[a-z0-9]{3,24}", account):
            advice = f"set {_CONNECTION_STRING}, or AZURE_STORAGE_ACCOUNT_NAME to 3 to 24 small letters and digits"
            raise InputError.at(self.url, f"the storage account is not named; {advice}")
        endpoint = endpoint or f"https://{account}.blob.{given.get('endpointsuffix', 'core.windows.net')}"
        place = _CONNECTION_STRING if given.keys() & {"blobendpoint", "endpointsuffix"} else "AZURE_STORAGE_ENDPOINT"
        self._config: Any = {
            "account_name": account,
            "endpoint": checked_endpoint(endpoint, place),
            # obstore reads the variables too, so each that could move or unsign a request is overridden.
            "use_emulator": False,
            "skip_signature": False,
            **self._credential(given.get("accountkey"), given.get("sharedaccesssignature")),
        }
        return self._config["endpoint"]

    def _credential(self, key: str | None, signature: str | None) -> dict[str, str]:
        if not key and not signature:
            key = variable("AZURE_STORAGE_ACCOUNT_KEY", "AZURE_STORAGE_KEY")
            signature = variable("AZURE_STORAGE_SAS_TOKEN", "AZURE_STORAGE_SAS_KEY")
        if key:
            return {"credential_type": "access_key", "account_key": key}
        if signature:
            return {"credential_type": "sas_token", "sas_key": signature}
        found = [kind for name, kind in _KINDS.items() if variable(name)]
        if not (kind := variable("AZURE_CREDENTIAL_TYPE") or next(iter(found), "")):
            raise StoreError(
                f"{self.url}: there are no credentials; set AZURE_STORAGE_ACCOUNT_KEY or AZURE_STORAGE_SAS_TOKEN, or "
                "AZURE_CREDENTIAL_TYPE to azure_cli or managed_identity"
            )
        return {"credential_type": kind}

    def _make(self, **common: Any) -> Client:
        return AzureStore(self._bucket, config=self._config, **common)
