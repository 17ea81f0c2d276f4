"""Small studies, and ways to run them and read their results."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq
from click.testing import CliRunner

from runner.cli import main
from runner.execution.block import execute_block
from runner.execution.solving import StudySolver
from runner.results.combine import combine
from runner.store import open_store
from runner.store.record.ledger import Ledger
from runner.store.record.studies import as_stored, make_current
from runner.study.plan import plan_study
from tests.support.cases import DATA

THEATER = DATA / "theater" / "small"
# Tests that run in the background inherit an ignored Ctrl-C, which a command in a terminal never has.
_MAIN = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); from runner.cli import main; main()"
ETNAM = (sys.executable, "-P", "-c", _MAIN)

# 15 tons go from Ash to Cove: 10 by the bridge at 1 + 1, and 5 by rail at 5. That costs 45.
LINKS = """id,from,to,mode,toll,capacity,hours
bridge,Ash,Birch,road,1,10,2
lane,Birch,Cove,road,1,,2
line,Ash,Cove,rail,5,20,1
"""
DEMANDS = "origin,destination,amount\nAsh,Cove,15\n"

# Town gets its own 4 tons at 0.5, and 8 from North at 1 + 1. City gets North's other 2 at 1 + 2, and 4 from South at
# 3 + 1. Isle has no link, and takes 2 of its own at 1. With 5 tons of a fixed pair at 1, that costs 47.
SOURCING = {
    "links": "id,from,to,toll,shared_limits\nnt,North,Town,1,\nnc,North,City,2,\nst,South,Town,2,border\n"
    "sc,South,City,2,border\n",
    "nodes": "node,through\nTown,false\nCity,false\nIsle,\n",
    "demands": "origin,destination,amount\n,Town,12\n,City,6\nNorth,Town,5\n,Isle,2\n",
    "supplies": "node,amount,price\nNorth,10,1\nSouth,,3\nTown,4,0.5\nIsle,5,1\n",
    "tariffs": "link,commodity,toll\nsc,default,1\n",
    "shared_limits": "limit,capacity\nborder,20\n",
}


def dial(name, change, levels, where="{}", operation="set"):
    return f'[factors.{name}]\nchange = "{change}"\nwhere = {where}\n{operation} = {levels}\n'


def bridge(levels):
    return dial("bridge", "links.capacity", levels, '{ id = "bridge" }')


def tons(levels):
    return dial("tons", "demands.amount", levels)


def north(levels):
    return dial("north", "supplies.amount", levels, '{ node = "North" }')


def each(name, change):
    return f'[factors.{name}]\neach = true\nchange = "{change}"\nset = 0\n'


def write_study(folder, text="", model=None, **files):
    """A study file in `folder`, on `model` or else on the three links above. `files` are the model's, by stem."""
    folder.mkdir(parents=True, exist_ok=True)
    if model is None:
        (folder / "model").mkdir(exist_ok=True)
        for name, content in {"links": LINKS, "demands": DEMANDS, **files}.items():
            (folder / "model" / f"{name}.csv").write_text(content, encoding="utf-8")
    path = folder / "study.toml"
    path.write_text(f"model = '{model or 'model'}'\n{text}", encoding="utf-8")
    return path


# A camp needs 40 tons a month, at 10 + 2, which makes 1,920. When it is wet the port sends 60 and then all its 100, and
# the camp holds 20, 80 and 40 at 1.
RAINS = '[factors.rain.cases]\ndry = []\nwet = [{ change = "links.capacity", set = 0, during = "Mar..Apr" }]\n'


def write_rains(folder, text=RAINS):
    path = write_study(
        folder,
        text,
        links="id,from,to,toll,capacity,directed\nroad,Port,Camp,2,200,true\n",
        nodes="node,x,y,capacity\nPort,30,1,150\nCamp,31,2,\n",
        demands="destination,amount\nCamp,40\n",
        supplies="node,amount,price\nPort,100,10\n",
        stocks="node,holding_cost\nCamp,1\n",
    )
    (folder / "model" / "model.toml").write_text('periods = ["Jan", "Feb", "Mar", "Apr"]\ncrs = "EPSG:4326"\n')
    return path


# A loaf takes 2 of flour at 4 + 1, and 3 to bake and 1 to move, which makes 14. The shop can buy one at 20.
BAKERY = {
    "links": "id,from,to,toll,directed\nin,Mill,Bakery,1,true\nout,Bakery,Shop,1,true\n",
    "nodes": "node,x,y\nMill,0,0\nBakery,1,0\nShop,2,0\n",
    "demands": "commodity,destination,amount,price\nbread,Shop,10,18\n",
    "supplies": "commodity,node,price\nflour,Mill,4\nbread,Shop,20\n",
    "recipes": "recipe,commodity,uses,makes\nbake,flour,2,\nbake,bread,,1\nbake,crumbs,,0.5\n",
    "plants": "node,recipe,cost,capacity\nBakery,bake,3,6\n",
}


def ovens(levels):
    return dial("ovens", "plants.capacity", levels)


def levels_of(study):
    return [tuple(level.label for level in study.levels(run).values()) for run in range(len(study.run_ids))]


def stored(path, url):
    """The store and the study, ready to be solved."""
    plan, store = plan_study(path), open_store(url)
    study = as_stored(store, plan.study)
    make_current(store, study, plan.model)
    return store, study


def solve_here(store, study):
    """What the solving processes do, without the second that each takes to start. Gives the ids of the runs solved."""
    solver, begun = StudySolver(store, study.id), []
    for block in Ledger.read(store, study).unfinished_blocks():
        assert execute_block(solver, block, supervisor=begun.append) == "done"
    combine(store)
    return begun


def run_here(path, url):
    return solve_here(*stored(path, url))


def rows(folder, table="runs"):
    return pq.read_table(Path(folder, "results", f"{table}.parquet")).to_pylist()


def column(folder, name):
    return [run[name] for run in rows(folder)]


def etnam(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@contextmanager
def started(*arguments):
    """`etnam` in a process group of its own, as under a shell. Nothing of it outlives the block."""
    command = [*ETNAM, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)
    return found


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def freeze_when(process, condition):
    """Halt the command at a moment when `condition` holds, however fast it runs. Gives its child processes."""

    def is_halted(member):
        with suppress(psutil.NoSuchProcess):
            return member.status() in (psutil.STATUS_STOPPED, psutil.STATUS_ZOMBIE)
        return True

    def caught():
        assert process.poll() is None, f"it ended too soon: {process.communicate()}"
        if not condition():
            return None
        os.killpg(process.pid, signal.SIGSTOP)
        parent = psutil.Process(process.pid)
        family = [parent, *parent.children()]
        # A parent waits unstoppably for a child that was halted before its exec, so the wait has an end.
        deadline = time.monotonic() + 2
        wait_for(lambda: all(map(is_halted, family)) or time.monotonic() > deadline)
        if all(map(is_halted, family)) and condition():
            return family
        os.killpg(process.pid, signal.SIGCONT)
        return None

    return wait_for(caught)[1:]
