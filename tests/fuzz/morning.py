"""What is read before the first order: a profile, the reference files and the snapshots."""

import csv
import tempfile
from contextlib import suppress
from datetime import date, time
from decimal import Decimal
from functools import cache
from pathlib import Path

import msgspec
import tomlkit
from msgspec.structs import replace

import resources
from terminal.book import records
from terminal.files.exchange.reference import load_reference
from terminal.files.imports.bond_terms import read_bond_terms
from terminal.files.profiles.draft import ProfileDraft
from terminal.files.profiles.loading import load_profile, sample_folder
from terminal.marketdata import price_files
from terminal.profile import Account, Gateway, Limits
from terminal.refdata import bonds
from terminal.refdata.bands import price_band
from terminal.refdata.calendar import moment_on
from terminal.refdata.search import SecuritySearch
from terminal.refdata.securities import Reference
from terminal.refdata.traders import TraderDirectory
from terminal.risk.throttle import Throttle
from terminal.sim.demo.sample_day import write_sample_day
from terminal.text import InputError
from terminal.venues.common.events import Logon
from terminal.venues.registry import venue_of
from terminal.venues.sse_ezda.session import EzdaSession
from tests.book.desk import PROFILE, TODAY
from tests.fuzz import mutations
from tests.fuzz.checks import Day, is_explained
from tests.fuzz.tables import examples, spoilt_file
from tests.support.rows import build
from tests.venues.line import LOGON_MOMENT

_LIMITS = {
    "max_order_face": 500_000_000, "max_day_amount": 5_000_000_000, "max_order_amount": 10**9,
    "restricted": ["019548.SH"], "max_counterparty_amount": 10**9, "min_haircut": 5,
    "counterparty_amounts": {"456+000002": 10**8}, "max_price_distance": "2.5",
    "min_repo_rate": "0.5", "max_repo_rate": 9, "repeat_seconds": 10, "check_self_cross": True,
}  # fmt: skip
_MARKET = {
    "face_per_lot": {"SSE": 1000, "SZSE": 100}, "closed_days": [date(2026, 12, 25)],
    "kinds": {"bond": {"tick": "0.001", "step": 1000, "unit": "face", "family": "bond"},
              "repo": {"tick": "0.005", "maximum": 10**10, "multiplier": 1, "price_below": 100}},
    "prefixes": {"SSE": {"019": "bond"}}, "repo": {"204001.SH": {"name": "GC001", "days": 1}},
    "convertible_business": {"SSE": "sse:1"}, "bands": {"other_bond": 20},
    "reject_codes": {"SSE": {"5009": "closed"}}, "repurchase_price_decimals": 3,
}  # fmt: skip
_DESK = {
    "addresses": ["127.0.0.1:4222"], "name": "engine", "password": "x", "listen": "127.0.0.1:4222",
    "user": [{"name": "li", "role": "trader", "accounts": ["prop-sh"], "limits": _LIMITS}],
}  # fmt: skip
_VALUES = (
    0, 1, -1, 7, 2**31, 2**63, 2**64, 10**40, 0.1, 1e308, float("nan"), float("inf"), True,
    date(1, 1, 1), date(9999, 12, 31), time(1),
)  # fmt: skip
_NAMES = (*Gateway.__struct_fields__, *Account.__struct_fields__, *Limits.__struct_fields__)
_BUSY = ("sse:1", "sse:2", "szse:410", "szse:020", "szse:010", "sse:1142", "szse:300")


def _setting(random, old):
    if isinstance(old, str) != (random.random() < 0.1):
        return mutations.word(random, str(old)).encode(errors="replace").decode()
    return random.choice(_VALUES)


def profile(random, folder):
    """One that loads can log on, and judge an order."""
    table = resources.read_table("demo/profile.toml") | {"data_dir": "data", "trade_date": TODAY}
    table |= {"limits": _LIMITS, "soft_limits": _LIMITS, "market": _MARKET, "desk": _DESK}
    name = random.choice(("", "gateway", "account", "limits", "files", "market", "market", "desk"))
    if name:
        table[name] = mutations.tree(random, table[name], _setting, _NAMES)
    else:
        top = {key: value for key, value in table.items() if not isinstance(value, dict | list)}
        table = {key: table[key] for key in table if key not in top}
        table |= mutations.tree(random, top, _setting, ("resend", "soft_limits"))
    text = "".join(f"{_toml(key)} = {_toml(value)}\n" for key, value in table.items())
    text = mutations.text(random, text) if random.random() < 0.1 else text
    (path := folder / "profile.toml").write_bytes(mutations.saved(random, text))
    loaded = load_profile(str(path))
    try:
        _use(loaded, path, random)
    except InputError as error:
        raise AssertionError("it loaded, and is refused later") from error


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return tomlkit.item(value).as_string()


def _use(loaded, path, random):
    assert loaded.digest
    if random.random() < 0.1:
        ProfileDraft(path)
    for gateway in loaded.gateways:
        Throttle(gateway.messages_per_second).delay(0, cancel=False)
        if gateway.platform == "sse-fixed-income":
            EzdaSession(gateway, None, 0).tick(0)
        else:
            venue_of(gateway.platform).session(gateway, Logon(LOGON_MOMENT, "", set()), 0)
    rows = [row for row in examples() if row["business"] in _BUSY]
    _send([*rows, random.choice(examples())], loaded)


