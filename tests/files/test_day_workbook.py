"""The workbook of a day on which every business traded."""

import re
import shutil
from pathlib import Path

import openpyxl
import pytest

from tests.support.commands import invoke

DAY = Path(__file__).parents[1] / "fixtures" / "0.1.0"
NAMES = re.compile(r"\b(prop|sh|sz)-[a-z-]+|\b(trader|boss)\b")  # the profile's own


@pytest.fixture
def close(tmp_path):
    profile = Path(shutil.copytree(DAY, tmp_path / "day"), "desk.toml")
    return lambda *options: invoke("close", "--profile", profile, "--date", "2026-12-23", *options)


def texts(path):
    for sheet in openpyxl.load_workbook(path):
        headings = next(sheet.values)
        for row in sheet.values:
            for heading, cell in zip(headings, row, strict=True):
                if isinstance(cell, str):
                    yield sheet.title, heading, NAMES.sub("", cell)


@pytest.mark.parametrize(
    ("language", "foreign"),
    [("zh", r'[a-z]{2,}|[{"]'), ("en", r'[a-z]_[a-z]|[{"]|szse:|[a-z][A-Z]')],
)
def test_no_key_or_json_is_left_and_its_fills_are_read_back(close, tmp_path, language, foreign):
    close("--output", path := tmp_path / "day.xlsx", "--lang", language)
    assert {found for found in texts(path) if re.search(foreign, found[2])} == set()
    assert close("--trades", path).lines[0]["breaks"] == "0"


def test_a_day_without_fills_exports_the_same_headings(tmp_path):
    profile = Path(shutil.copytree(DAY.with_name("0.2.0"), tmp_path / "day"), "desk.toml")
    export = "export", "fills", "--profile", profile, "--format", "csv", "--date"
    busy, idle = (invoke(*export, day).output.splitlines() for day in ("20261222", "20261223"))
    assert (len(busy), idle) == (69, busy[:1])


def test_a_figure_that_the_window_does_not_know_is_not_zero(close, tmp_path):
    close("--output", path := tmp_path / "day.xlsx", "--lang", "en")
    sheets = openpyxl.load_workbook(path)
    headings, *rows = sheets["Maturities"].values
    due = {row[2]: dict(zip(headings, row, strict=True)) for row in rows}
    assert (due["Securities lending"]["Cash due"], due["Agreed buy-back"]["Rate"]) == (None, None)
    headings, *rows = sheets["Averages"].values
    assert 0 not in [row[headings.index("Average price")] for row in rows]
