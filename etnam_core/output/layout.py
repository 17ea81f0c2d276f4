from etnam_core.errors import printable  # noqa: F401  moved
from etnam_core.words.figures import counted  # noqa: F401  moved
from etnam_core.words.figures import number  # noqa: F401  moved
from etnam_core.words.text import Lines  # noqa: F401  moved
from etnam_core.words.text import facts  # noqa: F401  moved
from etnam_core.words.text import grid  # noqa: F401  moved
from etnam_core.words.text import heading  # noqa: F401  moved
from etnam_core.words.text import paragraph  # noqa: F401  moved


def section(title: str, count: int, most: int) -> Lines:
    """Heads a list of the first `most` of `count` rows."""
    yield from ("", f"{title} (top {most} of {count:,})" if count > most else title)
