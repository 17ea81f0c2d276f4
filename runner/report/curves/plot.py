"""Draws a piecewise-linear curve to a file."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from etnam_core.files import write_file
from etnam_core.output.layout import printable

_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#555555"  # told apart with any colour vision


@dataclass(frozen=True)
class Chart:
    title: str
    across: str
    up: str
    xs: Sequence[float]
    ys: Sequence[float]
    infeasible: tuple[float, float] | None = None
    present: float | None = None


def save(chart: Chart, path: Path) -> None:
    write_file(path, drawn(chart, path.suffix[1:].lower()))


def drawn(chart: Chart, format: str) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # A name with dollar signs is text, not a formula; and a letter that the font lacks is no cause for alarm.
    with (
        rc_context({"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(figsize=(8, 5), dpi=150, layout="constrained")
        axes = figure.subplots()
        axes.plot(chart.xs, chart.ys, "o-", color=_BLUE, markersize=4, label="exact, straight between the dots")
        if chart.infeasible:
            axes.axvspan(*chart.infeasible, color=_ORANGE, alpha=0.2, linewidth=0, label="infeasible")
        if chart.present is not None:
            axes.axvline(chart.present, color=_GREY, linestyle="--", linewidth=1, label="as in the model")
        axes.set_title(_folded(chart.title, 80), loc="left")
        axes.set(xlabel=_folded(chart.across, 100), ylabel=chart.up)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,.10g}")
        axes.locator_params(axis="x", nbins=7)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        figure.legend(frameon=False, loc="outside lower center", ncols=3)
        figure.savefig(picture := io.BytesIO(), format=format)
    return picture.getvalue()


def _folded(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, max_lines=3, placeholder=" …")
