"""A mistake exits with 2 before anything is written, says where it is, and suggests the nearest name."""

import pytest

from runner.study.plan import plan_study
from tests.support.files import errors_of
from tests.support.studies import bridge, dial, etnam, tons, write_study

EDIT = '[[edits]]\nchange = "links.capacity"\n'
EACH = '[factors.closed]\neach = true\nchange = "links.capacity"\n'
MISTAKES = [
    ('desing = "zip"', "study.toml: unknown key 'desing'; did you mean 'design'?"),
    ('design = "gird"', "design: 'gird' is not a design; did you mean 'grid'?"),
    ("name = 3", "name: must be text in quotes"),
    ("name = bare", "line 2"),
    ("time_limit = 3", "'time_limit' belongs under [run]"),
    ("[run]\ntimelimit = 3", "run: unknown key 'timelimit'; did you mean 'time_limit'?"),
    ("[run]\nmax_attempts = 0", "run.max_attempts: must be more than 0"),
    ("[run]\ntables = ['route']", "run.tables: 'route' is not a result table; did you mean 'routes'?"),
    ("[edits]\nchange = 'links.toll'", "[[edits]], in double brackets"),
    (EDIT + "sett = 1", "edits 1: an edit has no key 'sett'; did you mean 'set'?"),
    (EDIT + "set = 1\nwhere = { from = 'Brich' }", "edits 1: where matches no row", "did you mean 'Birch'?"),
    (EDIT + "set = 1\nwhere = { moed = 'rail' }", "edits 1: links has no column 'moed'; did you mean 'mode'?"),
    (EDIT + "set = 1\nwhere = { toll = { min = 9 } }", "edits 1: where matches no row"),
    (
        "[[edits]]\nappend = 'demands'\nrows = [{ origin = 'Ash', destination = 'Cave', amount = 1 }]",
        "edits 1: no link starts or ends at node 'Cave'; did you mean 'Cove'?",
    ),
    ("[factors]\nobjective = ['min-cots']", "factors.objective: 'min-cots'", "did you mean 'min-cost'?"),
    ("[factors]\nobjectives = ['mixed']", "factors.objectives", "did you mean 'objective'?"),
    ("[factors]\nsize = [1, 2]", "factors.size: only objective can be a bare list; say what"),
    ("[factors]\nexclude = [{ a = 1 }]", "'exclude' belongs at the top"),
    (bridge("[1]") + "design = 'zip'", "factors.bridge: 'design' belongs at the top"),
    (dial("cost", "links.toll", "[1]"), "factors.cost: the runs table already has a column 'cost'"),
    (dial("run_id", "links.toll", "[1]"), "factors.run_id: the runs table already has"),
    (dial('"Truck Use"', "links.toll", "[1]"), "did you mean 'truck_use'?"),
    (dial("size", "links.capacty", "[1]"), "factors.size: links has no column", "did you mean 'capacity'?"),
    (dial("size", "link.capacity", "[1]"), "factors.size: a model has no table", "did you mean 'links'?"),
    (dial("size", "links.toll", "[1]", "{ id = 'brige' }"), "factors.size: where", "did you mean 'bridge'?"),
    (bridge("[]"), "factors.bridge.set: the list of levels is empty"),
    (bridge("[1, 'ten']"), "factors.bridge: the level 'ten' is not a number"),
    (bridge("[1, nan]"), "factors.bridge: the level nan is not a number"),
    (bridge("[1, -1]"), "factors.bridge: cannot be negative", "in the run with bridge = -1"),
    (bridge("{ from = 9, to = -1, steps = 11 }") + tons("[1, 2, 3]"), "cannot be negative", "bridge = -1"),
    (bridge("{ from = 1, to = 2 }"), "factors.bridge.set: steps counts the levels"),
    (bridge("{ from = 1, to = 2, step = 3 }"), "factors.bridge.set: unknown key 'step'; did you mean 'steps'?"),
    (bridge("[1]") + "add = [1]", "factors.bridge: give a list of levels for exactly one"),
    (EACH + "set = [0, 1]", "factors.closed: with each"),
    (EACH + "set = 0\nwhere = { mode = 'rial' }", "factors.closed: where", "did you mean 'rail'?"),
    (
        "[factors.works.cases]\nnone = []\ncut = [{ remove = 'links', where = { id = 'lame' } }]",
        "factors.works.cases.cut, edit 1: where matches no row",
        "did you mean 'lane'?",
    ),
    ("design = 'zip'\n" + bridge("[1, 2]") + tons("[1]"), "design: zip needs", "bridge has 2, tons has 1"),
    ("design = 'table'\n" + bridge("[]"), "design: a table design needs runs"),
    ("design = 'table'\nruns = 'list.csv'\n" + bridge("[]"), "study.toml, runs:", "list.csv does not exist"),
    (bridge("{ from = 1, to = 2, steps = 1001 }") + tons("{ from = 1, to = 2, steps = 1000 }"), "1,001,000 runs"),
    ("exclude = [{ brige = 1 }]\n" + bridge("[1, 2]"), "exclude 1: 'brige'", "did you mean 'bridge'?"),
    ("exclude = [{ bridge = 2.1 }]\n" + bridge("[1, 2]"), "exclude 1: 2.1 is not a level", "did you mean 2?"),
    ("exclude = [{ bridge = 1 }]\n" + bridge("[1]"), "exclude: leaves no run"),
    ("objective = 'max-flow'\n" + bridge("[1, inf]"), "max-flow is unlimited", "bridge = unlimited"),
]


