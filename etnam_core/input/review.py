from etnam_core.checks.review import (
    pathless_demands,  # noqa: F401  moved
    review,  # noqa: F401  moved
    review_objective,  # noqa: F401  moved
    review_pairs,  # noqa: F401  moved
)
