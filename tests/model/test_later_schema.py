"""A new column or table is one entry in the schema. The cases need a process whose schema has more entries."""

import os
import subprocess
import sys
from pathlib import Path

from etnam_core.model import digest, to_bytes
from tests.support.building import build_model


def test_a_schema_with_more_entries_keeps_what_was_stored(tmp_path):
    links = {"from": ["1"], "to": ["2"], "clearance": ["low"], "districts": ["north"]}
    demands = {"destination": ["2"], "amount": [5], "bonus": ["7"]}
    model = build_model({"links": links, "demands": demands, "supplies": {"node": ["1"]}})
    (stored := tmp_path / digest(model)).write_bytes(to_bytes(model))
    cases = Path(__file__).with_name("later_schema_cases.py")
    command = [sys.executable, "-m", "pytest", "-q", "-p", "tests.support.later_schema", str(cases)]
    env = os.environ | {"STORED_MODEL": str(stored)}
    done = subprocess.run(command, cwd=cases.parents[2], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
