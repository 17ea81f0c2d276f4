"""What a heading that is not a column of the model probably stands for."""

import re
from collections.abc import Callable, Collection
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from etnam_core.model.cells import column_key
from etnam_core.model.period_names import dates_in
from etnam_core.model.schema import INPUT_TABLES, TABLES

# What people call a column that they mean to count.
_OTHER_WORDS = {
    "id": "link_id arc_id edge_id",
    "from": "source start origin tail von from_node from_node_id init_node a_node",
    "to": "target end destination head nach to_node to_node_id term_node b_node",
    "origin": "from source src orig start from_node start_node source_node",
    "destination": "to target dest",
    "amount": "demand quantity qty volume tons tonnes menge",
    "node": "site location place plant depot warehouse",
    "link": "id link_id",
    "commodity": "product cargo goods item sku material produkt produit producto",
    "commodities": "products cargo goods allowed allowed_commodities allowed_products",
    "mode": "transport_mode transport modality verkehrsträger",
    "method": "vehicle vehicle_type",
    "through": "pass_through passable transship transshipment",
    "capacity": "cap limit max max_flow max_tons max_load max_cap upper_bound throughput kapazität capacité capacidad",
    "distance": "length len dist km miles mileage länge entfernung distancia longueur",
    "toll": "cost unit_cost cost_per_ton cost_per_unit price tariff fee rate freight freight_rate rate_per_ton charge "
    "kosten maut coût costo péage peaje",
    "hours": "time travel_time transit_time lead_time duration hrs stunden",
    "directed": "oneway one_way is_oneway is_one_way is_directed direction unidirectional einbahn sens_unique",
    "inventory": "capacity cap available count fleet fleet_size size limit number quantity qty stock units vehicles",
    "price": "cost unit_cost rate hire rent preis prix precio kosten",
    "speed": "mph kph kmh km_h velocity",
    "vehicle_toll": "toll_per_vehicle toll_per_truck cost_per_vehicle cost_per_truck cost_per_trip truck_toll",
    "shortfall_penalty": "penalty shortage_cost shortage_penalty stockout_cost unmet_penalty",
    "time_value": "value_of_time vot",
    "circuity": "circuity_factor detour detour_factor road_factor winding",
    "max_distance": "max_km max_miles radius range within",
    "nearest": "closest",
    "x": "lon lng longitude x_coord easting",
    "y": "lat latitude y_coord northing",
    "transit": "lead_time leadtime lead_days lead_weeks transit_time delay lag days weeks travel_days sailing_days",
    "period": "periods day week month quarter year date during periode periodo woche monat semaine mois semana mes",
    "due": "deadline need_by needed_by required_by deliver_by delivery_date delivery_day latest rdd lad",
    "ready": "release release_date release_day earliest available available_from ald rld",
    "late_cost": "late_penalty lateness lateness_cost delay_cost tardiness_cost backorder_cost backlog_cost",
    "shelf_life": "life lifetime expiry max_age",
    "total": "contract contract_volume annual_limit max_total",
    "holding_cost": "holding storage_cost carrying_cost inventory_cost cost price",
    "initial": "inventory stock on_hand opening opening_stock opening_inventory start starting_stock amount quantity",
    "minimum": "min min_volume min_flow min_load min_amount min_qty min_quantity min_throughput min_stock min_batches "
    "minimum_volume minimum_flow minimum_load minimum_amount minimum_quantity lower_bound at_least safety_stock",
    "rate": "toll_per_km toll_per_mile cost_per_km cost_per_mile cost_per_tkm "
    "cost_per_ton_km cost_per_ton_mile per_km per_mile",
    "handling_cost": "handling handling_fee handling_charge handling_rate throughput_cost",
    "share": "max_share maximum_share percent percentage fraction",
    "recipe": "process bom formula",
    "uses": "input inputs in consumes needs requires usage",
    "makes": "output outputs out produces yield yields",
    "cost": "unit_cost batch_cost cost_per_batch variable_cost production_cost price",
}
_OTHER_WORDS_IN = {
    "demands": {"price": "unit_price selling_price sale_price sales_price"},
    "plants": {"node": "factory mill"},
    "supplies": {"amount": "stock supply available capacity inventory on_hand limit max"},
    "stocks": {"capacity": "storage max_stock max_inventory size space"},
    "schedule": {"set": "value new_value to", "scale": "factor multiplier times"},
}
_OTHER_TABLES = {"stocks": "storage stores warehouses inventory inventories", "schedule": "closures calendar changes"}
_OTHER_TABLES |= {"supplies": "stock stocks supply sources on_hand", "tariffs": "tolls freight_rates"}
_OTHER_TABLES |= {"resources": "fleet fleets", "nodes": "node", "commodities": "products"}
_OTHER_TABLES |= {"recipes": "bom boms bill_of_materials bills_of_materials"}
# Renaming these would turn their meaning round.
_OPPOSITES = {"directed": "two_way twoway 2_way both_ways bidirectional bi_directional undirected both_directions"}

