"""What the columns of `runs` are called beside a study's factors."""

from collections.abc import Iterable

from etnam_core.output.schemas import RUN_RESULT

# Users had named their factors before these columns came, and their programs look for the levels under those names.
MAY_GIVE_WAY = RUN_RESULT.names[RUN_RESULT.names.index("project_cost") :]


def result_names(factors: Iterable[str]) -> dict[str, str]:
    """The heading of each result in `runs`. One whose name a factor has gets `run_` in front."""
    taken = {factor.casefold() for factor in factors}
    names = {name: name for name in RUN_RESULT.names}
    for name in MAY_GIVE_WAY:
        while names[name] in taken:
            names[name] = f"run_{names[name]}"
    return names
