"""The `etnam` command. Each of its commands parses, calls `runner.api` and prints.

They import the API inside their functions, so that `etnam --help` loads no library.
"""

from ._group import main