def refusal(study, tmp_path):
    done = etnam("run", study, "--store", tmp_path / "store")
    assert (done.exit_code, done.stdout) == (2, "")
    assert not (tmp_path / "store").exists()
    return done.stderr


@pytest.mark.parametrize("mistake", MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_in_the_study_file(mistake, tmp_path):
    text, *phrases = mistake
    said = refusal(write_study(tmp_path, text), tmp_path)
    assert [phrase for phrase in phrases if phrase not in said] == [], said


def test_mistakes_in_the_model_and_the_study_are_told_together(tmp_path):
    text = "nmae = 'x'\n" + dial("status", "links.toll", "[1]") + bridge("[]")
    lines = refusal(write_study(tmp_path, text, demands="origin,destination,amount\nAsh,Cave,1\n"), tmp_path)
    assert len(lines.splitlines()) == 4
    assert "demands.csv, row 2, column destination" in lines and "did you mean 'Cove'?" in lines


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("", "'model' is missing"),
        ("model = ''", "model: must name a file or folder"),
        ("model = 'modle'", "did you mean 'model'?"),
        ("model = '~$model.xlsx'", "does not exist"),
        ('model = "C:\\Users\\model"', "write a Windows path with /"),
    ],
)
def test_a_model_that_cannot_be_found(text, phrase, tmp_path):
    write_study(tmp_path).write_text(text)
    assert phrase in refusal(tmp_path / "study.toml", tmp_path)


def test_a_file_that_is_no_study(tmp_path):
    write_study(tmp_path)
    assert "did you mean" in refusal(tmp_path / "stdy.toml", tmp_path)
    assert "use `etnam solve`" in refusal(tmp_path / "model" / "links.csv", tmp_path)


def test_an_edit_need_match_in_only_one_run(tmp_path):
    # Only the middle speed makes the rail link take two hours.
    text = dial("speed", "modes.speed", "[25, 50, 100]") + dial("toll", "links.toll", "[1]", "{ hours = 2 }")
    links = "from,to,mode,distance\nAsh,Cove,rail,100\n"
    plan = plan_study(write_study(tmp_path, text, links=links, modes="mode,speed\nrail,10\n"))
    assert [(reach.fewest, reach.most) for reach in plan.reaches] == [(1, 1), (0, 1)]


def test_an_invalid_combination_that_is_excluded_is_no_mistake(tmp_path):
    text = "exclude = [{ bridge = 1, less = -2 }]\n" + bridge("{ from = 1, to = 9, steps = 9 }")
    text += dial("less", "links.capacity", "[0, -2]", operation="add")
    assert len(plan_study(write_study(tmp_path, text)).study.run_ids) == 17


