"""The manual's links lead somewhere, and it names every command and option."""

import re

import pytest

from runner.cli import main
from tests.support.cases import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)$", prose(page))
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def leads_somewhere(page, link):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    links = re.findall(r'(?:\]\(|src=")([^)"]+)', prose(page))
    assert [link for link in links if "://" not in link and not leads_somewhere(page, link)] == []


def test_the_readme_lists_every_page_once():
    listed = re.findall(r"(?m)^\| \[.*?\]\((.*?)\)", prose(PAGES[0]))
    assert sorted(listed) == sorted(page.relative_to(ROOT).as_posix() for page in PAGES[1:])


@pytest.mark.parametrize("name", main.commands)
def test_every_option_is_in_the_section_on_its_command(name):
    text = prose(ROOT / "docs/commands.md").partition(f"\n## {name}\n")[2].partition("\n## ")[0]
    assert text
    text += prose(ROOT / "docs/curves.md") if name == "curve" else ""
    options = {max(option.opts, key=len) for option in main.get_command(None, name).params}
    assert {option for option in options if option.startswith("--")} - set(re.findall(r"--[a-z-]+", text)) == set()
