"""Named objects in a folder or an S3 bucket, behind one interface. `open_store` picks the kind from the address."""

from .interface import Store, StoreAwayError, StoredObject, StoreError, begin, together
from .opening import open_store
from .wrappers import PatientStore, ReadOnlyStore