NEW_LINK = "[[edits]]\nappend = 'links'\nrows = [{{ from = '{}', to = '{}', mode = 'road' }}]\n"


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        (dial("toll", "links.toll", "[1, 2]", "{ id = ['lane', 'brige'] }"), "did you mean 'bridge'?"),
        (EACH + "set = 0\nwhere = { mode = ['road', 'rial'] }", "did you mean 'rail'?"),
        (NEW_LINK.format("Ash", "Cave"), "'Cave' is a dead end, so its link can carry nothing; did you mean 'Cove'?"),
        ("[[edits]]\nchange = 'links.to'\nwhere = { id = 'lane' }\nset = 'Cave'", "did you mean 'Cove'?"),
        ("[[edits]]\nappend = 'nodes'\nrows = [{ node = 'Brich', capacity = 1 }]", "did you mean 'Birch'?"),
        ("[[edits]]\nappend = 'modes'\nrows = [{ mode = 'rial', speed = 1 }]", "did you mean 'rail'?"),
        ("[[edits]]\nappend = 'nodes'\nrows = [{ node = 'Zug', capacity = 1 }]", "nothing in the model uses"),
        (EACH + "set = 0\nwhere = { mode = ['road', 'pipeline'] }", "mode 'pipeline'; take it off the list"),
        (bridge("[1, 2]") + dial("all", "links.capacity", "[30, 40]"), "factors.bridge: a later factor sets"),
        (NEW_LINK.format("Ash", "Zug"), "'Zug' is a dead end"),
    ],
)
def test_an_edit_that_leaves_the_model_valid_and_does_nothing_is_refused(text, phrase, tmp_path):
    assert phrase in refusal(write_study(tmp_path, text), tmp_path)


def test_a_misspelt_label_in_a_list_is_refused(tmp_path):
    links = "from,to,Region\nAsh,Cove,north\nAsh,Cove,south\n"
    text = dial("toll", "links.toll", "[1]", "{ region = ['north', 'suoth'] }")
    assert "did you mean 'south'?" in refusal(write_study(tmp_path, text, links=links), tmp_path)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        (dial("wide", "links.capacity", "[1, 2]", "{ id = 'lane' }", operation="scale"), "give the same model"),
        ("objective = 'min-time'\n" + dial("toll", "links.toll", "[1, 2]"), "does not count under min-time"),
        (dial("capacity", "links.capacity", "[900]"), "the links table has a column 'capacity' too"),
    ],
)
def test_what_cannot_make_the_answer_wrong_gives_a_warning(text, phrase, tmp_path):
    done = etnam("plan", write_study(tmp_path, text), "--store", tmp_path / "store")
    assert done.exit_code == 0
    (line,) = done.stderr.splitlines()
    assert line.startswith("warning: ") and "study.toml" in line and phrase in line


def test_a_list_in_python_may_name_only_what_the_model_or_an_edit_has(tmp_path):
    model = plan_study(write_study(tmp_path)).model
    closing = {"change": "links.capacity", "where": {"id": ["lane", "L4"]}, "set": 0}
    assert "none of the links has id 'L4'" in errors_of(model.edit, closing)[0]
    longer = model.edit({"append": "links", "rows": [{"from": "Ash", "to": "Cove", "mode": "road"}]}, closing)
    assert longer.links["capacity"][3] == 0


def test_a_factor_that_counts_in_few_runs_is_not_refused(tmp_path):
    limit = "[{ change = 'links.capacity', where = { id = 'lane' }, set = 9 }]"
    text = dial("wide", "links.capacity", "[1, 2]", "{ id = 'lane' }")
    text += f"[factors.works.cases]\na = {limit}\nb = []\nc = {limit}\nd = {limit}\ne = {limit}\n"
    assert len(plan_study(write_study(tmp_path, text)).study.run_ids) == 10


def test_a_new_junction_gives_no_warning(tmp_path):
    text = NEW_LINK.format("Ash", "Cave") + NEW_LINK.format("Cave", "Cove")
    text += dial("toll", "links.toll", "[1]", "{ from = ['Ash', 'Cave'] }")
    assert plan_study(write_study(tmp_path, text)).warnings == []