_CANNOT = "a model cannot state"
_WITH_PERIODS = "in a model with the setting periods,"
_GOODS = ("demands", "supplies", "commodities")
_DATES = f"{_WITH_PERIODS} dates go under due and ready in demands"
_WHEN = f"{_WITH_PERIODS} it goes under period in demands, supplies or schedule"
_UNIT = r"(\w+_)?(uom|unit_of_measure)|((base|sales|weight|qty|rate|price|toll)_)?(unit|basis)|einheit|rate_type|per"
_NUMBERED = re.compile(r"(?:period|day|week|wk|month|quarter|q|year)[ _]?\d+", re.I)
_NUMBER = re.compile(r"\W{0,3}\d[\d.,'\s]*(e[+-]?\d+)?\D{0,10}", re.I)  # with any sign or unit
_NO_NUMBER = re.compile(r"\W*|inf\w*|unlimited|no limit|none|n/?a|nan|null", re.I)


def _has_figure(cells: Collection[str]) -> bool:
    return any(re.match(r"\W{0,3}[0.,:]*[1-9]", cell) for cell in cells)


def _varies(cells: Collection[str]) -> bool:
    return len(cells) > 1


def _differ(cells: Collection[str]) -> bool:
    return _varies({cell.lower() for cell in cells} - {""})


def _says(words: str) -> Callable[[Collection[str]], bool]:
    return lambda cells: any(re.fullmatch(words, cell[:60], re.I) for cell in cells)


def _mixes_units(cells: Collection[str]) -> bool:
    """A `unit` may also be a regiment or a part of the firm."""
    units = {re.sub(r"^(to|mt|tonne|ton)$", "t", cell.lower().removesuffix("s")) for cell in cells} - {""}
    return _varies(units) and _says(r"(.*(per |/))?(t|to|mt|kg|lb|cwt|ton|tonne|pal|pallet|plt|ea|pc|m3|l)s?")(units)


class _Rule(NamedTuple):
    """What a heading may ask of the answer. It does so only in `tables`, and if its different cells pass `test`."""

    remark: str
    headings: str
    tables: Collection[str] = tuple(INPUT_TABLES)
    test: Callable[[Collection[str]], bool] = _has_figure


