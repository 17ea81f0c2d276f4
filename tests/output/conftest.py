from itertools import count

import pytest

import etnam_core
from tests.output.models import write_model


@pytest.fixture
def model_of(tmp_path):
    numbers = count()
    return lambda tables, **settings: etnam_core.read_model(
        write_model(tmp_path / f"model{next(numbers)}", tables, **settings)
    )


@pytest.fixture
def solved(model_of):
    return lambda tables, **settings: etnam_core.solve(model_of(tables, **settings))
