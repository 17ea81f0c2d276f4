"""The tables of a model, their columns, and what a blank means in each.

A new optional column or table is one entry here. Give it a `since` above that of every released entry, and put it
after the others. Readers, writers, edits, checks of names, the digest and the archive take it from here.
"""

from dataclasses import replace
from math import inf, nan

from etnam_core.model.table import Column, TableSchema

CAPACITY_UNITS = ("tons", "vehicles")

_ENTRIES = (
    TableSchema(
        "links",
        "Required. A row for each stretch of road, rail or water, and for each transfer.",
        Column("id", "", "The link's name in edits and results.", "L1, L2 and so on, by row", defines="link"),
        Column("from", "", "The node at one end.", required=True, defines="node"),
        Column("to", "", "The node at the other end.", required=True, defines="node"),
        Column("mode", "default", "Road, rail, a transfer or any other name.", "default", defines="mode"),
        Column("distance", 0.0, "Its length, in any one unit.", "0"),
        Column("capacity", inf, "Tons or vehicles a period, both directions together. 0 closes it.", "unlimited"),
        Column("condition", 1.0, "Multiplies the distance: above 1 for a poor road.", "1"),
        Column("toll", 0.0, "Money for each ton, or for each unit when capacities are in vehicles.", "0"),
        Column("hours", nan, "Travel time.", "condition x distance / the mode's speed"),
        Column("directed", False, "TRUE: one-way, from the first node to the second.", "FALSE"),
        Column("commodities", "", "Those that may use it, joined by |", "all", refers="commodity", many=True),
        Column("vehicle_toll", 0.0, "Money for each vehicle, when capacities are in vehicles.", "0", since=2),
        Column(
            "shared_limits", "", "Those that it counts toward, joined by |", "none", refers="limit", many=True, since=2
        ),
        Column("transit", 0.0, "Whole periods from entering it to leaving it.", "0", since=3, timed=True),
        Column("minimum", 0.0, "The least load in a period, in the unit of its capacity.", "0", since=3),
        Column("rate", 0.0, "Money for each ton and unit of distance, on top of the toll.", "0", since=3),
        key=("id",),
    ),
    TableSchema(
        "demands",
        "Required. What must go from where to where in a period.",
        Column("commodity", "default", "What is moved.", "default", defines="commodity"),
        Column(
            "origin",
            "",
            "The node where it starts.",
            "the best of the commodity's supplies",
            required=True,  # but for a model with supplies
            refers="node",
        ),
        Column("destination", "", "The node where it must arrive.", required=True, refers="node"),
        Column(
            "amount",
            nan,
            "In the commodity's own unit a period.",
            "an open pair, which shares the commodity's open_amount",
            required=True,
        ),
        Column("shortfall_penalty", nan, "For each unit of this row not delivered.", "the commodity's", since=2),
        Column(
            "period",
            "",
            "The periods in each of which it is needed, such as 3 or 2..5.",
            "all",
            since=3,
            timed=True,
            periods="span",
        ),
        Column(
            "due",
            "",
            "For an amount that is needed once: the period by which.",
            "see period and ready",
            since=3,
            timed=True,
            periods="one",
        ),
        Column(
            "ready",
            "",
            "The first period in which it may leave its origin.",
            "the first",
            since=3,
            timed=True,
            periods="one",
        ),
        Column(
            "late_cost",
            nan,
            "Added to the objective for each unit and period late.",
            "it may not be",
            since=3,
            timed=True,
        ),
        Column("minimum", 0.0, "The least that it gets when it may fall short.", "0", since=3),
        Column("price", nan, "Earned for each unit delivered, under max-profit.", "it is not sold", since=3),
        key=("commodity", "origin", "destination"),
    ),
    TableSchema(
        "commodities",
        "Optional. What is moved.",
        Column("commodity", "", "Its name.", required=True, defines="commodity"),
        Column("units_per_ton", 1.0, "Barrels or passengers that count as a ton.", "1", sign="positive"),
        Column("open_amount", nan, "The total for its open pairs.", "none"),
        Column("time_value", 0.0, "Money for each unit and hour, under the mixed objective.", "0"),
        Column(
            "shortfall_penalty", nan, "Added to the objective for each unit not delivered.", "it may not fall short"
        ),
        Column("flow_value", 1.0, "What a unit of its weight counts under max-flow.", "1", since=2),
        Column(
            "shelf_life", inf, "The most periods from being drawn to being delivered.", "unlimited", since=3, timed=True
        ),
        key=("commodity",),
    ),
    TableSchema(
        "modes",
        "Optional. The kinds of link.",
        Column("mode", "", "Its name.", required=True, defines="mode"),
        Column("speed", nan, "Distance an hour.", "unknown, so that min-time needs each link's hours", sign="positive"),
        key=("mode",),
    ),
    TableSchema(
        "resources",
        "Optional. What moving ties up: trucks, wagons, crews.",
        Column("resource", "", "Its name.", required=True, defines="resource"),
        Column("inventory", inf, "How much there is.", "unlimited"),
        Column("price", 0.0, "Money for each unit used.", "0"),
        Column("total", inf, "The most that is used in all periods together.", "unlimited", since=3, timed=True),
        key=("resource",),
    ),
    TableSchema(
        "productivities",
        "Optional. A row for each resource that a commodity uses on a mode.",
        Column(
            "commodity", "", "What is moved. * is everything, by weight.", required=True, refers="commodity", star=True
        ),
        Column("mode", "", "On which mode. * is all.", required=True, refers="mode", star=True),
        Column("method", "1", "Names one way of moving it there. A route uses one method on each mode. * is all.", "1"),
        Column("resource", "", "What this method ties up.", required=True, refers="resource"),
        Column(
            "productivity",
            nan,
            "Resource for each unit and distance, so lower is better.",
            "from payload and round_trip",
        ),
        Column("payload", nan, "Units that one of the resource carries.", "productivity is given", sign="positive"),
        Column(
            "round_trip",
            nan,
            "Distance it covers in a period, loaded and empty; 1 for a transfer.",
            "productivity is given",
            sign="positive",
        ),
        key=("commodity", "mode", "method", "resource"),
    ),
    TableSchema(
        "payloads",
        "Needed when capacities are in vehicles. A commodity with no row for a mode cannot use it.",
        Column("commodity", "", "What is moved.", required=True, refers="commodity"),
        Column("mode", "", "On which mode.", required=True, refers="mode"),
        Column("method", "", "By which method.", "every method with no row of its own"),
        Column("payload", nan, "Units on one vehicle.", required=True, sign="positive"),
        key=("commodity", "mode", "method"),
    ),
    TableSchema(
        "nodes",
        "Optional. Limits and coordinates of the places that links join.",
        Column("node", "", "Its name.", required=True, defines="node"),
        Column(
            "mode", "", "Whose vehicles its capacity counts.", "none; a capacity in vehicles needs one", refers="mode"
        ),
        Column("capacity", inf, "Tons or vehicles a period that start, end or pass here.", "unlimited"),
        Column("through", True, "FALSE: routes may start or end here, but not pass.", "TRUE"),
        Column("x", nan, "Its place from west to east.", "unknown", sign="any"),
        Column("y", nan, "Its place from south to north.", "unknown", sign="any"),
        Column("minimum", 0.0, "The least load in a period, in the unit of its capacity.", "0", since=3),
        Column("handling_cost", 0.0, "Money for each ton that starts or arrives here.", "0", since=3),
        key=("node",),
    ),
    TableSchema(
        "supplies",
        "Optional. Where a demand with no origin can be served from.",
        Column("commodity", "default", "What is on offer.", "default", refers="commodity"),
        Column("node", "", "Where it is.", required=True, refers="node"),
        Column("amount", inf, "The most that can be taken, in the commodity's own unit a period.", "unlimited"),
        Column("price", 0.0, "Money for each unit taken.", "0"),
        Column(
            "period",
            "",
            "The periods in each of which it is on offer, such as 3 or 2..5.",
            "all",
            since=3,
            timed=True,
            periods="span",
        ),
        Column("total", inf, "The most that can be taken in all periods together.", "unlimited", since=3, timed=True),
        Column("minimum", 0.0, "The least that is taken in a period.", "0", since=3),
        key=("commodity", "node"),
        since=2,
    ),
    TableSchema(
        "tariffs",
        "Optional. A link's toll for one commodity, in place of the link's own.",
        Column("link", "", "The link's id.", required=True, refers="link"),
        Column("commodity", "", "Who pays it.", required=True, refers="commodity"),
        Column("toll", nan, "Money for each ton, or for each unit when capacities are in vehicles.", required=True),
        key=("link", "commodity"),
        since=2,
    ),
    TableSchema(
        "shared_limits",
        "Optional. A capacity that several links share, or that only some commodities count toward.",
        Column("limit", "", "Its name, which its links list under shared_limits.", required=True, defines="limit"),
        Column("capacity", inf, "Tons or vehicles a period, summed over its links.", "unlimited"),
        Column("commodities", "", "Those whose load counts, joined by |", "all", refers="commodity", many=True),
        Column("minimum", 0.0, "The least load in a period, summed over its links.", "0", since=3),
        Column(
            "share",
            inf,
            "The most load on its links, as a share of the weight that is delivered.",
            "unlimited",
            since=3,
        ),
        key=("limit",),
        since=2,
    ),
    TableSchema(
        "stocks",
        "Optional, with periods. Where goods may wait from one period to the next.",
        Column("node", "", "Where they wait.", required=True, refers="node"),
        Column("commodity", "", "What waits.", "all together, by weight", refers="commodity"),
        Column("capacity", inf, "The most that is held at the end of a period.", "unlimited"),
        Column("holding_cost", 0.0, "Money for each unit held at the end of a period.", "0"),
        Column("initial", 0.0, "What is on hand before the first period.", "0"),
        Column("minimum", 0.0, "The least that is held at the end of a period.", "0"),
        key=("commodity", "node"),
        since=3,
        timed=True,
    ),
    TableSchema(
        "schedule",
        "Optional, with periods. A limit or price that is different in some periods. Rows apply in order.",
        Column("change", "", "The column, such as links.capacity.", required=True),
        Column("name", "", "The row: a link's id, a node, a resource, or commodity:node.", required=True),
        Column("period", "", "When, such as 3 or 2..5.", "all", periods="span"),
        Column("set", nan, "The value in those periods.", "scale or add is given"),
        Column("scale", nan, "Multiplies the value in those periods.", "set or add is given"),
        Column("add", nan, "Is added to the value in those periods.", "set or scale is given", sign="any"),
        key=("change", "name", "period"),
        since=3,
        timed=True,
    ),
    TableSchema(
        "recipes",
        "Optional. A row for each commodity or resource that one batch of a recipe uses or makes.",
        Column("recipe", "", "Its name.", required=True, defines="recipe"),
        Column("commodity", "", "What is used or made.", "a resource is named", defines="commodity"),
        Column("uses", 0.0, "How much of it a batch uses, in its own unit.", "0"),
        Column("makes", 0.0, "How much of it a batch makes, in its own unit.", "0"),
        Column("resource", "", "What is used, such as machine hours.", "a commodity is named", refers="resource"),
        key=("recipe", "commodity", "resource"),
        since=3,
    ),
    TableSchema(
        "plants",
        "Optional. Where each recipe can be made.",
        Column("node", "", "Where it is.", required=True, refers="node"),
        Column("recipe", "", "What it makes.", required=True, refers="recipe"),
        Column("capacity", inf, "The most batches in a period.", "unlimited"),
        Column("cost", 0.0, "Money for each batch.", "0"),
        Column("minimum", 0.0, "The fewest batches in a period.", "0"),
        key=("recipe", "node"),
        since=3,
    ),
)

