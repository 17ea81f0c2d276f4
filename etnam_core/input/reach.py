from etnam_core.checks.reach import Reach, usable_links  # noqa: F401  moved
