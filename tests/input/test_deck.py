"""Each kind of card, on a deck small enough to check by eye."""

import math

import pytest

from etnam_core import read_model
from etnam_core.model.rates import productivity
from tests.support.cases import DATA
from tests.support.files import column, content, refusal, warnings_of

#        1         2         3         4         5         6
# 34567890123456789012345678901234567890123456789012345678901234567
HEAD = """\
TWO MODES
MIN COST      2    2    2    2    1    0   75  150
NAMO     ROAD  RAIL
NACO     DRY   PAX
NARE     TRUK  WAGN
ARCS
A     B          1   1.5     100      50          11
B     C          2     1     200      60         110
A     C          1     1     400      70          01

B        1        40
"""
PAIRS = "ODPR\nODPR     1   A     C             30\nODPR   999\n"
INVENTORIES = "INVE               1       500                   2       600\n"


def card(kind, *fields):
    """A standard card: three integers and two reals, once or twice."""
    return kind.ljust(5) + "".join(map(str.rjust, map(str, fields), (5, 5, 5, 10, 5) * 2)) + "\n"


def arcc(field, add, scale, low="", tested="", high=""):
    return card("ARCC", "", field, add, scale, "", low, tested, high)


@pytest.fixture
def deck(tmp_path):
    def write(*cards, head=HEAD, pairs=PAIRS):
        path = tmp_path / "cards"
        path.write_text(head + "".join(cards) + pairs + "END\n")
        return path

    return write


@pytest.mark.parametrize("name", ["sample", "tons", "substitution", "arcc"])
def test_a_deck_is_the_same_model_as_its_folder(name):
    models = [read_model(DATA / "decks" / given) for given in (f"{name}.deck", name)]
    of_deck, of_folder = map(content, models)
    for values in (of_deck, of_folder):  # the folders hold what a PALD card works out to
        for row in values["productivities"]:
            del row["productivity"], row["payload"], row["round_trip"]
    assert of_deck == of_folder
    assert productivity(models[0].productivities) == pytest.approx(productivity(models[1].productivities), rel=1e-12)
    assert not models[0].warnings


def test_the_sequenced_cards(deck):
    model = read_model(deck())
    assert (model.title, model.objective, model.capacity_unit) == ("TWO MODES", "min-cost", "tons")
    assert model.notes == (("Inversion interval", "75"), ("Iteration limit", "150"))
    assert column(model, "links.id") == ["L1", "L2", "L3"]
    assert column(model, "links.mode") == ["ROAD", "RAIL", "ROAD"]
    assert column(model, "links.condition") == [1.5, 1, 1]
    assert column(model, "links.distance") == [100, 200, 400]
    assert column(model, "links.capacity") == [50, 60, 70]
    assert column(model, "links.directed") == [False, True, False]
    assert column(model, "links.commodities") == ["", "DRY", "PAX"]
    limited = content(model)["nodes"][1]
    assert (limited["node"], limited["mode"], limited["capacity"]) == ("B", "ROAD", 40)


@pytest.mark.parametrize(("text", "objective"), [("MIN TIME", "min-time"), ("MAX FLOW", "max-flow")])
def test_the_other_objectives(deck, text, objective):
    speeds = card("RATE", "", "", 1, 15, "", "", "", 2, 12)
    assert read_model(deck(speeds, head=HEAD.replace("MIN COST", text))).objective == objective


@pytest.mark.parametrize(
    ("kind", "target", "absent"),
    [
        ("INVE", "resources.inventory", 0),
        ("PHIS", "resources.price", 0),
        ("RATE", "modes.speed", None),
        ("DELI", "commodities.open_amount", None),
        ("CONF", "commodities.units_per_ton", 1),
    ],
)
def test_a_value_card_has_two_sets(deck, kind, target, absent):
    assert column(read_model(deck(card(kind, "", "", 2, 7.5, "", "", "", 1, 3))), target) == [3, 7.5]
    assert column(read_model(deck(card(kind, "", "", 2, 7.5))), target) == [absent, 7.5]


@pytest.mark.parametrize(("text", "value"), [("104E-5", 104e-5), ("1.5D2", 150), ("1.5-3", 0.0015), (".2", 0.2)])
def test_reals_as_fortran_wrote_them(deck, text, value):
    assert column(read_model(deck(card("PHIS", "", "", 1, text))), "resources.price")[0] == value


