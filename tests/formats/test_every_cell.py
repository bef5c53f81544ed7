"""Change one cell of a tender: the market moves, or there is a message, or the docs call it the same thing."""

import csv
import os
import warnings
from collections import Counter
from contextlib import suppress
from random import Random

import pytest
from test_as_shown import save

import tbm

ROUNDS = int(os.environ.get("TBM_CHANGES", "2"))  # for each cell, in each layout and kind of file
LONG = {
    "valuations": [
        ["requester", "tasks", "value", "required", "backups", "group"],
        ["Port", "dredge", 900, "yes", 1, ""],
        ["Port", "survey+chart", 300.5, "no", "", "spring"],
        ["Ferry", "survey", 80, "", "", ""],
    ],
    "bids": [
        ["performer", "tasks", "cost", "hours", "quantity"],
        ["Ash Marine", "dredge", 500, 8, ""],
        ["Ash Marine", "survey+chart", 120.5, 3, ""],
        ["Elm Works", "survey", 45, "", 2],
    ],
    "trust": [["performer", "task", "probability"], ["Ash Marine", "", 0.9], ["Elm Works", "survey", 0.75]],
    "limits": [
        ["performer", "count", "resource", "at_least", "at_most", "or_none"],
        ["Ash Marine", "", "hours", 2, 10, "yes"],
        ["", "performers", "", "", 2, ""],
    ],
    "fixed_costs": [["performer", "cost"], ["Elm Works", 15]],
}
BIDDERS_DOWN = {
    "valuations": [["task", "value", "required"], ["dredge", 900, "x"], ["survey", 300, ""]],
    "bids": [["performer", "dredge", "survey"], ["Ash Marine", 500, 120.5], ["Elm Works", 450, "no bid"]],
    "trust": [["performer", "dredge", "survey"], ["Ash Marine", 0.9, 0.8], ["Elm Works", 0.7, ""]],
}
BIDDERS_ACROSS = {
    "valuations": BIDDERS_DOWN["valuations"],
    "bids": [["task", "hours", "Ash Marine", "Elm Works"], ["dredge", 8, 500, 450], ["survey", 3, 120.5, "-"]],
    "limits": [["performer", "hours"], ["Ash Marine", 10], ["Elm Works", 9]],
    "reports": [["reporter", "performer", "probability"], ["Pilot", "Ash Marine", 0.9], ["Pilot", "Elm Works", 0.7]],
    "weights": [["reporter", "weight"], ["Pilot", 2]],
}
TEXTS = [
    "",
    "x",
    "no",
    "yes",
    "-",
    "n/a",
    "no bid",
    "unlimited",
    "Total",
    "note",
    "*",
    "?",
    "5%",
    "1,5",
    "2 k€",
    "=1+1",
]
FORMATS = ["0%", "0.00", "d-mmm", '0" k€"', "0 €", {"font_strikeout": True}]
YES, NO, NOTHING = {"yes", "y", "x", "1"}, {"", "no", "n", "0"}, {"", "-", "n/a", "na", "no bid", "nobid", "no-bid"}
UNSTATED = {"backups": "0", "quantity": "1", "at_least": "0", "at_most": "unlimited", "hours": "unlimited"}
NAMES = ("dredge", "survey", "Ash Marine", "Elm Works")


def changed(cell, others, random):
    text = str(cell)
    at = random.randrange(len(text) + 1)
    slips = [
        text[:at] + text[at + 1 :],
        text[:at] + random.choice("ae1.,|& ") + text[at:],
        text.upper(),
        f"{text} (k€)",
    ]
    slips.append(text[:at] + text[at : at + 2][::-1] + text[at + 2 :])
    kinds = [slips, TEXTS, [0, 1, 2, 0.5, 60, -1, 1e6], others]
    if not isinstance(cell, str):
        kinds.append([(cell, style) for style in FORMATS])
    return random.choice(random.choice(kinds))


def is_the_same(old, new, header, is_header, is_matrix):
    """By docs/formats.md."""
    if isinstance(new, tuple):  # a figure counts in full however it is rounded, and may show a currency or a share
        return new[1] in ("0.00", "0 €") or (new[1] == "0%" and (is_matrix or header in ("probability", "weight")))
    old, new = (" ".join(str(cell).split()) for cell in (old, new))
    with suppress(ValueError):
        return float(old) == float(new.replace(",", ".").replace(" ", ""))
    if old == new or (is_matrix and not old and new in NAMES):  # a row or a column of a matrix may be empty
        return True
    if is_header:  # case and a name's unit do not matter, nor what stands over the names in a matrix
        spelt = {old.lower(), new.lower().removesuffix(" (k€)").replace(" ", "_")}
        return len(spelt) == 1 or spelt == {"task", "tasks"} or (is_matrix and old in ("performer", "task"))
    if header == "tasks":
        return old == "+".join(part.strip() for part in new.replace("|", "+").replace(",", "+").split("+"))
    words = {old.lower(), new.lower()}
    if header in ("required", "or_none"):
        return words <= YES or words <= NO
    return words <= {"", UNSTATED.get(header)} or (is_matrix and words <= NOTHING) or words == {"performers"}


def outcome(folder, tables, as_workbook):
    """The market and its warnings, or None and the error."""
    for name, rows in () if as_workbook else tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return tbm.read(save(folder / "tender.xlsx", tables) if as_workbook else folder), caught
        except tbm.MarketError as error:
            return None, [error]


@pytest.mark.parametrize("as_workbook", [False, True], ids=["folder", "workbook"])
@pytest.mark.parametrize("tender", [LONG, BIDDERS_DOWN, BIDDERS_ACROSS], ids=["long", "down", "across"])
def test_no_change_passes_in_silence(tmp_path, tender, as_workbook):
    original, messages = outcome(tmp_path, tender, as_workbook)
    assert not messages
    random, seen, silent = Random(21), Counter(), []
    for name, rows in tender.items():
        is_matrix = name in ("bids", "trust", "limits") and tender is not LONG
        # Also the empty cells beside the table and below it.
        padded = [[*row, ""] for row in (*rows, [""] * len(rows[0]))]
        cells = [(number, place) for number, row in enumerate(padded) for place in range(len(row))]
        for number, place in cells * ROUNDS:
            old, copy = padded[number][place], [list(row) for row in padded]
            copy[number][place] = new = changed(old, [cell for row in rows for cell in row], random)
            if isinstance(new, tuple) and not as_workbook:
                continue
            market, messages = outcome(tmp_path, {**tender, name: copy}, as_workbook)
            verdict = "message" if messages else "moved" if market != original else "same"
            seen[verdict] += 1
            if verdict == "same" and not is_the_same(old, new, padded[0][place], not number, is_matrix):
                silent.append((name, number, place, old, new))
    assert not silent
    assert set(seen) == {"message", "moved", "same"}
