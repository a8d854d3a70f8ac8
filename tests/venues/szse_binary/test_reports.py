"""Sections and tables are those of SZSE's binary specification 1.32."""

from struct import pack

import pytest

from terminal.book.orders.cancels import cancel_message, why_not_cancellable
from terminal.business.catalogue import catalogue
from tests.book.desk import CANCEL, ORDER, SZSE_SHARE, YUAN, Desk
from tests.venues.frames import Szse, text

ack, fill = Szse.execution, Szse.trade
FIRST_FILL = fill(2, last=3000_00, leaves=7000_00)


def sent(**changes):
    return Desk.sending(SZSE_SHARE, **changes)


def example(business, **changes):
    return Desk.sending(
        {"business": business, **catalogue().businesses[business].example | changes}
    )


def cancelled(index, total=0):
    return ack(index, CANCEL, "4", original=ORDER, total=total)


def test_table_7_1_rejected():
    desk = sent().receive(ack(1, event="8", code=20009))
    assert desk.shown("status filled reason_code") == "rejected 0 20009"
    assert (desk.outcome(), desk.book.positions.day_amount()) == ("rejected", 0)


def test_table_7_1_accepted_and_filled_in_three():
    desk = sent()
    assert desk.shown() == "pending 0"
    assert desk.receive(ack(1)).shown() == "open 0"
    assert desk.receive(FIRST_FILL).shown() == "partially_filled 3000"
    second = fill(3, last=1000_00, total=4000_00, leaves=6000_00)
    assert desk.receive(second).shown() == "partially_filled 4000"
    assert desk.receive(fill(4, last=6000_00, total=10000_00)).shown() == "filled 10000"
    assert desk.fills("quantity amount") == ["3000 34500.00", "1000 11500.00", "6000 69000.00"]
    assert (desk.outcome(), desk.notices) == ("confirmed", [])


def test_table_7_2_cancelled_unfilled():
    desk = sent().receive(ack(1)).cancel()
    assert desk.shown() == "cancelling 0"
    assert desk.receive(cancelled(2)).shown("status filled reason") == "cancelled 0"
    assert (desk.outcome(CANCEL), len(desk.book.orders)) == ("confirmed", 1)


def test_table_7_3_cancel_of_a_part_filled_order_refused():
    desk = sent().receive(ack(1), FIRST_FILL).cancel()
    desk.receive(Szse.cancel_reject(3, CANCEL, ORDER, "1", 20096))
    assert desk.shown("status filled reason_code") == "partially_filled 3000 20096"
    assert (desk.outcome(), desk.outcome(CANCEL)) == ("confirmed", "rejected")


def test_table_7_3_part_filled_order_cancelled():
    desk = sent().receive(ack(1), FIRST_FILL).cancel().receive(cancelled(3, total=3000_00))
    assert (desk.shown(), desk.book.positions.day_amount()) == ("cancelled 3000", 34_500 * YUAN)


def test_table_7_4_the_cancel_comes_too_late():
    desk = sent().receive(ack(1), FIRST_FILL).cancel()
    desk.receive(fill(3, last=7000_00, total=10000_00))
    desk.receive(Szse.cancel_reject(4, CANCEL, ORDER, "2", 20096))
    assert desk.shown("status filled reason") == "filled 10000"
    assert desk.outcome(CANCEL) == "rejected"


def test_table_7_5_cancel_of_an_order_that_nobody_has():
    desk = Desk("szse-equity").receive(Szse.cancel_reject(1, CANCEL, ORDER, "8", 20097))
    assert (desk.book.orders, desk.book.position("szse-equity", ("000100", 1)).last_index) == (
        [],
        1,
    )


def test_table_7_5_cancel_of_a_rejected_order():
    desk = sent().cancel().receive(ack(1, event="8", code=20009))
    desk.receive(Szse.cancel_reject(2, CANCEL, ORDER, "8", 20097))
    assert (desk.shown("status reason_code"), desk.book.unsettled) == ("rejected 20009", {})


