import numpy as np
import pytest

from etnam_core.errors import printable
from etnam_core.words.figures import number
from etnam_core.words.text import grid, paragraph


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1200.0, "1,200"),
        (0.1 + 0.2, "0.3"),
        (-2 / 3, "-0.6666667"),
        (123456789012.4, "123,456,789,012"),
        (0.00003, "0.00003"),
        (2.5e-12, "2.5e-12"),
        (9.99999999, "10"),
        (-0.0, "0"),
        (float("inf"), "unlimited"),
        (float("nan"), "-"),
        (None, "-"),
    ],
)
def test_a_number_keeps_its_whole_part_and_is_never_rounded_to_nothing(value, text):
    assert number(value) == text


def test_numbers_line_up_on_their_points():
    assert list(grid({"n": ["a", "b", "c"], "flow": [1.25, 300, 20.5]}, 80)) == [
        "  n    flow",
        "  a    1.25",
        "  b  300",
        "  c   20.5",
    ]


def test_wide_letters_take_two_columns():
    assert list(grid({"node": ["東京", "Köln"], "x": [1, 2]}, 80))[1:] == ["  東京  1", "  Köln  2"]


def test_a_long_last_column_folds_under_itself_and_loses_nothing():
    text = ", ".join(f"commodity{k} {k}00" for k in range(20))
    _, *lines = grid({"link": ["L1"], "flows": [text]}, 60)
    assert len(lines) > 1 and max(map(len, lines)) <= 60
    assert " ".join(line[8:] for line in lines) == text


def test_a_name_longer_than_the_line_stays_whole():
    assert list(paragraph("x" * 90 + " y", 40)) == ["x" * 90, "y"]


def test_control_characters_are_spelt_out_and_letters_are_not():
    assert printable("\x1b[2Jé\n\u202e東") == "\\x1b[2Jé\\n\\u202e東"
    assert list(grid({"a": ["\x07"], "b": ["\r"]}, 80))[1] == "  \\x07  \\r"


def test_a_last_column_with_no_room_goes_below_its_row():
    assert list(grid({"link": ["x" * 35], "flows": ["fuel 120"]}, 40))[2:] == ["  " + "x" * 35, "      fuel 120"]


def test_repeated_numbers_and_unknowns_line_up_whether_a_column_is_a_list_or_an_array():
    numbers = [1.5, np.nan, 1000, 1.5, np.nan]
    for cells in (numbers, np.array(numbers)):
        assert list(grid({"n": cells}, 80)) == [
            "        n",
            "      1.5",
            "        -",
            "  1,000",
            "      1.5",
            "        -",
        ]