TABLES = {table.name: table for table in _ENTRIES}
KEYS = {table.name: table.key for table in _ENTRIES}

# A reader makes links of the lanes, so no model has this table.
GROUP, LANE = "group", "lane"  # the labels that it reads in nodes, and gives to links
_OF_LINKS = {name: replace(column, since=1) for name, column in TABLES["links"].items()}
_OF_LINKS["directed"] = Column("directed", True, "FALSE: each link is two-way.", "TRUE")
LANES = TableSchema(
    "lanes",
    "Optional. Makes links from the nodes' latitude and longitude. It needs the setting distance_unit.",
    Column("from", "", "A node, or a group of nodes.", required=True),
    Column("to", "", "A node, or a group of nodes.", required=True),
    Column("circuity", 1.0, "Road distance divided by straight distance.", "1", sign="positive"),
    Column("min_distance", nan, "Keeps the links that are longer than this.", "all"),
    Column("max_distance", inf, "Keeps the links that are no longer than this.", "all"),
    Column("nearest", inf, "Of those, keeps so many for each node that they lead to.", "all", sign="positive"),
    Column(LANE, "", "A label for its links, by which edits can pick them.", "such as depot to shop"),
    *(column for name, column in _OF_LINKS.items() if name not in ("id", "from", "to", "distance")),
    key=("from", "to"),
    since=3,
)
# A model holds it beside its TABLES. No edit, digest or solve reads it.
ACTUALS = TableSchema(
    "actuals",
    "Optional. What moves today, to compare the plan with. It changes no answer.",
    Column("link", "", "The link's id.", "the only link that leads from from to to"),
    Column("commodity", "", "What is moved.", "the model's only commodity"),
    Column("flow", nan, "In the commodity's own unit a period.", required=True),
    Column("period", "", "The periods in each of which it enters the link.", "all", timed=True, periods="span"),
    Column("from", "", "The node at which it enters the link.", "the direction that balances"),
    Column("to", "", "The node at which it leaves the link.", "the direction that balances"),
    Column("method", "", "How it is moved.", "the cheapest that keeps to the limits"),
    key=("link", "commodity", "from", "to", "method", "period"),
    since=3,
)
HELD_TABLES = TABLES | {"actuals": ACTUALS}
INPUT_TABLES = TABLES | {"lanes": LANES, "actuals": ACTUALS}


def columns_naming(kind: str) -> list[tuple[str, Column]]:
    """Each column that defines or refers to this kind of name, with its table."""
    return [(name, column) for name, table in TABLES.items() for column in table.values() if kind == column.names]


NAME_KINDS = tuple(dict.fromkeys(column.defines for table in _ENTRIES for column in table.values() if column.defines))
