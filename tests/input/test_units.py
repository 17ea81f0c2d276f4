"""Units in headings and under them, and times under `hours`."""

import datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from etnam_core import read_model
from tests.support.files import column, content, refusal, warnings_of, write_folder
from tests.support.forms import FORMS, saved, workbook_of

ROWS = "\nA,B,1,10\nB,C,2,\n"
FLEET = {
    "resources": "resource,inventory\ntruck,5\n",
    "productivities": "commodity,mode,resource,productivity\ndefault,default,truck,1\n",
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "top",
    [
        "from,to,toll ($/t),capacity [t/day]",
        "From (node),To (node),Toll(€ per tonne),Capacity (crates)",
        "from,to,toll in USD/t,capacity_tpd",
        "from,to,toll,capacity\n,,$/t,t/day",
        "from,to,toll,capacity\nunits,-,[EUR/m3],(m3 a week)",
        "# from,to,toll,capacity",
    ],
)
def test_a_unit_leaves_the_model_as_it_is(tmp_path, form, top):
    model = read_model(saved(tmp_path / "units", form, links=top + ROWS))
    assert (content(model), model.warnings) == (content(read_model(write_folder(tmp_path / "clean"))), ())


@pytest.mark.parametrize(
    ("headings", "cells", "distance"),
    [
        ("distance,distance (km)", "3,5", 3),
        ("distance (mi),distance (km)", "3,5", 0),
        ("distance (2019)", "5", 0),
        ("capacity_min", "5", 0),
        ("capacity (min)", "5", 0),
        ("toll_per_km", "5", 0),
        ("condition (good/poor)", "good", 0),
    ],
)
def test_a_heading_that_is_not_plainly_the_column_stays_a_label(tmp_path, headings, cells, distance):
    model = read_model(write_folder(tmp_path, links=f"from,to,{headings}\nA,C,{cells}\n", model='labels = "*"'))
    assert column(model, "links.distance") == [distance]
    assert column(model, f"links.{headings.split(',')[-1]}") == [cells.split(",")[-1]]


def tables(link, amount="amount", **others):
    return {"links": f"from,to,{link}\nA,C,5\n", "demands": f"origin,destination,{amount}\nA,C,3\n", **others}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (tables("distance (km)", modes="mode,speed (mph)\ndefault,50\n"), ["km", "mph"]),
        (tables("capacity (tons)", "amount (kg)"), ["tons", "kg"]),
        (tables("toll ($/t)", "amount\n,,lbs"), ["$/t", "lbs"]),
        (tables("capacity (t/day)", "amount (t per week)"), ["t/day", "t per week"]),
        (tables("capacity (trucks/day)", "amount (t/day)"), ["trucks/day", "t/day"]),
        (tables("toll ($/t)", **FLEET | {"resources": "resource,price (EUR)\ntruck,5\n"}), ["$/t", "EUR"]),
        (tables("capacity", "amount ('000 t)"), ["'000 t", "capacity"]),
        (tables("capacity (kt)", "amount (t)"), ["kt", "amount"]),
        (tables("hours (minutes)"), ["minutes", "as hours"]),
        (tables("vehicle_toll ($/t/km)"), ["whole link"]),
        (tables("toll ($/trip)"), ["vehicle_toll"]),
        (tables("toll (EUR/100 kg)", "amount (kg)"), ["100 kg", "amount in kg"]),
        (tables("capacity (t)", supplies="node,price ($/kg)\nA,3\n"), ["$/kg", "capacity in t"]),
        (tables("vehicle_toll (EUR/mile)"), ["whole link"]),
        (tables("capacity (pallets)", "amount (t)"), ["pallets", "amount in t"]),
        (tables("distance (km)", model='distance_unit = "miles"'), ["km", "distance_unit = miles"]),
    ],
)
def test_units_that_disagree_are_one_error(tmp_path, files, words):
    messages = refusal(write_folder(tmp_path, **files)).splitlines()
    (message,) = (text for text in messages if "nothing is converted" in text)
    assert all(word in message for word in words)


@pytest.mark.parametrize(
    "files",
    [
        tables("distance (miles)", modes="mode,speed (mph)\ndefault,50\n"),
        tables("capacity (tonnes per day)", "amount [t/d]"),
        tables("capacity (kt)", "amount ('000 t)"),
        tables("toll ($/truck)", "amount (trucks)"),
        tables("capacity (t)", "amount (kg)", commodities="commodity,units_per_ton\ndefault,1000\n"),
        tables(
            "toll ($/t)",
            **FLEET | {"resources": "resource,price (USD)\ntruck,5\n"},
            model='labels = "productivities.*"',
        ),
    ],
)
def test_units_that_agree_get_none(tmp_path, files):
    assert "converted" not in warnings_of(read_model(write_folder(tmp_path, **files)))


def test_a_figure_with_a_unit_is_no_row_of_units(tmp_path):
    assert "row 2" in refusal(write_folder(tmp_path, links="from,to,toll,capacity\n,,$5,10 t" + ROWS))


@pytest.mark.parametrize("form", FORMS)
def test_a_time_as_text_counts_in_hours(tmp_path, form):
    times = {"1:30": 1.5, "26:15:00": 26.25, "12:45:00 AM": 0.75, "1 days 02:00:00": 26, "2.5": 2.5, "": None}
    links = "from,to,hours\n" + "".join(f"A,C,{text}\n" for text in times)
    assert column(read_model(saved(tmp_path, form, links=links)), "links.hours") == list(times.values())


@pytest.mark.parametrize("style", ["h:mm", "[h]:mm:ss"])
def test_an_excel_time_counts_in_hours(tmp_path, style):
    book, hours = workbook_of(links="from,to,hours\n" + "A,C\n" * 4), [1.5, 24, 26.25, 100]
    for row, value in enumerate(hours, 2):
        book["links"].cell(row, 3, value / 24).number_format = style
    book.save(tmp_path / "model.xlsx")
    assert column(read_model(tmp_path), "links.hours") == hours
    book["links"]["C2"] = datetime.date(2024, 1, 5)
    book["links"]["C2"].number_format = "yyyy-mm-dd"
    book.save(tmp_path / "model.xlsx")
    assert "(cell C2): Excel holds this as a date" in refusal(tmp_path)


@pytest.mark.parametrize(
    "hours", [pa.array([5400 * 10**9, None], pa.duration("ns")), pa.array([datetime.time(1, 30), None])]
)
def test_a_parquet_duration_counts_in_hours(tmp_path, hours):
    pq.write_table(pa.table({"from": ["A", "A"], "to": ["C", "C"], "hours": hours}), tmp_path / "links.parquet")
    assert column(read_model(write_folder(tmp_path, links=None)), "links.hours") == [1.5, None]
