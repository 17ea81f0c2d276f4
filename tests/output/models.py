import json

from etnam_core.words.text import as_text

"""Models small enough to solve on paper.

In DEPOT, 200 barrels of fuel (50 tons) go from A to C. Through B a barrel costs 0.5 in toll, 1.5 in trucks and 0.5 in
wagons, but link AB takes only 30 tons. The other 80 barrels go direct, at 5 each. That is 700, with 58 trucks.
"""

DEPOT = {
    "links": "id,from,to,mode,distance,capacity,condition,toll\n"
    "AB,A,B,road,100,30,1.5,2\nCB,C,B,rail,200,,,\nAC,A,C,road,500,,,\nCD,C,D,rail,10,0,,",
    "modes": "mode,speed\nroad,50\nrail,25",
    "commodities": "commodity,units_per_ton\nfuel,4",
    "demands": "commodity,origin,destination,amount\nfuel,A,C,200",
    "resources": "resource,inventory,price\ntruck,86,10\nwagon,,5",
    "productivities": "commodity,mode,resource,productivity\nfuel,road,truck,0.001\nfuel,rail,wagon,0.0005",
}

# 18 trucks fill link AB and the other 5 take 10 barrels direct, so 70 barrels (17.5 tons) stay behind.
FEW_TRUCKS = DEPOT | {"resources": "resource,inventory,price\ntruck,23,10\nwagon,,5"}

# Names that a terminal, a markup language or a spreadsheet would act on.
AWKWARD = {
    "links": "id,from,to,mode,capacity,toll\n=1+1,[red]A,\u202eB,@rail,5,1\n+x,[red]A,\u202eB,@rail,,3",
    "demands": "commodity,origin,destination,amount\n-fuel,[red]A,\u202eB,8",
}


def write_model(folder, tables, **settings):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
    (folder / "model.toml").write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items()))
    return folder


def words(text):
    """Each line with its spacing evened out, so that a test names a row and not its padding."""
    return [" ".join(line.split()) for line in (text.splitlines() if isinstance(text, str) else as_text(text, 100))]
