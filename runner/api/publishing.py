"""Studies as one data set for BI tools."""

from collections.abc import Iterable

from etnam_core.errors import raises_warnings
from etnam_core.notebook.progress import progress_line

from ..results.dataset import Published, publish_studies
from .arguments import Address
from .results import Results, address_of


@raises_warnings
def publish(
    stores: Results | Iterable[Results], to: Address, *, keep: int | None = None, replace: bool = False
) -> Published:
    """Write the studies of these stores or results as one data set to a folder or S3. The stores are only read.

    The data set's other studies stay, unless `replace` is true. With `keep`, only that many copies remain, this one
    included.
    """
    listed = stores if isinstance(stores, Iterable) and not isinstance(stores, str) else [stores]
    with progress_line("Publishing"):
        return publish_studies([address_of(one) for one in listed], to, keep=keep, replace=replace)