_RULES = (
    _Rule(
        "a minimum holds whether or not the row is used; for one that holds only if it is, see open in [invest]",
        r"moq|min(imum)?_order\w*",
    ),
    _Rule(
        "a least flow goes under minimum, in links, nodes, shared_limits, supplies, stocks, plants or demands",
        r"(\w+_)?min(imum|imo)?(_?(flow|load|ton|vol|amount|qty|quantit|use|cap|ship|share|through|unit)\w*)?"
        r"|lower(_bound|_limit)?|at_least|mindest\w+|must_\w+|commit(ment|ted)\w*|take_or_pay",
    ),
    _Rule(
        "the row would be used for free. `etnam invest` weighs a fixed cost: name this column as the cost of a project "
        "with open, in a study's [invest]",
        r"(\w+_)?(fixed|fix|setup|set_up|open(ing)?|build|startup)_?(cost|charge|fee)s?(_\w+)?|fixkosten|capex",
    ),
    _Rule(
        "a cost counts only as a link's toll or rate, a node's handling_cost, a plant's cost or a price",
        r"((transport|freight|fuel|handling|shipping|unit|variable)_)?(cost|fee|charge)s?(_per_\w+)?|freight_rate"
        r"|(\w+_)?(surcharge|accessorial|zuschlag)s?(_\w+)?|fsc|baf|handling|duty|min(imum)?_(charge|fee|rate)",
    ),
    _Rule(f"{_CANNOT} a discount", r"(\w+_)?discount"),
    _Rule("a largest share goes under share in shared_limits", r"max(imum)?_share"),
    _Rule("what a product is made of goes in the tables recipes and plants", r"boms?|bills?_of_materials?", test=any),
    _Rule(
        "`etnam invest` chooses single sources, with single_source in a study's [invest]",
        r"(single|sole)_sourc\w+",
        test=any,
    ),
    _Rule(_DATES, r"deadline\w*|time_window|max_(\w+_)?(hours|time|days)", test=any),
    _Rule(
        _DATES,
        r"due(_\w+)?|earliest\w*|latest\w*|(ready|release|delivery)_(date|day)|(deliver|need|required)_by|rdd|lad|ead",
        _GOODS,
        any,
    ),
    _Rule(_WHEN, r"period[eo]?|day|week|month|woche|monat|semaine|mois|semana|mes", test=_varies),
    _Rule(_WHEN, r"year|quarter|date", _GOODS, _varies),
    _Rule("the periods are a setting, which is their count or their names in order", r"periods", ()),
    _Rule(f"{_CANNOT} whole vehicles or lots", r"(lot|batch)_size|integer"),
    _Rule(f"{_CANNOT} losses on the way", r"loss(es|_rate)?|attrition|spoilage"),
    _Rule(f"{_WITH_PERIODS} storage goes in the table stocks", r"storage|(holding|storage)_(cost|capacity)"),
    _Rule("a capacity of 0 closes a link or node", r"(is_)?(closed|open|active|enabled)", ("links", "nodes"), _varies),
    _Rule(
        "stock goes in the table supplies, or with periods under initial in stocks", r"stocks?|supply|supplies|on_hand"
    ),
    _Rule("what is needed goes in the table demands", r"demands?", ("nodes", "supplies", "commodities")),
    _Rule("priorities go under shortfall_penalty or flow_value", r"priority|priorities|rank", _GOODS, _varies),
    _Rule("emissions go in productivities, as a resource", r"co2e?(_\w+)?|carbon|emissions?", ()),
)
# Columns that say what the other cells of their row mean. A file or sheet of such a name is only a list of codes.
_PRICED = ("links", "lanes", "tariffs", "supplies", "resources")
_DELETE = "every row counts, so delete those that should not"
_IS_OFF = _says(r"closed|inactive|blocked|cancell?ed|deleted|expired|suspended|rejected|gesperrt|storniert")
_QUALIFIERS = (
    _Rule("give all rows in one currency", r"(\w+_)?(currency|curr|ccy|währung)(_code|_key)?", _PRICED, _differ),
    _Rule(
        "give all rows in one unit", _UNIT, ("links", "lanes", "tariffs", "nodes", "demands", "supplies"), _mixes_units
    ),
    _Rule(
        "a toll is for each unit of weight, and a rate for each unit of weight and distance",
        _UNIT,
        ("links", "lanes", "tariffs"),
        _says(r".*(per |/)(t?km|mile|truck|load|trip)|flat"),
    ),
    _Rule(_DELETE, r"(\w+_)?status|state", test=lambda cells: _varies(cells) and _IS_OFF(cells)),
    _Rule(
        _DELETE,
        r"(is_)?(blocked|cancell?ed|deleted|deletion|inactive|disabled|excluded?|gesperrt)(_flag|_indicator)?",
        test=_says(r"x|y|yes|true|1|ja"),
    ),
    _Rule(
        _DELETE,
        r"(is_)?(active|aktiv|actif|activo|enabled|available|included?|use|in_use|valid)",
        test=_says(r"no?|non|nein|false|falsch|0"),
    ),
    _Rule("give all rows for one period", r"per|frequency|time_unit", _GOODS, _differ),
    _Rule("all scenarios would count together; a study can compare them", r"s[cz]enario(_name)?", test=_varies),
)

# What a GIS, OpenStreetMap or a data frame adds by itself, and the numbers that only identify a row.
_OWN_TO_GIS = re.compile(
    r"(\w+_)?(id|fid)(_\d+)?|(object|global|osm|[ogu])id(_\d+)?|(shape|st)_+(len|area)\w*|length|index|level_0"
    r"|unnamed_\d+|key|cat|code|ref|layer|level|z_order|lanes(_\w+)?|max_?(speed|height|weight|width)(_\w+)?"
    r"|(est_)?width|name|speed_kph|grade(_abs)?|bearing|street_count"
    r"|(lane|vendor|carrier|route)(_(no|nr|number|code))?|(contract|order)_(no|nr|number)"
)
# Words that mark a figure as a description of its row, or as a project's.
_DESCRIBES = re.compile(
    r"(?<![^_])(year|built|age|date|no|nr|number|code|zip|postcode|phone|zone|region|district|class|type|group|version"
    r"|route|road|lanes|width|height|elevation|slope|score|rating|rank|risk|survey|accidents|aadt|population|old"
    r"|lat|lon|x|y|upgrade|outlay|upkeep|lot)(?![^_\d])"
)


