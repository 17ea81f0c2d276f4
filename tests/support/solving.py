"""The bridge from a plain model to the product, and the comparison of an answer with the oracle's."""

from pytest import approx

from etnam_core.model.build import build_model


def to_model(plain):
    return build_model(plain.columns(), objective=plain.objective, capacity_unit=plain.capacity_unit)


def near(expected, size):
    """Equal to 1e-7 of the value; near zero, to 1e-8 of `size`, a typical term of the sum."""
    return approx(expected, rel=1e-7, abs=1e-8 * size)


def assert_agrees(solution, oracle):
    assert solution.status == oracle.answer.status, solution.message
    if solution.status == "optimal":
        assert solution.objective_value == near(oracle.answer.value, oracle.size())
    else:
        assert solution.objective_value is None
        assert solution.summary["shortfall"] == near(oracle.answer.value, oracle.size(oracle.forbidden))


def rows(solution, table):
    return solution.tables[table].to_pylist()