def _send(rows, used, described=()):
    day = Day(used)
    day.enter(records.SecurityDefinitions(list(described)))
    for number, row in enumerate(rows):
        with suppress(InputError):
            day.request(build(row, used, day.book.context(day.book.master)), f"A{number:09d}")
    day.shown()


@cache
def _samples():
    with tempfile.TemporaryDirectory() as name:
        own = replace(PROFILE, data_dir=name)
        write_sample_day(own, TODAY)
        files = {path.name: path.read_bytes() for path in sorted(sample_folder(own).iterdir())}
    files["errinfo1224.xml"] = b"<a><b><ErrCode>10001</ErrCode><ErrDesc>no</ErrDesc></b></a>"
    files["fjy20261224.txt"] = (
        b"R0001|732999|new|601999|new|IN|20261224|20261224|1000|1000|9000|12.50000\n"
    )
    return files


def _write_spoilt(random, folder: Path, name):
    data = _samples()[name]
    encoding = "utf-8" if name.endswith(("xml", "tsv")) else "latin-1"
    if random.random() < 0.15:
        data = mutations.raw(random, data)
    else:
        text = data.decode(encoding)
        for _ in range(random.choice((1, 10))):  # each spoils one record of many
            text = _element(random, text) if name.endswith("xml") else _field(random, text)
        data = text.encode(encoding, "replace")
    (folder / name).write_bytes(data)


def _field(random, text):
    return mutations.text(random, text, in_width=True)


def _element(random, text):
    at = text.find("</", random.randrange(len(text) + 1))
    start = text.rfind(">", 0, at) + 1
    if at < 0 or random.random() < 0.03:
        return mutations.text(random, text)
    return text[:start] + mutations.word(random, text[start:at]) + text[at:]


def reference(random, folder, only=""):
    """It raises nothing, and whatever it loads can be priced, stored and traded."""
    names = [name for name in _samples() if name not in (*price_files.FILES, "opening.csv")]
    for old in folder.iterdir():
        old.unlink()
    name = random.choice([name for name in names if name.startswith(only)])
    if name.startswith("cashauction"):  # whose limits are worked out from the closes in this one
        _write_spoilt(random, folder, "securities_20261224.xml")
    _write_spoilt(random, folder, name)
    used = replace(PROFILE)
    loaded = load_reference(folder, TODAY, used.market)
    faults = [check.cause for check in loaded.checklist if check.state == "damaged"]
    with suppress(OverflowError):  # then it is not cached
        msgspec.msgpack.decode(msgspec.msgpack.encode(loaded), type=Reference)
    listed = list(loaded.securities.values())
    SecuritySearch((each.security, each.name) for each in listed).find("01")
    TraderDirectory(loaded.traders)
    for each in listed:
        bonds.accrued(each, TODAY)
        if each.coupon and random.random() < 0.1:
            bonds.yield_from_price(each, each.coupon + 99, TODAY)
            bonds.price_from_yield(each, each.coupon, TODAY)
        if kind := used.market.kinds.get(each.kind):
            price_band(each, kind, None, "continuous")
    _send([row for row in examples() if row["business"] in _BUSY], used)
    if faults:
        is_explained(faults)
    return not faults


@cache
def _listed():
    with tempfile.TemporaryDirectory() as name:
        for file, data in _samples().items():
            (Path(name) / file).write_bytes(data)
        (terms := Path(name) / "bond_terms.csv").unlink()
        rows = csv.DictReader(_samples()[terms.name].decode("utf-8-sig").splitlines())
        return load_reference(Path(name), TODAY).securities, list(rows)


def bond_terms(random, folder):
    """It raises nothing, and every bond that it completes can be priced and stored."""
    listed, rows = _listed()
    named = random.choice(rows)["security"]
    own = [row for row in rows if row["security"] == named]
    path = spoilt_file(random, folder, own, ("付息频率", "回售日", "repaid", "call_date"))
    found, check = read_bond_terms(path, listed, TODAY)
    msgspec.msgpack.encode(found)
    for each in found.values():
        bonds.accrued(each, TODAY)
        bonds.payments(each, TODAY)
        bonds.sensitivity(each, Decimal(99), TODAY)
        bonds.price_from_yield(each, Decimal(2), TODAY)
    if check.cause:
        is_explained([check.cause])
    return not check.cause


def snapshot(random, folder):
    """One file is spoilt, and half the time only in its digits, which keeps its lines readable."""
    for name in price_files.FILES:
        (folder / name).write_bytes(_samples()[name])
    spoilt = random.choice(price_files.FILES)
    if random.random() < 0.5:
        _write_spoilt(random, folder, spoilt)
    else:
        (folder / spoilt).write_bytes(mutations.digits(random, _samples()[spoilt]))
    files = [price_files.PriceFile(folder / name, PROFILE.market) for name in price_files.FILES]
    quotes = [quote for file in files for quote in file.poll()]
    msgspec.msgpack.encode(quotes)
    for quote in quotes:
        assert quote.day is None or moment_on(quote.day, quote.time).date() == quote.day
        price_band(None, PROFILE.market.kinds[quote.kind], quote, "")
    if problems := [file.problem for file in files if file.problem]:
        is_explained(problems)
    return not problems
