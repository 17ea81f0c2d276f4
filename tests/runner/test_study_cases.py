"""Studies whose every answer is known from a separate linear program."""

import pytest

from tests.support.cases import DATA, outside, read_lines
from tests.support.studies import rows, run_here


@pytest.mark.parametrize("name", ["closures", "corridor", "sioux-falls"])
def test_every_run_has_the_known_answer(name, tmp_path):
    folder = outside("studies") if name == "sioux-falls" else DATA / "studies"
    run_here(folder / f"{name}.toml", tmp_path)
    for run, line in zip(rows(tmp_path), read_lines(folder / f"{name}.expected.csv"), strict=True):
        if line["status"] == "optimal" and not line["shortfall"]:
            line["shortfall"] = "0"
        for key, text in line.items():
            number = text and not isinstance(run[key], str)
            assert run[key] == (pytest.approx(float(text), rel=1e-7) if number else text or None), (key, line)
