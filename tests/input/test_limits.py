"""What is too large is refused in a process with little memory and time."""

import gzip
import hashlib
import io
import json
import string
import struct
import subprocess
import sys
import zipfile
import zlib

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from etnam_core import read_model
from etnam_core.convert.target import write_model
from etnam_core.racat.warm.basis import FORMAT
from tests.support.cases import DATA, ROOT
from tests.support.files import write_folder

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps the memory with setrlimit")

MIB = 1 << 20
LETTERS = string.ascii_letters[:32].encode() * (MIB // 32)  # these unpack several times as fast as one repeated byte
# The cap on time counts the process's own CPU seconds, so that a busy machine does not trip it.
_CAPPED = """
import json, resource, sys
from pathlib import Path
from runner.processes import one_thread
one_thread()
import pyarrow.parquet, python_calamine
from etnam_core import Basis, InputError, read_model
from runner.study.plan import plan_study
pyarrow.allocate_buffer(1 << 20)  # its allocator reserves a gigabyte at first use
held = int(Path("/proc/self/status").read_text().split("VmData:")[1].split()[0]) << 10
resource.setrlimit(resource.RLIMIT_DATA, (held + (1200 << 20),) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sorted(Path(sys.argv[1]).iterdir()):
    try:
        {".toml": plan_study, ".basis": Basis.load}.get(path.suffix, read_model)(path)
        print(json.dumps([path.name, "was read"]), flush=True)
    except InputError as error:
        print(json.dumps([path.name, str(error)]), flush=True)
"""

REFUSALS = {
    "large-file": "links.csv: is more than the limit of 1,024 MiB",
    "endless": "is more than the limit of 1,024 MiB",
    "gzip-bomb": "unpacks to more than the limit of 1,024 MiB",
    "many-rows": "has 10,000,001 rows, and the limit is 10,000,000",
    "many-columns": "columns, and the limit is 16,384",
    "many-cells": "cells, and the limit is 100,000,000",
    "one-wide-row": "cells, and the limit is 100,000,000",
    "long-number": "is not a number",
    "many-parquet-rows": "has 11,000,000 rows",
    "many-modes": "5,000 commodities x 5,000 modes x 1 methods x 1 resources is more than the limit",
    "many-errors": "reading stopped here, after too many errors",
    "many-cards.deck": "cards, and the limit is 200,000",
    "zip-bomb.xlsx": "unpacks to more than the limit of 1,024 MiB",
    "zip-bomb-that-lies.xlsx": "is damaged",
    "many-rows.xlsx": "rows, and the limit is 10,000,000",
    "far-cell.xlsx": "with cell XFD1048576 the sheet spans more than the limit",
    "repeated-text.xlsx": "unpacks to more than the limit of 1,024 MiB",
    "entities.xlsx": "declares a document type",
    "large.toml": "is more than the limit of 16 MiB",
    "long-key.toml": "a dotted key has more than the limit of 20 parts (at line 2)",
    "grid.toml": "this makes 1,000,000,000,000 runs, and a study can have 1,000,000",
    "long-grid.toml": "this makes more than 10^30 runs",
    "large.basis": "is more than the limit of 4,096 MiB",
    "bomb.basis": "unpacks to more than the limit of 4,096 MiB",
}


def deflated(megabytes, megabyte=b" " * MIB):
    """A raw stream of so many megabytes, made from one block repeated."""
    packer = zlib.compressobj(9, wbits=-15)
    block = packer.compress(megabyte) + packer.flush(zlib.Z_FULL_FLUSH)
    return block * megabytes + packer.flush()


def workbooks(folder):
    write_model(read_model(DATA / "small/no-path"), folder / "sound.xlsx")
    with zipfile.ZipFile(folder / "sound.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    (folder / "sound.xlsx").unlink()
    links = "xl/worksheets/sheet2.xml"

    def packed(changed):
        out = io.BytesIO()
        with zipfile.ZipFile(out, "w") as archive:
            for name, part in ({name: part for name, part in parts.items() if name not in changed} | changed).items():
                archive.writestr(name, part)
        return bytearray(out.getvalue())

    def with_rows(rows):
        return {links: parts[links].replace(b"</sheetData>", rows + b"</sheetData>")}

    for name, size in (("zip-bomb", 3000 * MIB), ("zip-bomb-that-lies", 1000)):
        data = packed({links: deflated(3000)})
        entry = data.rindex(b"PK\x01\x02")  # the directory's last entry: its method, then its size when unpacked
        struct.pack_into("<H", data, entry + 10, zipfile.ZIP_DEFLATED)
        struct.pack_into("<I", data, entry + 24, size)
        yield name, data
    yield "far-cell", packed(with_rows(b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'))
    yield "many-rows", packed(with_rows(b"<row/>" * 10_000_000))
    strings = {"xl/sharedStrings.xml": b'<sst uniqueCount="99999999999"><si><t>%s</t></si></sst>' % (b"x" * MIB)}
    yield "repeated-text", packed(with_rows(b'<row><c t="s"><v>0</v></c></row>' * 5000) | strings)
    yield "entities", packed({links: b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'})


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    tables = {
        "large-file": "",
        "gzip-bomb": gzip.compress(LETTERS) * 3000,
        "many-rows": "from,to\n" + "A,C\n" * 10_000_001,
        "many-columns": "from,to" + "," * 20_000 + "\nA,C\n",
        "many-cells": gzip.compress(b"from,to\n") + gzip.compress(b"," * MIB) * 100,
        "one-wide-row": "from,to\n" + "A,C\n" * 20_000 + "A,C" + "," * 10_000,
        "long-number": "from,to,toll\nA,C," + "1" * 500_000 + "x",
        "many-parquet-rows": None,
    }
    for name, links in tables.items():
        write_folder(folder / name, links=links)
    pq.write_table(pa.table({"from": pa.repeat("A", 11_000_000)}), folder / "many-parquet-rows/links.parquet")
    links, demands = ("".join(f"A,C,{number},1\n" for number in range(5000)),) * 2
    write_folder(
        folder / "many-modes",
        links="from,to,mode,toll\n" + links,
        demands="origin,destination,commodity,amount\n" + demands,
    )
    tntp = {"x_net.tntp": "1 2\n" * 100_000, "x_trips.tntp": "Origin 1\n" + "9" * MIB}
    write_folder(folder / "many-errors", links=None, demands=None, **tntp)
    for name in ("large-file/links.csv", "large.toml", "large.basis"):
        with (folder / name).open("wb") as file:
            file.truncate(8 << 30)  # a hole, which takes no room
    body = zlib.compress(b"")[:2] + deflated(4200, LETTERS)
    (folder / "bomb.basis").write_bytes(b"ETNAM BASIS\n%d\n" % FORMAT + hashlib.sha256(body).digest() + body)
    (folder / "long-key.toml").write_text("\na" + """.a . "b".'c'""" * 40_000 + " = 1")
    (folder / "endless").symlink_to("/dev/zero")
    (folder / "many-cards.deck").write_text("TITLE\nMIN COST \n" + "X\n" * 300_000)
    for name, data in workbooks(folder):
        (folder / f"{name}.xlsx").write_bytes(data)
    factor = '[factors.f{}]\nchange = "links.toll"\nadd = {{ from = 0, to = 1, steps = 1000000 }}\n'
    for name, count in (("grid", 2), ("long-grid", 900)):
        model = json.dumps(str(DATA / "small/no-path"))
        (folder / f"{name}.toml").write_text(f"model = {model}\n" + "".join(map(factor.format, range(count))))
    done = subprocess.run([sys.executable, "-c", _CAPPED, folder], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stdout[-500:] + done.stderr
    return dict(map(json.loads, done.stdout.splitlines()))


@pytest.mark.slow
def test_each_is_refused_briefly_with_its_limit(refusals):
    assert refusals.keys() == REFUSALS.keys()
    for name, message in REFUSALS.items():
        assert message in refusals[name], name
        assert max(map(len, refusals[name].splitlines())) < 1000, name
