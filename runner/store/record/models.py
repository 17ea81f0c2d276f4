"""The model that a stored study is about."""

from typing import TYPE_CHECKING

from etnam_core.errors import InputError

from ...study import Study
from .. import Store, StoreError

if TYPE_CHECKING:
    from etnam_core.model import Model


def load_model(store: Store, study: Study) -> "Model":
    from etnam_core.model import NewerModelError, from_bytes

    try:
        return from_bytes(store.get(f"record/models/{study.model}") or b"", f"{store.url}, stored model")
    except NewerModelError:
        raise
    except InputError:
        raise StoreError(
            f"{store.url}: the stored model is missing or damaged; `etnam run STUDY` writes it again"
        ) from None
