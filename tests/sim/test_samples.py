from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from terminal.files.exchange.reference import load_reference
from terminal.marketdata.price_files import FILES, PriceFile
from terminal.model.quotes import Quote
from terminal.refdata.rules import load_market
from terminal.refdata.securities import Investor, Member
from terminal.sim.demo.reference_files import usual_security, write_samples

DAY = date(2026, 12, 24)
QUOTES = [
    Quote(name, title, kind, close, close, ((close, 10**8),), (), None, DAY, 93000000, "continuous")
    for name, title, kind, close in [
        ("510300.SH", "300ETF", "fund", 400_000),
        ("600000.SH", "浦发银行", "share", 1_000_000),
        ("019547.SH", "16国债19", "bond", 10_012_500),
        ("204001.SH", "GC001", "repo", 185_000),
        ("000001.SZ", "A&B", "share", 1_153_000),
        ("102001.SZ", "国债2001", "bond", 10_100_000),
        ("131810.SZ", "R-001", "repo", 180_000),
    ]
]


def test_the_samples_read_back_as_they_were_given(tmp_path):
    given = {q.security: usual_security(q, DAY, load_market()) for q in QUOTES}
    given["019547.SH"] = replace(given["019547.SH"], sell_step=10**6, frequency=2)
    for name in ("019547.SH", "102001.SZ"):
        given[name] = replace(
            given[name], government=True, coupon=Decimal("3.27"), maturity=date(2046, 8, 22),
            accrued=Decimal("1.11986301"), accrued_date=DAY, conversion_ratio=Decimal("0.98"),
        )  # fmt: skip
    member = Member("000007", "甲证券", (Investor("3600000001", "自营", "01"),), {"00000701": "一"})
    write_samples(tmp_path, DAY, QUOTES, [given["019547.SH"], given["102001.SZ"]], [member])

    reference = load_reference(tmp_path, DAY)
    assert {check.state for check in reference.checklist} == {"loaded"}
    given["000001.SZ"] = replace(given["000001.SZ"], minimum=0)  # SZSE states none for shares
    assert reference.securities == given
    assert reference.counterparties == {"000007": member}
    read = [q for name in FILES for q in PriceFile(tmp_path / name, load_market()).poll()]
    assert {replace(q, feed="") for q in read} == set(QUOTES[:4])


def test_a_sample_snapshot_has_the_real_ones_widths_and_a_true_checksum(tmp_path, shared_data):
    write_samples(tmp_path, DAY, [replace(QUOTES[0], name="a沪深三百基金")])
    ours = (tmp_path / "mktdt00.txt").read_bytes()
    real = (shared_data / "market/mktdt00_20221208_trimmed.txt").read_bytes().splitlines()
    for line, model in zip(ours.splitlines(), (real[0], *real[-2:]), strict=True):
        assert list(map(len, line.split(b"|")[:-1])) == list(map(len, model.split(b"|")[:-1]))
    assert int(ours[-4:]) == sum(ours[:-4]) % 256
