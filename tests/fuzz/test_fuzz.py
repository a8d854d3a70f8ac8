"""The first inputs of every target, in a process of their own, which bears the caps."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("resource", reason="neither Windows nor Wine has rlimits, which are the caps")

GROUPS = {
    "sse-codec szse-codec": 2000,
    "sse-md-codec szse-md-codec sse-md-session szse-md-session": 500,
    "step-codec trades counterparties basket-csv basket-jsonl basket-pasted opening": 200,
    "sse-session szse-session step-session basket-xlsx contracts profile reference snapshot": 60,
    "fixt-codec fixt-session sse-internet-files": 12,
    "valuations bond-terms repo-line clearing closing": 25,
}
PLANTED = """
import sys
from terminal.text import refuse
from tests.fuzz import __main__ as fuzz

def planted(random, folder):
    {}

fuzz.CPU_SECONDS, fuzz.MEGABYTES, fuzz.TARGETS["planted"] = 1, 200, planted
sys.argv = ["fuzz", "planted", "--seed", "7", "--cases", "1"]
fuzz.main()
"""


def python(*arguments):
    command, root = [sys.executable, *arguments], Path(__file__).parents[2]
    return subprocess.run(command, capture_output=True, text=True, cwd=root, check=False)


@pytest.mark.timeout(600)
@pytest.mark.parametrize(("targets", "cases"), GROUPS.items())
def test_each_input_gets_a_result_or_a_clear_error(targets, cases):
    result = python("-m", "tests.fuzz", *targets.split(), "--cases", str(cases))
    assert result.returncode == 0, result.stderr
    counts = [json.loads(line) for line in result.stdout.splitlines()]
    assert [each["target"] for each in counts] == targets.split()
    assert all(each["accepted"] and each["refused"] for each in counts), counts


def test_no_target_is_left_out():
    from tests.fuzz.__main__ import TARGETS

    assert sorted(" ".join(GROUPS).split()) == sorted(TARGETS.keys() - {"replay", "limited-user"})


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ("raise refuse('order.bad_date')", "KeyError"),  # its phrase has a blank left
        ("while True: pass", "OutOfTime"),
        ("b'x' * 2**28", "more than 200 MB"),
    ],
)
def test_a_planted_fault_is_caught_and_its_seed_printed(fault, named):
    result = python("-c", PLANTED.format(fault))
    assert (result.returncode, json.loads(result.stdout)["faults"]) == (1, 1)
    assert "planted --seed 7 --cases 1" in result.stderr
    assert named in result.stderr
