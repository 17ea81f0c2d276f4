"""A * in productivities means all, unless it is a name."""

import json
import zlib

import pytest

from etnam_core import InputError, read_model
from etnam_core.checks.review import review as review_model
from etnam_core.convert.target import write_model
from etnam_core.model import digest, from_bytes, to_bytes
from tests.support.building import build_model

COLUMNS = ("commodity", "mode", "method", "resource", "productivity")
TRUCKS = [("oil", "road", "heavy", "truck", 2), ("oil", "road", "light", "truck", 3)]
CO2 = ("*", "road", "*", "co2", 8)


def model_with(*rows, payloads=(), grain="grain"):
    tables = {
        "links": {"from": ["A", "A"], "to": ["B", "B"], "mode": ["road", "rail"], "distance": [1, 1], "toll": [1, 1]},
        "demands": {"commodity": ["oil", grain], "origin": ["A", "A"], "destination": ["B", "B"], "amount": [1, 1]},
        "commodities": {"commodity": ["oil", grain], "units_per_ton": [4, 1]},
        "productivities": dict(zip(COLUMNS, zip(*rows, strict=True), strict=True)),
        "payloads": dict(zip((*COLUMNS[:3], "payload"), zip(*payloads, strict=True), strict=False)),
    }
    return build_model(tables, capacity_unit="vehicles" if payloads else "tons")


def rates(model, resource="co2"):
    use = model._rates.use[..., model.resources["resource"].tolist().index(resource)]
    return {
        f"{commodity} {mode} {method}": use[k, m, j]
        for k, commodity in enumerate(model.commodities["commodity"])
        for m, mode in enumerate(model.modes["mode"])
        for j, method in enumerate(model._index.methods[k][m])
        if use[k, m, j]
    }


def as_first_released(model):
    content = json.loads(zlib.decompress(to_bytes(model).partition(b"\n")[2]))
    del content["all"]
    return from_bytes(b"etnam-model 1\n" + zlib.compress(json.dumps(content).encode()))


def test_a_star_adds_a_rate_by_weight_to_the_methods_that_exist():
    assert rates(model_with(CO2, *TRUCKS)) == {"oil road heavy": 2, "oil road light": 2, "grain road 1": 8}


def test_the_row_with_fewer_stars_wins():
    rows = [("oil", "road", "light", "co2", 5), ("oil", "road", "*", "co2", 7), ("*", "*", "*", "co2", 4), CO2]
    assert rates(model_with(*TRUCKS, *rows)) == {
        **{"oil road heavy": 7, "oil road light": 5, "oil rail 1": 1},
        **{"grain road 1": 8, "grain rail 1": 4},
    }


def test_in_vehicles_a_star_opens_no_mode_and_needs_no_payload():
    model = model_with(CO2, payloads=[("oil", "road", "1", 5), ("grain", "rail", "", 5)])
    assert model._rates.method_count.tolist() == [[1, 0], [0, 1]] and rates(model)["oil road 1"] == 8
    assert not any("productivities" in warning.place for warning in model.warnings)


def test_a_tie_is_an_error_unless_a_row_with_fewer_stars_settles_it():
    rival = ("oil", "*", "*", "co2", 1)
    with pytest.raises(InputError, match=r"row 2: ties with productivities, row 1.*'oil' on mode 'road' by method '1'"):
        model_with(CO2, rival)
    settled = model_with(CO2, rival, ("oil", "road", "1", "co2", 3))
    assert rates(settled) == {"oil road 1": 3, "oil rail 1": 1, "grain road 1": 8}
    with pytest.raises(InputError, match="ties with"):
        settled.edit(remove="productivities", where={"method": "1"})


def test_a_star_creates_no_method():
    with pytest.raises(InputError, match="creates none; did you mean 'heavy'"):
        model_with(*TRUCKS, ("*", "road", "hevy", "co2", 1))


def test_edits_pick_the_row_as_typed_and_spread_it_again():
    model = model_with(CO2).edit(
        {"change": "productivities.productivity", "where": {"commodity": "*"}, "scale": 2},
        {"change": "commodities.units_per_ton", "where": {"commodity": "oil"}, "set": 8},
        {"append": "productivities", "rows": [dict(zip(COLUMNS, ("oil", "road", "van", "co2", 1), strict=True))]},
        {"append": "demands", "rows": [{"commodity": "salt", "origin": "A", "destination": "B", "amount": 1}]},
    )
    assert rates(model) == {"oil road van": 1, "grain road 1": 16, "salt road 1": 16}
    with pytest.raises(InputError, match="means all, and would come to mean the commodity of that name"):
        model.edit(append="commodities", rows=[{"commodity": "*"}])


def test_a_real_name_is_not_all():
    model = model_with(("*", "road", "1", "co2", 8), grain="*")
    assert rates(model) == {"* road 1": 8} and to_bytes(model).startswith(b"etnam-model 1\n")
    model = model_with(*TRUCKS, ("oil", "road", "*", "co2", 8), payloads=[("oil", "road", m, 5) for m in ("*", "")])
    assert rates(model) == {"oil road *": 8} and to_bytes(model).startswith(b"etnam-model 1\n")
    assert rates(model.edit(remove="payloads", where={"method": "*"})) == {"oil road *": 8}


def test_a_method_called_star_in_an_old_archive_stays_a_name(tmp_path):
    new = model_with(*TRUCKS, ("oil", "road", "*", "co2", 8))
    old = as_first_released(new)
    assert to_bytes(new).startswith(b"etnam-model 2\n") and to_bytes(old).startswith(b"etnam-model 1\n")
    assert digest(old) == "c85c3a2153c9853f929805a8e1ec5602215ca627b3b6275c32ccf7c0bb156b02" != digest(new)
    supplied = from_bytes(to_bytes(old.edit(append="supplies", rows=[{"commodity": "oil", "node": "A"}])))
    assert rates(old) == rates(supplied) == {"oil road *": 8}
    doubled = old.edit(change="productivities.productivity", where={"method": "*"}, scale=2)
    assert (
        rates(doubled) == rates(doubled.edit(remove="productivities", where={"method": "light"})) == {"oil road *": 16}
    )
    assert rates(from_bytes(to_bytes(new))) == {"oil road heavy": 8, "oil road light": 8}
    for name in ("folder", "book.xlsx"):
        with pytest.raises(InputError, match="would mean every method"):
            write_model(old, tmp_path / name)
        write_model(new, tmp_path / name)
        assert rates(read_model(tmp_path / name)) == rates(new)
    with pytest.raises(InputError, match=r"\* in productivities.method: cards have no place"):
        write_model(new, tmp_path / "model.deck")


def test_a_rate_with_a_star_is_compared_only_within_its_resource():
    tiny = ("*", "road", "*", "co2", 1e-6)
    assert not review_model(model_with(*TRUCKS, tiny))
    (slip,) = review_model(model_with(tiny, ("*", "rail", "*", "co2", 1), ("oil", "rail", "1", "co2", 1)))
    assert slip.place == "productivity of * on road, method *, resource co2"
