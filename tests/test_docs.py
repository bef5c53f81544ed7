"""The code in the docs runs, and prints what the docs say that it prints."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from samples import ROOT

import tbm
from tbm._cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def blocks(page, language):
    return [text for kind, text in BLOCK.findall(page.read_text("utf-8")) if kind == language]


def ids(page):
    return page.name


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=ids)
def test_python_blocks(page, folder):
    """A page's blocks are one program. A comment that starts with an arrow is a line of its output."""
    (folder / "page.py").write_text(program := "\n".join(blocks(page, "python")), "utf-8")
    printed = subprocess.check_output([sys.executable, "page.py"], text=True).splitlines()
    assert printed
    assert set(re.findall(r"# -> (.*)", program)) <= set(printed)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=ids)
def test_console_blocks(page, folder, capsys):
    for session in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        command, *shown = session.splitlines()
        command, _, target = command.partition(" > ")
        assert main(shlex.split(command)[1:]) == 0
        printed = capsys.readouterr().out
        if target:
            (folder / target).write_text(printed)
        assert set(shown) - {"..."} <= set(printed.splitlines())


def test_the_files_in_the_page_of_formats(tmp_path):
    page = ROOT / "docs" / "formats.md"
    data, saved = map(json.loads, blocks(page, "json"))
    market = tbm.Market.from_dict(data)
    assert (saved["market"], tbm.verify(market, saved)) == (
        market.fingerprint,
        pytest.approx(tbm.solve(market).welfare),
    )
    (tmp_path / "valuations.csv").write_text("task,value\nscan,9\nreport,9\n")
    for text, costs in zip(blocks(page, "text"), ([1200, 700], [1300, 700, 1850, 900]), strict=True):
        (tmp_path / "bids.csv").write_text(text)
        assert tbm.read(tmp_path).costs.tolist() == costs


@pytest.mark.parametrize("page", PAGES, ids=ids)
def test_links_lead_somewhere(page):
    assert not [
        link for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")) if not (page.parent / link).exists()
    ]