def _key(heading: str) -> str:
    """Without a unit in brackets, and with _ for any punctuation or change of case."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", re.split(r"[(\[]", heading[:200])[0])
    return re.sub(r"[\W_]+", "_", words.casefold()).strip("_")


def meant_column(heading: str, absent: Collection[str], table: str = "") -> str | None:
    """The one of a table's absent columns that the heading was probably meant as."""
    key, lists = _key(heading), (_OTHER_WORDS, _OPPOSITES, _OTHER_WORDS_IN.get(table, {}))
    for name in absent:
        if key == name or any(key in words.get(name, "").split() for words in lists):
            return name
    if remark_on(heading):
        return None
    within = [name for name in absent if key.startswith(f"{name}_") or (len(name) > 4 and f"_{name}_" in f"_{key}_")]
    return next(iter(within or get_close_matches(column_key(heading[:200]), absent, n=1, cutoff=0.76)), None)


def columns_in_use(table: str, timed: bool) -> list[str]:
    """With periods, those about time come first: a `lead_time` is then a transit, and not hours."""
    schema = INPUT_TABLES[table]
    others = [name for name in schema if name not in schema.timed_columns]
    return [*schema.timed_columns, *others] if timed else [] if schema.timed else others


def could_fill(table: str, column: str, cells: Collection[str]) -> bool:
    """`toll_operator` is no toll, as its cells show, and a `min_flow` of zeros asks for nothing."""
    if column in ("minimum", "rate", "handling_cost"):
        return _has_figure(cells)
    return INPUT_TABLES[table][column].kind != "number" or any(re.match(r"\W{0,3}\d", cell) for cell in cells)


def are_numbers(cells: Collection[str]) -> bool:
    told = [bool(_NUMBER.fullmatch(cell[:60])) for cell in islice(cells, 200) if not _NO_NUMBER.fullmatch(cell)]
    return any(told) and 2 * sum(told) >= len(told)


def is_own_to_gis(heading: str) -> bool:
    return bool(_OWN_TO_GIS.fullmatch(_key(heading)))


def only_describes(heading: str) -> bool:
    return bool(_DESCRIBES.search(_key(heading)))


def is_version(heading: str, table: str) -> bool:
    """In `links`, a `version` is OpenStreetMap's count of edits."""
    key = _key(heading)
    return bool(re.fullmatch(r"(valid|effective|gültig)_\w+|expir\w+", key)) or (key, table) == ("version", "demands")


def is_like_period(heading: str) -> bool:
    return bool(_NUMBERED.fullmatch(heading) or (not heading.isdecimal() and dates_in(heading)))


def is_unit(heading: str) -> bool:
    return bool(re.fullmatch(_UNIT, _key(heading)))


def is_opposite(heading: str, column: str) -> bool:
    return _key(heading) in _OPPOSITES.get(column, "").split()


def meant_table(name: str, absent: Collection[str]) -> str | None:
    """The absent table for which the name of a file or sheet is another word."""
    return next((table for table in absent if _key(name) in _OTHER_TABLES.get(table, "").split()), None)


def remark_on(name: str) -> str:
    """Whether and how a model can state what a column, file or sheet of this name probably holds."""
    return next((rule.remark for rule in _RULES if re.fullmatch(rule.headings, _key(name))), "")


def rule_in(table: str, heading: str, cells: Collection[str], timed: bool) -> str:
    """What the column probably asks of the answer in vain, if anything. `timed` is whether there are periods."""
    key = _key(heading)
    for rule in (*_RULES, *_QUALIFIERS):
        if table in rule.tables and re.fullmatch(rule.headings, key) and rule.test(cells):
            return rule.remark
    if timed and key in ("inventory", "initial_inventory", "opening_stock") and _has_figure(cells):
        return "goods on hand go under initial in stocks, and a fleet under inventory in resources"
    if timed and key in _OTHER_WORDS["transit"].split() and _has_figure(cells):
        return "whole periods on the way go under transit in links"
    homes = [home for home in TABLES if key in columns_in_use(home, timed) and home != "schedule"]
    counts = homes and table not in homes and key not in ("x", "y", "distance", "rate", "share", "uses", "makes")
    if counts and TABLES[homes[0]][key].kind != "text" and (_has_figure(cells) or TABLES[homes[0]][key].kind == "flag"):
        return f"it counts only in {' and '.join(homes)}"
    return ""
