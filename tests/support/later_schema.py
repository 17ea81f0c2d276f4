"""A pytest plugin that adds entries to the schema's source as it is loaded, as a later release would."""

import sys
from importlib.util import find_spec, module_from_spec

COLUMNS = {
    'key=("id",),': """
        Column("clearance", 0.0, "Its height.", "0", since=3),
        Column("districts", "", "Those that it crosses.", "none", refers="district", many=True, since=3),
    """,
    'key=("commodity", "origin", "destination"),': 'Column("bonus", nan, "Its own.", "none", since=3),',
}
TABLES = """
_ENTRIES += (
    TableSchema(
        "permits", "Who may go where.",
        Column("link", "", "Where.", required=True, refers="link"),
        Column("node", "", "From where.", required=True, refers="node"),
        Column("fee", nan, "How much.", required=True),
        key=("link", "node"), since=3,
    ),
    TableSchema(
        "districts", "Parts of the country.",
        Column("district", "", "Its name.", required=True, defines="district"),
        Column("commodities", "", "What they make.", "all", refers="commodity", many=True),
        key=("district",), since=3,
    ),
)
"""

FIELDS = "    permits: Table\n    districts: Table\n"


def load_with(module, additions):
    spec = find_spec(module)
    source = spec.loader.get_source(spec.name)
    for anchor, entries in additions.items():
        assert source.count(anchor) == 1
        source = source.replace(anchor, entries + anchor)
    sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.get_code = lambda name: compile(source, spec.origin, "exec")
    spec.loader.exec_module(sys.modules[spec.name])


# The package's own imports must wait until both modules are in place.
assert "etnam_core.model" not in sys.modules
package = find_spec("etnam_core.model")
sys.modules[package.name] = sys.modules["etnam_core"].model = module_from_spec(package)
load_with("etnam_core.model.schema", {**COLUMNS, "\nTABLES = ": TABLES})
load_with("etnam_core.model.contents", {"    title: str": FIELDS})
package.loader.exec_module(sys.modules[package.name])
