from .solving import Start  # noqa: F401  moved
from .solving import StoppedError  # noqa: F401  moved
