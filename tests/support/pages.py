"""Makes reports, and reads them without a browser."""

import html
import json
import re
from itertools import repeat

import numpy as np
import pyarrow as pa

from runner.report.source import Part, Source
from runner.results.effects.outcomes import rows_of
from tests.support.studies import etnam, run_here, write_study


def report(folder, *options):
    done = etnam("report", folder / "store", "--out", folder / "page.html", *options)
    assert done.exit_code == 0, done.output
    return folder / "page.html"


def report_on(folder, text, model=None, **files):
    run_here(write_study(folder, text, model, **files), folder / "store")
    return report(folder)


def text_of(path, section=None):
    """The words of the page, or of its sections with this class or id."""
    markup = re.sub(r"<(script|style)\b.*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    if section:
        markup = " ".join(re.findall(rf'<section \w+="{section}">(.*?)</section>', markup, flags=re.DOTALL))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text(encoding="utf-8"))[1])


def with_one_plan(ledger, solution, runs_a_part=1):
    """A dictated study, each of whose runs has the tables of `solution`."""

    def part(runs):
        def read(name):
            table = solution.tables[name]
            return pa.concat_tables(repeat(table, len(runs))), np.repeat(runs, len(table))

        return Part(runs, read)

    count = len(ledger.study.run_ids)
    starts = range(0, count, runs_a_part)
    return Source(
        ledger.study,
        solution.model,
        rows_of(ledger),
        lambda: (part(list(range(start, min(start + runs_a_part, count)))) for start in starts),
    )