def test_table_7_5_a_refused_cancel_does_not_settle_an_unknown_order():
    desk = sent().doubt().cancel().receive(Szse.cancel_reject(1, CANCEL, ORDER, "8", 20097))
    assert (desk.shown("status"), list(desk.book.unsettled)) == ("unknown", [ORDER])


@pytest.mark.parametrize("pbu", ["000100", ""])
def test_a_business_reject_is_a_rejection_with_the_exchanges_text(pbu):
    """5.1."""
    desk = sent().receive(Szse.reject(ORDER, 20104, "平台未开放", pbu=pbu))
    assert desk.shown("status reason_code reason") == (
        "rejected 20104 The platform takes no orders now (平台未开放)"
    )


def test_a_business_reject_of_a_cancel_leaves_the_order_working():
    desk = sent().receive(ack(1)).cancel().receive(Szse.reject(CANCEL, 20104, of=190007))
    assert (desk.shown("status"), desk.outcome(CANCEL)) == ("open", "rejected")


@pytest.mark.parametrize(
    ("raw", "shown"),
    [
        ("资金不足".encode(), "资金不足"),
        ("资金不足".encode("gbk"), "资金不足"),
        ("资金不足".encode()[:-1], "资金不\ufffd"),
        (b"\xff\x1bno", "\ufffd\\x1bno"),
        (b"", "a code that is not in our list"),
    ],
)
def test_an_unlisted_code_shows_the_exchanges_text_as_well_as_it_can(raw, shown):
    desk = sent().receive(Szse.reject(ORDER, 31234, raw))
    assert desk.shown("status reason_code reason") == f"rejected 31234 {shown}"


@pytest.mark.parametrize("code", [20099, 31234], ids=["duplicate", "unlisted"])
def test_a_resend_refused_in_the_stream_leaves_the_acknowledged_original_working(code):
    desk = sent().resend().receive(ack(1), ack(2, event="8", code=code))
    assert (desk.shown("status"), desk.book.positions.day_amount()) == ("open", 115_000 * YUAN)


def test_duplicate_in_the_stream_does_not_refuse_a_resent_cancel():
    desk = sent().receive(ack(1)).cancel().resend(CANCEL)
    desk.receive(Szse.cancel_reject(2, CANCEL, ORDER, "0", 20099))
    assert (desk.shown("status"), desk.book.requests[CANCEL].arrived) == ("cancelling", True)


def test_a_market_order_takes_the_price_that_the_exchange_gives_it():
    """Table 4-7."""
    desk = sent(order_type="own_best", price="")
    assert desk.book.positions.day_amount() == 0
    desk.receive(ack(1, kind="U", price=11_4900))
    assert (desk.shown("status price"), desk.book.positions.day_amount()) == (
        "open 11.49",
        114_900 * YUAN,
    )
    assert "Priced by the exchange at 11.49" in desk.history


@pytest.mark.parametrize("original", ["", ORDER])
@pytest.mark.parametrize("cancel_first", [False, True])
def test_the_exchange_cancels_the_rest_of_a_market_order(original, cancel_first):
    """3.4."""
    rest = {"event": "4", "original": original, "kind": "1", "price": 0, "total": 3000_00}
    reports = [FIRST_FILL, ack(3, **rest)]
    if cancel_first:
        reports = [ack(2, **rest), fill(3, last=3000_00, leaves=7000_00)]
    desk = sent(order_type="ioc", price="").receive(ack(1, kind="1", price=0), *reports)
    assert (desk.shown(), desk.notices) == ("cancelled 3000", [])


def test_a_bond_is_booked_in_face():
    desk = example("szse:410")
    bond = {"business": "410", "security": "101901", "price": 100_1250}
    tail = b"1" + pack(">HB", 0, 0) + b" " * 146
    desk.receive(fill(1, msg_type=204115, last=10000_00, tail=tail, **bond))
    assert desk.fills("quantity unit price amount counterparty") == [
        "1000000 face 100.125 1001250.00 "
    ]


