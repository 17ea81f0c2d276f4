"""GMNS road networks."""

from etnam_core.input.gmns.read import gmns_files  # noqa: F401  moved
from etnam_core.input.gmns.read import read_gmns  # noqa: F401  moved
