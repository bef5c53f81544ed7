import io
import os
import select
import sys
from time import monotonic, sleep

import pytest

import tbm
from tbm._common import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_bar_appears_during_its_first_step(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress.bar(3, "pivots", None):
        began = monotonic()
        while "0/3" not in terminal.getvalue() and monotonic() - began < 30:
            sleep(0.01)
    assert "0/3" in terminal.getvalue()


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_bar_appears_on_a_terminal_without_a_size(monkeypatch):
    screen, line = os.openpty()
    with open(screen, "rb", buffering=0) as shown, open(line, "w") as terminal:
        monkeypatch.setattr(sys, "stderr", terminal)
        with progress.bar(3, "pivots", True):
            assert select.select([shown], [], [], 5)[0]
            assert b"0/3" in shown.read(1000)


def test_payments_show_a_bar_on_a_terminal_only(monkeypatch, market):
    monkeypatch.setattr(progress, "DELAY", 0)
    for stream in (Terminal(), io.StringIO()):
        monkeypatch.setattr(sys, "stderr", stream)
        tbm.payments(market, tbm.solve(market))
        assert ("pivots" in stream.getvalue()) == stream.isatty()


def test_the_search_line_shows_a_loss_and_the_lack_of_an_allocation(monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 0)
    for welfare, expected in ((-100.0, "gap 10.00%"), (-float("inf"), "no allocation yet  bound -90")):
        monkeypatch.setattr(sys, "stderr", terminal := Terminal())
        with progress.search_line() as show:
            show(welfare, -90.0)
        assert expected in terminal.getvalue()
