from .extracts import PREFIX  # noqa: F401  moved
from .extracts import dimensions  # noqa: F401  moved
