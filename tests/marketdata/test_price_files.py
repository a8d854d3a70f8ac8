import shutil
from datetime import date, datetime

import pytest

from terminal.files import text_files
from terminal.marketdata.price_files import PriceFile
from terminal.model.numbers import QUANTITY
from terminal.model.quotes import Quote
from terminal.refdata.calendar import BEIJING, moment_on
from terminal.refdata.rules import load_market


def record(code, last, close="0.000"):
    """IS124 3.3."""
    prices = "".join(f"|{price:>11}" for price in ("100.000", *[last] * 4, close))
    depth = f"|{'100.120':>11}|{300:12}|{'100.130':>11}|{100:12}" + f"|{'0.000':>11}|{0:12}" * 8
    return (
        f"MD201|{code}|東方国债|{2000:16}|{'0.00':>16}{prices}{depth}|T111    |10:31:07.120|new\n"
    )


def snapshot(*records, day="20261224"):
    header = f"HEADER|XBTP1.00|         0|    2|        |XSHG01|{day}-10:31:09.000|0|T100    \n"
    return "".join([header, *records, "TRAILER|000\n"]).encode("gbk")


FIRST = snapshot(record("019547", "100.125"), record("019548", "99.860"))
SECOND = snapshot(record("019547", "100.125"), record("019548", "99.870"))


@pytest.fixture
def file(tmp_path):
    return PriceFile(tmp_path / "mktdt02.txt", load_market())


@pytest.fixture
def after(file):
    def after(data):
        file.path.write_bytes(data)
        return file.poll()

    return after


def test_a_bond_is_quoted_in_face_with_its_own_time(after, file):
    quote = after(FIRST)[0]
    assert quote == Quote(
        "019547.SH", "東方国债", "bond", 10_000_000, 10_012_500,
        ((10_012_000, 300_000 * QUANTITY),), ((10_013_000, 100_000 * QUANTITY),),
        None, date(2026, 12, 24), 103107120, "continuous", 2_000_000 * QUANTITY, "mktdt02.txt",
    )  # fmt: skip
    assert moment_on(quote.day, quote.time) == datetime(2026, 12, 24, 10, 31, 7, 120_000, BEIJING)
    assert (file.made, file.problem) == (datetime(2026, 12, 24, 10, 31, 9, 0, BEIJING), None)


@pytest.mark.parametrize(("stated", "close"), [("100.110", 10_011_000), ("0.000", 0), ("", 0)])
def test_the_closing_price_is_read_as_from_a_feed(after, stated, close):
    """IS124 3.3, field 11. Positions are marked at it, and a bond's need not be its last trade."""
    (quote,) = after(snapshot(record("019547", "100.125", stated)))
    assert (quote.last, quote.close) == (10_012_500, close)


def test_a_missing_file_is_a_problem(file):
    assert file.poll() == []
    assert "mktdt02.txt" in file.problem.text()


def test_line_ends_and_padding_do_not_matter(after):
    assert len(after(FIRST.replace(b"|new", b"").replace(b"\n", b"  \r\n"))) == 2


def test_only_what_changed_comes_until_the_day_does(after):
    assert len(after(FIRST)) == 2
    assert [(q.security, q.last) for q in after(SECOND)] == [("019548.SH", 9_987_000)]
    assert len(after(SECOND.replace(b"20261224", b"20261225"))) == 2


def test_a_file_at_rest_is_not_read(after, file, monkeypatch):
    after(FIRST)
    file.poll()
    read, read_bytes = [], text_files.read_bytes
    monkeypatch.setattr(text_files, "read_bytes", lambda p, n: read.append(p) or read_bytes(p, n))
    assert file.poll() == []
    assert read == []


def test_a_file_cut_at_any_byte_changes_nothing(after, file):
    after(FIRST)
    for length in range(len(SECOND) - 1):
        assert after(SECOND[:length]) == []
    assert "being written" in file.problem.text()
    assert [quote.security for quote in after(SECOND)] == ["019548.SH"]


def test_a_damaged_record_is_left_and_the_others_are_read(after, file):
    assert [q.security for q in after(FIRST.replace(b"100.125", b"100\0\0\0\0"))] == ["019548.SH"]
    assert file.problem.row == 2


def test_a_record_that_changes_under_the_reader_waits(after, monkeypatch):
    readings = iter([FIRST, SECOND])
    monkeypatch.setattr(text_files, "read_bytes", lambda *_: next(readings))
    assert [quote.security for quote in after(FIRST)] == ["019547.SH"]


def test_a_real_snapshot_loads_though_its_count_and_checksum_are_off(shared_data, tmp_path):
    real = shutil.copy(
        shared_data / "market/mktdt00_20221208_trimmed.txt", tmp_path / "mktdt00.txt"
    )
    quotes = {quote.security: quote for quote in PriceFile(real, load_market()).poll()}
    assert len(quotes) == real.read_bytes().count(b"\nMD00")
    fund, offer = quotes["588400.SH"], quotes["751000.SH"]
    assert (fund.name, fund.kind, fund.last, fund.time) == ("双创50", "fund", 62_700, 131115830)
    assert (fund.bids[0], fund.asks[4]) == ((62_600, 2_464_600_000), (63_100, 1_488_000_000))
    assert (offer.kind, offer.phase, offer.bids) == ("distribution", "suspended", ())
