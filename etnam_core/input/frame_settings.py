from etnam_core.input.tables.in_memory import settings_metadata  # noqa: F401  moved
from etnam_core.input.tables.in_memory import carried_settings  # noqa: F401  moved