def test_a_fill_names_its_counterparty_where_the_exchange_does():
    """Table 4-61."""
    tail = b"1" + pack(">HB", 103, 0) + b"000002" + b"01" + b"0" * 10 + text("某证券", 128)
    desk = Desk("szse-fixed-income").receive(fill(1, msg_type=204115, business="412", tail=tail))
    assert desk.fills("business counterparty") == ["szse:412 某证券"]


def test_a_repos_maturity_is_a_notice_and_no_fill():
    """4.5.5.2: it repeats an earlier day's ClOrdID, which may be one of today's."""
    repo = {"msg_type": 200215, "security": "131810", "side": "2", "price": 1_8500}
    desk = example("szse:020")
    desk.receive(fill(1, business="029", last=50000_00, tail=pack(">I", 20261224), **repo))
    assert (desk.shown(), desk.book.fills) == ("pending 0", [])
    assert desk.notices == [
        "Repo matures today: prop-sz, Lend 5,000,000 yuan of 131810.SZ at 1.850%"
    ]
    desk.receive(fill(2, business="020", last=50000_00, tail=pack(">I", 20261225), **repo))
    assert desk.fills("side quantity amount") == ["lend 5000000 5000000.00"]


def test_another_firms_bid_is_no_order_of_ours():
    """4.5.4.19."""
    desk = Desk("szse-fixed-income").receive(
        ack(1, msg_type=204129, business="418", tail=bytes(360))
    )
    states = [each.state for each in desk.book.negotiations.values()]
    assert (desk.book.orders, desk.book.positions.day_amount(), states) == ([], 0, ["seen"])


@pytest.mark.parametrize("copy_first", [False, True])
def test_a_fill_that_is_also_copied_to_another_pbu_is_booked_once(copy_first):
    """3.16."""
    pbus = ["000200", "000100"] if copy_first else ["000100", "000200"]
    same = {"last": 3000_00, "leaves": 7000_00, "trade": "X9"}
    desk = sent().receive(ack(1), fill(2, to=pbus[0], **same), fill(3, to=pbus[1], **same))
    assert (desk.shown(), len(desk.book.fills)) == ("partially_filled 3000", 1)


def test_both_sides_of_one_trade_are_booked():
    desk = sent().receive(fill(1, trade="X9"), fill(2, "B1", side="2", trade="X9"))
    assert desk.fills("order_id side trade_id") == [f"{ORDER} buy X9", "B1 sell X9"]


def etf_answer(lacking="", *basket):
    tail = text(lacking, 8) + pack(">I", len(basket))
    tail += b"".join(text(code, 8) + b"102 " + pack(">qq", *rest) for code, *rest in basket)
    return {"msg_type": 201202, "business": "120", "security": "159919", "side": "D", "tail": tail}


def test_an_etf_creation_is_accepted_with_its_basket():
    """4.5.4.7."""
    desk = example("szse:120").receive(
        ack(1, price=0, **etf_answer("", ("000001", 500_00, 12_5000)))
    )
    assert desk.shown() == "accepted 0"
    assert desk.order.details.answer["NoSecurity"] == [
        {
            "UnderlyingSecurityID": "000001",
            "UnderlyingSecurityIDSource": "102",
            "DeliveryQty": 500_00,
            "SubstCash": 12_5000,
        }
    ]
    assert why_not_cancellable(desk.order).code == "not_cancellable"


def test_a_refused_etf_creation_names_the_share_that_is_lacking():
    desk = example("szse:120").receive(ack(1, event="8", code=20022, **etf_answer("000002")))
    assert desk.shown("status reason") == "rejected Not enough holdings (000002)"


def hong_kong(index, event="0", code=0, their_code="", words=b""):
    tail = text(their_code, 16) + Szse.MATCHING + b"2" + pack(">I", len(words)) + words
    about = {"msg_type": 206302, "business": "630", "security": "00700"}
    return ack(index, event=event, code=code, tail=tail, **about)