def test_productivities_by_value_and_by_trip_and_for_a_second_method(deck):
    model = read_model(
        deck(INVENTORIES, card("PROD", 1, 1, 1, 0.25, "", 1, 1, 52, 0.5), card("PALD", 1, 2, 2, 10, 200, 2, 2, 2, 8, 1))
    )
    assert column(model, "productivities.method") == ["1", "2", "1", "1"]
    assert column(model, "productivities.resource") == ["TRUK", "WAGN", "WAGN", "WAGN"]
    assert productivity(model.productivities).tolist() == [0.25, 0.5, 1 / 1000, 1 / 8]
    assert "method 2 has no productivity for DRY on RAIL, so it is not offered there" in warnings_of(model)
    assert model._index.methods[0] == [["1", "2"], ["1"]]


def test_a_needed_resource_without_an_inventory_is_refused_with_the_card_to_add(deck):
    use = card("PROD", 1, 1, 2, 0.25)
    message = refusal(deck(use))
    assert "line 12: resource 'WAGN' is used here, but has no INVE card" in message
    assert column(read_model(deck(use, message.split("'")[-2] + "\n")), "resources.inventory") == [0, 0]


def test_a_payload_for_a_method_that_is_not_offered_is_refused(deck):
    cards = INVENTORIES, card("PROD", 1, 1, 1, 1), card("TRIP", 2, 1, 1, 40)
    assert "line 14, columns 21-30: method 2 has no productivity" in refusal(deck(*cards))


def test_only_a_remark_may_follow_the_end(deck):
    path = deck()
    whole = path.read_text()
    path.write_text(whole + "CHECKED IN MAY\n")
    assert "after END are left out" in warnings_of(read_model(path))
    path.write_text(whole + arcc(7, 0, 2))
    assert "line 16: this card comes after END" in refusal(path)


def test_the_first_methods_payload_serves_the_others(deck):
    uses = card("PROD", 1, 1, 1, 1, "", 1, 1, 52, 1) + card("PROD", 1, 2, 1, 1, "", 1, 2, 52, 1)
    trips = card("TRIP", 1, 1, 1, 10, "", 1, 1, 2, 20) + card("TRIP", 2, 1, 2, 40)
    model = read_model(deck(INVENTORIES, uses, trips, head=HEAD.replace("    0   75", "    1   75")))
    assert model.capacity_unit == "vehicles"
    assert model._rates.load[0].tolist() == [[1 / 10, 1 / 10], [1 / 20, 1 / 40]]
    assert not model._rates.method_count[1].any()


def test_an_amount_of_zero_is_open_unless_its_id_is_one(deck):
    pairs = "ODPR\nODPR     1   A     C              0    2   A     C              01\nODPR   999\n"
    model = read_model(deck(card("DELI", "", "", 1, 9), pairs=pairs))
    assert column(model, "demands.commodity") == ["DRY", "PAX"]
    assert column(model, "demands.amount") == [None, 0]


def test_a_toll_finds_an_undirected_link_from_either_end(deck):
    tolls = "TOLL\nTOLL     1   B     A            2.5    2   B     C              4\nTOLL   999\n"
    assert column(read_model(deck(tolls)), "links.toll") == [2.5, 4, 0]
    against = "TOLL\nTOLL     2   C     B              4\nTOLL   999\n"
    assert refusal(deck(against)) == "cards, line 13, columns 14-25: no RAIL link runs from 'C' to 'B'"


@pytest.mark.parametrize(
    ("cards", "target", "values"),
    [
        (arcc(3, 1.5, 0, 400, 5, 400), "mode", ["ROAD", "RAIL", "RAIL"]),
        (arcc(3, 1.4, 0), "mode", ["ROAD"] * 3),
        (arcc(4, 2, 0, 1, 3, 1), "condition", [2, 1, 2]),
        (arcc(5, 1, 0.5), "distance", [51, 101, 201]),
        (arcc(6, 3, 1, 1, 8, 1), "toll", [0, 3, 0]),
        (arcc(7, -10, 2, 100, 5, 200), "capacity", [90, 110, 70]),
        (arcc(8, 1, -1), "directed", [True, False, True]),
        (arcc(5, 0, 2) + arcc(7, 0, 0, 400, 5, 400), "capacity", [50, 0, 70]),
        (arcc(6, 1, 2) + "TOLL\nTOLL     1   A     B              5\nTOLL   999\n", "toll", [11, 1, 1]),
    ],
)
def test_arcc_cards_apply_in_order_after_all_others(deck, cards, target, values):
    assert column(read_model(deck(cards)), f"links.{target}") == values


