from workers.log import JsonLines  # noqa: F401  moved
from workers.log import log_as_json  # noqa: F401  moved
