"""The oracle's linear program in exact fractions, for models whose numbers are too far apart for floating point."""

from fractions import Fraction

from tests.support.oracle import Answer


def exact_answer(oracle):
    """The tableau starts from slacks and shortfalls. Its last two rows are the objective and, above it in rank, the
    unexcused shortfall."""
    limits, routes = len(oracle.limits), len(oracle.routes)
    if oracle.sign < 0 and not oracle.matrix.any(axis=0).all():
        return Answer("unlimited")
    given = [
        *zip(oracle.matrix, oracle.rhs.values(), strict=True),
        (oracle.sign * oracle.values, 0),
        (oracle.forbidden, 0),
    ]
    tableau = [
        [*map(Fraction, row), *(Fraction(number == slack) for slack in range(limits)), Fraction(rhs)]
        for number, (row, rhs) in enumerate(given)
    ]
    basis = [len(oracle.values) + row if row < limits else routes + row - limits for row in range(len(oracle.rhs))]
    for row in range(limits, len(basis)):
        _pivot(tableau, row, basis[row])

    # Bland's rule, which cannot cycle.
    while True:
        reduced = zip(tableau[-1][:-1], tableau[-2], strict=False)
        entering = next((column for column, pair in enumerate(reduced) if pair < (0, 0)), None)
        if entering is None:
            break
        blocking = [row for row in range(len(basis)) if tableau[row][entering] > 0]
        row = min(blocking, key=lambda row: (tableau[row][-1] / tableau[row][entering], basis[row]))
        _pivot(tableau, row, entering)
        basis[row] = entering
    if tableau[-1][-1]:
        return Answer("infeasible", float(-tableau[-1][-1]))
    return Answer("optimal", float(-oracle.sign * tableau[-2][-1]))


def _pivot(tableau, row, column):
    pivot = tableau[row][column]
    tableau[row] = lead = [value / pivot for value in tableau[row]]
    filled = [place for place, value in enumerate(lead) if value]
    for other in tableau:
        if other is not lead and (factor := other[column]):
            for place in filled:
                other[place] -= factor * lead[place]
