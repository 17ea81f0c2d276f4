"""The report: one HTML file that needs nothing else to open."""

from ..source import WITH_PLAN, Source, of_solution, of_store
from .geography import outline_for
from .render import render_page, save_page, write_page
