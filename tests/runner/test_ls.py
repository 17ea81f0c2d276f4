"""`etnam ls`."""

import json
import time
from datetime import datetime

from runner.store import open_store
from runner.store.record import Lease, block_name, cancel
from tests.support.studies import etnam, run_here, stored, tons, write_study


def listed(root):
    result = etnam("ls", root, "--json")
    assert result.exit_code == 0, result.output
    return {store["path"]: store for store in json.loads(result.stdout)}


def test_every_state_at_any_depth(tmp_path):
    path, root = write_study(tmp_path, 'name = "a\\u001bb"\n' + tons([10, 15])), tmp_path / "out"
    run_here(path, root / "done")
    stored(path, root / "done/inner")
    store, study = stored(path, root / "the team/ü/busy")
    Lease.take(store, block_name(study.id, 0))
    cancel(stored(path, root / "cancelled")[0], study.id)
    stored(path, root / "damaged")[0].put(f"record/studies/{study.id}.json", b"{")
    stored(path, root / "marker")[0].put("etnam-store.json", b"[")
    stored(path, root / "newer")[0].put("etnam-store.json", b'{"format": 3}')
    open_store(root / "empty").put("etnam-store.json", b'{"format": 1}')
    (root / "other/record").mkdir(parents=True)
    (root / "other/loop").symlink_to(root)
    before = {file: file.stat().st_mtime_ns for file in root.rglob("*")}

    found = listed(root)
    assert {name: store["state"] for name, store in found.items()} == {
        "cancelled": "cancelled",
        "damaged": "unreadable",
        "done": "finished",
        "done/inner": "unfinished",
        "empty": "empty",
        "marker": "unreadable",
        "newer": "newer",
        "the team/ü/busy": "running",
    }
    done = found["done"]
    assert (done["store"], done["total"], done["counts"]["optimal"]) == (str(root / "done"), 2, 2)
    assert done["bytes"] == sum(file.stat().st_size for file in root.glob("done/re*/**/*") if file.is_file())
    assert abs(datetime.fromisoformat(done["last_activity"]).timestamp() - time.time()) < 600
    assert "upgrade etnam" in found["newer"]["problem"]
    assert len({tuple(store) for store in found.values()}) == 1
    text = etnam("ls", root).stdout
    assert len(text.splitlines()) == 1 + len(found)
    assert "2 optimal" in text
    assert "\x1b" not in text
    assert before == {file: file.stat().st_mtime_ns for file in root.rglob("*")}
    assert list(listed(root / "done")) == [".", "inner"]


def test_a_root_with_no_store(tmp_path):
    assert listed(tmp_path) == {}
    assert etnam("ls", tmp_path).stdout == f"No store in {tmp_path}\n"
    missing = etnam("ls", tmp_path / "nowhere")
    assert missing.exit_code == 2
    assert "there is no such folder" in missing.stderr


def test_an_s3_prefix(tmp_path, s3_url):
    path = write_study(tmp_path, tons([10, 15]))
    run_here(path, f"{s3_url}/one")
    stored(path, f"{s3_url}/a tëam/50%/two")
    stored(path, f"{s3_url}-beside")
    found = listed(s3_url)
    assert {name: store["state"] for name, store in found.items()} == {
        "a tëam/50%/two": "unfinished",
        "one": "finished",
    }
    assert found["one"]["store"] == f"{s3_url}/one"
    assert found["one"]["bytes"] > found["a tëam/50%/two"]["bytes"] > 0