@pytest.mark.parametrize("resent", [False, True])
@pytest.mark.parametrize(
    ("event", "code", "status"),
    [("8", 29998, "rejected"), ("8", 29997, "rejected"), ("4", 29996, "cancelled")],
)
def test_hong_kong_has_the_last_word_on_an_acknowledged_order(event, code, status, resent):
    """4.5.4.16."""
    desk = example("szse:630").resend() if resent else example("szse:630")
    desk.receive(hong_kong(1), hong_kong(2, event, code, "2044", b"Price too far"))
    assert desk.shown("status reason_code") == f"{status} {code}"
    assert desk.shown("reason").endswith("(2044 Price too far)")


def test_hong_kongs_refusal_of_a_cancel_carries_its_own_code():
    """4.5.3."""
    desk = example("szse:630").receive(hong_kong(1)).cancel()
    desk.receive(Szse.cancel_reject(2, CANCEL, ORDER, "0", 29995, "2015", business="630"))
    assert desk.shown("status reason") == (
        "open cancel refused: Hong Kong's exchange refused the cancel (2015)"
    )


def test_a_margin_query_keeps_its_answer_with_items_that_are_not_listed():
    """4.1 and 4.13.2."""
    body = Szse.head(1, business="250", security="") + text(ORDER, 10) + text("X1", 16) + b"0\0\0"
    body += b"100001" + pack(">IBqBq", 2, 1, 500_0000, 9, 7) + b" " * 12 + bytes(4)
    desk = example("szse:250").receive(Szse.frame(202586, body))
    assert desk.shown("status") == "accepted"
    assert desk.order.details.answer["NoMarginItems"] == [
        {"MarginItem": 1, "MarginAmount": 500_0000},
        {"MarginItem": 9, "MarginAmount": 7},
    ]


def designation(index, order, original="", event="0", code=0):
    body = Szse.head(index, business="200") + text("E1", 16) + text(order, 10) + text(original, 10)
    body += text("X1", 16) + text(event, 1) + pack(">H", code) + (b"3\3" if original else b"3\1")
    return Szse.frame(202098, body + b"0899000001  0100" + pack(">q", 1000_00) + b"000200")


@pytest.mark.parametrize("own", [True, False], ids=["ours", "from elsewhere"])
def test_a_designation_is_cancelled_by_its_own_message(own):
    """4.10.1."""
    desk = example("szse:200") if own else Desk("szse-non-trading")
    msg_type, fields = cancel_message(desk.receive(designation(1, ORDER)).order)
    names = ("DesignationTransType", "OrigClOrdID", "OrderQty", "TransfereePBUID")
    assert (msg_type, *map(fields.get, names)) == (102099, 3, ORDER, 1000_00, "000200")


@pytest.mark.parametrize(
    ("event", "code", "status", "outcome"),
    [("4", 0, "cancelled", "confirmed"), ("8", 20096, "accepted", "rejected")],
)
def test_the_answer_to_a_designations_cancel(event, code, status, outcome):
    """4.10.2."""
    desk = example("szse:200").receive(designation(1, ORDER)).cancel()
    desk.receive(designation(2, CANCEL, ORDER, event, code))
    assert (desk.shown("status"), desk.outcome(CANCEL)) == (status, outcome)


def test_an_unlisted_exec_type_is_loud_and_stops_nothing():
    desk = sent().receive(ack(1, event="Z"))
    assert desk.shown("status reason") == "unknown unlisted ExecType “Z”"
    assert desk.receive(fill(2)).shown("status reason") == "filled"


def test_an_unlisted_business_and_side_are_shown_as_they_came():
    desk = Desk("szse-equity").receive(ack(1, business="999", side="Q"))
    assert desk.shown("business side status") == "szse:999 Q open"
    assert desk.shown("unit") in catalogue().units


def test_an_unanswered_order_is_given_up_only_when_every_partition_has_finished():
    """5.4."""
    desk = sent().doubt().receive(Szse.streams((1, 5)), Szse.end(1))
    assert desk.shown("status") == "unknown"
    desk.receive(Szse.end(1, partition=5))
    assert (desk.shown("status reason_code"), desk.book.unsettled) == (
        "expired never_arrived",
        {},
    )
