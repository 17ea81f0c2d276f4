"""A solution in a notebook: the summary of `etnam solve`, with its warnings."""

from collections.abc import Sequence

from etnam_core.errors import Problem
from etnam_core.notebook.markup import report_html, text, view, warning_list
from etnam_core.output.overview_report import overview
from etnam_core.output.subject import Subject


def solution_html(subject: Subject, warnings: Sequence[Problem]) -> str:
    lines, headline = list(overview(subject)), list(subject.headline())
    return view(
        *(text(line, bold=True) for line in headline),
        warning_list(warnings),
        report_html(lines[len(headline) :]),
        text(f"In .tables: {', '.join(subject.tables)}"),
    )
