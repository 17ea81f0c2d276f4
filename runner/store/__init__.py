"""Named objects in a folder or an S3 bucket, behind one interface. `open_store` picks the kind from the address."""

from .interface import Store, StoreAwayError, StoredObject, StoreError
from .opening import open_store
from .patient import PatientStore
from .read_only import ReadOnlyStore
