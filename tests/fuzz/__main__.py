"""python -m tests.fuzz [--seconds S | --cases N] [--seed N] [TARGET…]: see docs/faults.md."""

import argparse
import json
import os
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from functools import partial
from itertools import count
from pathlib import Path
from random import Random

from terminal.text import InputError
from terminal.wire.layout import WireError
from tests.fuzz import binary, day_end, feeds, fixt, morning, replay, step, tables
from tests.fuzz.checks import LONGEST_ERROR, is_explained

CPU_SECONDS = 5  # for one input. Not the wall's time, which a busy machine would stretch
MEGABYTES = 512  # for the whole process
# Each takes a Random and a folder. It refuses its input by raising, or by returning False.
TARGETS = {
    "sse-codec": partial(binary.codec, "sse"),
    "szse-codec": partial(binary.codec, "szse"),
    "step-codec": step.codec,
    "fixt-codec": fixt.codec,
    "sse-session": partial(binary.session, "SSE"),
    "szse-session": partial(binary.session, "SZSE"),
    "step-session": step.session,
    "fixt-session": fixt.session,
    "sse-md-codec": partial(feeds.codec, "SSE"),
    "szse-md-codec": partial(feeds.codec, "SZSE"),
    "sse-md-session": partial(feeds.session, "SSE"),
    "szse-md-session": partial(feeds.session, "SZSE"),
    **{f"basket-{form}": partial(tables.basket, form) for form in tables.BASKET_FORMS},
    "opening": tables.opening,
    "trades": tables.trades,
    "contracts": tables.contracts,
    "counterparties": tables.counterparties,
    "valuations": day_end.valuations,
    "bond-terms": morning.bond_terms,
    "repo-line": tables.repo_line,
    "clearing": day_end.clearing,
    "closing": day_end.closing,
    "reference": morning.reference,
    "sse-internet-files": partial(morning.reference, only=("products", "bondtrdrs")),
    "snapshot": morning.snapshot,
    "profile": morning.profile,
    "replay": replay.asked_between_records,
    "limited-user": replay.limited_user,
}


class OutOfTime(BaseException):
    """Not an Exception, which a parser might take for a bad file."""


def _out_of_time(*_):
    raise OutOfTime(f"more than {CPU_SECONDS} s")


def _peak_megabytes():
    if sys.platform == "linux":  # where ru_maxrss starts at the parent's
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) // 2**10
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // unit


def attempt(target, seed, folder):
    before = _peak_megabytes()
    signal.signal(signal.SIGPROF, _out_of_time)
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    try:
        accepted = target(Random(seed), folder) is not False
    except InputError as error:
        is_explained(error.problems)
        accepted = False
    except WireError as error:
        assert 0 < len(str(error).encode()) < LONGEST_ERROR
        accepted = False
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    assert _peak_megabytes() <= max(before, MEGABYTES), f"more than {MEGABYTES} MB"
    return "accepted" if accepted else "refused"


def run(name, target, seeds, seconds, folder):
    """Faults that were raised at the same line are shown once."""
    counts, places, began = Counter(accepted=0, refused=0, faults=0), set(), time.process_time()
    for seed in seeds:
        try:
            counts[attempt(target, seed, folder)] += 1
        except (Exception, OutOfTime) as error:
            counts["faults"] += 1
            last = traceback.extract_tb(error.__traceback__)[-1]
            if (place := (type(error), last.filename, last.lineno)) not in places:
                places.add(place)
                trace = "".join(traceback.format_exception(error, limit=-6))[-2500:]
                again = f"python -m tests.fuzz {name} --seed {seed} --cases 1"
                print(again, trace, sep="\n", file=sys.stderr)
        if seconds and time.process_time() - began > seconds:
            break
    spent = round(time.process_time() - began, 1)
    return {"target": name, **counts, "cpu_seconds": spent, "peak_megabytes": _peak_megabytes()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seed", type=int, default=0, help="of the first input")
    parser.add_argument("--seconds", type=float, default=15, help="of CPU, for each target")
    parser.add_argument("--cases", type=int, help="for each target, in place of --seconds")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"no such target: {unknown.pop()}")
    if sys.platform == "linux":  # so that a runaway input fails, and not the machine
        resource.setrlimit(resource.RLIMIT_DATA, (4 * MEGABYTES * 2**20,) * 2)
    faults = 0
    for name in options.targets or TARGETS:
        first, cases = options.seed, options.cases
        seeds = range(first, first + cases) if cases else count(first)
        with tempfile.TemporaryDirectory() as folder:
            os.environ["HUSHEN_HOME"] = f"{folder}/home"
            found = run(name, TARGETS[name], seeds, 0 if cases else options.seconds, Path(folder))
        faults += found["faults"]
        print(json.dumps(found), flush=True)
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
