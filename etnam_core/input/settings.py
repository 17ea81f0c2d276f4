from etnam_core.input.tables.settings import FORMAT  # noqa: F401  moved
from etnam_core.input.tables.settings import SETTINGS  # noqa: F401  moved
from etnam_core.input.tables.settings import checked_settings  # noqa: F401  moved
from etnam_core.input.tables.settings import settings_in_rows  # noqa: F401  moved