def test_what_an_arcc_card_spoils_is_laid_at_its_door(deck):
    assert "line 7, as changed by the ARCC card on line 12 (capacity): cannot be" in refusal(deck(arcc(7, -55, 1)))
    assert "ARCC has no field 2" in refusal(deck(arcc(2, 0, 1)))
    assert "there is no mode 3" in refusal(deck(arcc(3, 1, 1)))
    assert "no link has a distance from 900 to 999" in refusal(deck(arcc(7, 0, 2, 900, 5, 999)))


def test_all_errors_come_in_one_pass_with_line_and_columns(deck):
    cards = card("INVE", "", "", 3, 5), card("PHIS", "", "", 1, "1O"), card("RATS", "", "", 1, 5)
    assert refusal(deck(*cards, pairs=PAIRS.replace("C  ", "CC "))).splitlines() == [
        "cards, line 12, columns 16-20: there is no resource 3; the deck has 2, counted from 1",
        "cards, line 13, columns 21-30: '1O' is not a number",
        "cards, line 14, columns 1-4: 'RATS' is not a card type that can stand here; did you mean 'RATE'?",
        "cards, line 16, columns 20-25 (destination): no link starts or ends at node 'CC'; did you mean 'C'?",
    ]


def test_a_value_that_slipped_out_of_its_field_is_not_read_short(deck):
    assert "line 12, column 31: '0' lies outside the fields" in refusal(deck("INVE               1        500\n"))


def test_a_tab_is_named_as_the_cause(deck):
    assert refusal(deck("INVE\t1\t500\n")) == (
        "cards, line 12, column 5: holds a tab; cards are read by column, so use spaces"
    )


def test_sequence_numbers_are_passed_over_even_on_the_blank_card(deck):
    path = deck(INVENTORIES)
    plain = content(read_model(path))
    path.write_text("".join(f"{line:72}{n:08}\n" for n, line in enumerate(path.read_text().splitlines())))
    assert content(read_model(path)) == plain


def test_a_commodity_that_is_named_but_not_counted_keeps_its_flags(deck):
    model = read_model(deck(head=HEAD.replace("2    2    2    2    1", "2    2    1    2    1")))
    assert column(model, "links.commodities") == ["", "DRY", "PAX"]
    assert "the commodity count is 1, but the NACO cards name 2" in warnings_of(model)


def test_further_name_cards_continue_the_list(deck):
    head = HEAD.replace("NARE     TRUK  WAGN\n", "NARE     TRUK\nNARE     WAGN\n")
    assert column(read_model(deck(head=head)), "resources.resource") == ["TRUK", "WAGN"]


def test_a_node_may_be_named_like_a_card(deck):
    model = read_model(deck(head=HEAD.replace("B    ", "RATE ")))
    assert column(model, "links.from") == ["A", "RATE", "A"]
    assert column(model, "nodes.capacity") == [40, math.inf, math.inf]


def test_a_link_that_carries_nothing_is_closed(deck):
    model = read_model(deck(head=HEAD.replace("70          01", "70          00")))
    assert column(model, "links.capacity") == [50, 60, 0]
    assert "line 9" not in warnings_of(model)
    blank = deck(head=HEAD.replace("70          01", "70"))
    assert "line 9, columns 51-52: no commodity has a flag" in refusal(blank)


def test_only_the_first_card_of_a_set_needs_its_type(deck):
    typed = content(read_model(deck(INVENTORIES)))
    assert content(read_model(deck(INVENTORIES, pairs=PAIRS.replace("\nODPR", "\n    ")))) == typed
    assert "not a card type" in refusal(deck(INVENTORIES, pairs=PAIRS + "         1   A     B             30\n"))
