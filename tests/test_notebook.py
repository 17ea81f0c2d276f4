"""The example notebook in a real kernel, and what models, solutions and studies show there."""

import shutil
import sys
from types import SimpleNamespace

import pytest

from etnam import Model, invest, read_model, run_study, solve
from etnam_core.notebook.progress import progress_line
from tests.support.notebooks import Shown, run_example

pytestmark = pytest.mark.usefixtures("no_solving_processes")

SLOW_SOLVE = """
import time
import etnam_core.notebook.progress as progress

progress.PAUSE_SECONDS, drawn = 0.01, []
send = progress.ProgressLine._send
progress.ProgressLine._send = lambda line, content: (send(line, content), drawn.append(content["text/plain"]))


def wait(step):
    for _ in range(6000):
        if any(f"iteration {step.iteration} " in line for line in drawn):
            break
        time.sleep(0.01)


etnam.solve(model, on_round=wait)
print(drawn[-2])
"""
EVIL = "<img src=x onerror=alert(1)>"
LINKS = [{"from": "A", "to": "B", "toll": 1.5, "capacity": 1200}, {"from": "A", "to": "B", "toll": 4.25}]
DEMANDS = [{"origin": "A", "destination": "B", "amount": 1500}]


def test_the_example_goes_from_data_frames_to_a_map(tmp_path):
    outputs = run_example(tmp_path, more={"slow": SLOW_SOLVE})

    def shown(cell, at=-1):
        return Shown(outputs[cell][at]["data"]["text/html"])

    assert [cell for cell, items in outputs.items() if any(item.get("name") == "stderr" for item in items)] == []
    assert "9 links, 6 nodes" in shown("model").text and "warning" not in shown("model").text + shown("solve").text
    # Fruit 600 x 20 + 300 x 36, parts 500 x 17 + 100 x 31 + 200 x 32, and steel 300 x 28.
    assert "least cost 49,200 EUR" in shown("solve").text
    assert float(outputs["edit"][-1]["data"]["text/plain"]) == pytest.approx(600 * (36 - 20))
    assert shown("study", 0).tags["progress"] == {"value": "6", "max": "6"}
    assert ["0", "1", "optimal", "58,800"] in [row[1:] for row in shown("study").rows]
    assert "svg" in Shown(shown("map").tags["iframe"]["srcdoc"]).tags
    assert solve(read_model(tmp_path / "out/ports-model")).objective_value == pytest.approx(49200)

    line, printed = outputs["slow"]
    assert "Solving: iteration" in printed["text"] and "objective 49,200" in printed["text"]
    assert line["data"]["text/html"] == ""


def test_users_text_stays_text_in_every_view(tmp_path):
    links = [{"id": EVIL, "from": EVIL, "to": "B", "mode": EVIL, "toll": 1, "capacity": 5, EVIL: EVIL}]
    links += [{"id": "other", "from": EVIL, "to": "B", "mode": "rail", "toll": 3}]
    demands = [{"commodity": EVIL, "origin": EVIL, "destination": "B", "amount": 9}]
    model = Model.from_tables(links, demands, title=EVIL, currency=EVIL, weight_unit=EVIL)
    study = {"model": model, "title": EVIL, "question": EVIL}
    study["factors"] = {"closed": {"each": True, "change": "links.capacity", "set": 0}}
    short = model.edit(change="links.capacity", set=1)
    for subject in (model, solve(model), solve(short), run_study(study, tmp_path, jobs=1)):
        shown = Shown(subject._repr_html_())
        assert "img" not in shown.tags
        assert any(EVIL in row for row in shown.rows)
        assert "is not used" in shown.text


def test_a_solution_shows_the_figures_of_the_terminal_as_tables():
    shown = Shown(solve(Model.from_tables(LINKS, DEMANDS))._repr_html_())
    assert "least cost 3,075" in shown.text
    assert ["default", "1,200", "1.5"] in [row[:3] for row in shown.rows]
    assert ["link L1 A-B", "1,200", "2.75", "0", "1,500"] in shown.rows
    assert "Stopped" in solve(Model.from_tables(LINKS, DEMANDS), max_iterations=0)._repr_html_()


def test_a_large_model_shows_its_first_rows():
    names = [*map(str, range(5000)), "x" * 10**5]
    model = Model.from_tables({"from": names[1:], "to": names[:-1]}, [{"origin": 0, "destination": 1, "amount": 1}])
    assert "and 4,990 more rows" in (html := model._repr_html_()) and len(html) < 20_000


def test_an_investment_shows_its_choice_and_outlives_its_store(tmp_path):
    wider = {"cost": 100, "change": "links.capacity", "where": {"id": "L1"}, "add": 300}
    study = {"model": Model.from_tables(LINKS, DEMANDS), "invest": {"projects": {"wider": wider}}}
    result = invest(study, tmp_path / "store", jobs=1)
    assert "wider" in (text := Shown(result._repr_html_()).text) and "2,350" in text
    shutil.rmtree(tmp_path / "store")
    assert "The tables cannot be shown" in result._repr_html_()


@pytest.fixture
def sent(monkeypatch):
    """What reaches a notebook, in order."""
    contents = []

    def display(content, **_):
        contents.append(content)
        return SimpleNamespace(update=display)

    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1)))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    return contents


def test_only_the_outermost_work_has_a_line_and_it_says_when_it_was_cut_short(sent):
    with pytest.raises(KeyboardInterrupt), progress_line(EVIL, stays=True) as line:
        line.say("1 of 2 runs", 1, 2)
        with progress_line("inner", stays=True):
            raise KeyboardInterrupt
    assert all(content["text/plain"].startswith(EVIL) for content in sent)
    last = Shown(sent[-1]["text/html"])
    assert f"{EVIL}: 1 of 2 runs, stopped" in last.text and "img" not in last.tags


def test_no_line_shows_in_a_terminal_or_when_it_is_turned_off(sent, monkeypatch):
    monkeypatch.setenv("ETNAM_PROGRESS", "0")
    with progress_line("off", stays=True):
        monkeypatch.delenv("ETNAM_PROGRESS")
    sys.modules["IPython"].get_ipython = SimpleNamespace
    with progress_line("terminal", stays=True):
        assert sent == []
