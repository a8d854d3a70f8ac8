"""Tables 7-29 to 7-31 from both sides, and the other quotes. Every test ends with a replay."""

from datetime import datetime

import pytest

from terminal.client.orders.negotiations import seconds_left
from terminal.refdata.calendar import BEIJING, beijing_now
from terminal.text import InputError
from tests.venues.frames import Szse
from tests.venues.szse_binary.dealing import US, firm

EXECUTION, STATUS, IOI, FILL, REQUEST_ACK, REQUEST, QUOTE = 2, 6, 10, 15, 17, 25, 26
AUCTION_ACK, AUCTION_FILL = 29, 30
ACCEPTED, CANCELLED, REJECTED, EXPIRED, FILLED = 0, 4, 5, 7, 8
BONDS, BLOCKS = "szse:414", "szse:055"
TERMS = {
    BONDS: {"SecurityID": "101901", "SettlType": 104, "SettlPeriod": 0, **US},
    BLOCKS: {"SecurityID": "000001"},
}
SIZES = {BONDS: 50_000_00, BLOCKS: 500_000_00}
QUOTING, TAKING = {BONDS: "415", BLOCKS: "056"}, {BONDS: "416", BLOCKS: "057"}
both_markets = pytest.mark.parametrize("business", [BONDS, BLOCKS])


def dealer(number):
    return firm(number) | {"CounterpartyPBUID": f"000{number}00"}


def answer_request(desk, sent, status=ACCEPTED):
    code = 20106 if status == REJECTED else 0
    return desk.hear(
        REQUEST_ACK, sent, OrderID="O1", QuoteRequestType=101, QuoteRequestStatus=status,
        QuoteRequestRejectReason=code,
    )  # fmt: skip


def status(desk, sent, state=ACCEPTED):
    """Notes 1 and 2 of tables 4-69 and 4-70."""
    own = {"QuoteMsgID": sent.get("ClOrdID"), "NoQuote": [{"QuoteID": sent.get("QuoteID", "")}]}
    code = 20106 if state == REJECTED else 0
    return desk.hear(STATUS, own | sent, OrderID="O2", QuoteStatus=state, QuoteRejectReason=code)


def fill(desk, sent, side, size, leaves=0, kind=FILL, **changes):
    traded = {
        "ClOrdID": sent.get("QuoteMsgID") or sent["ClOrdID"], "ExecType": "F", "Side": side,
        "OrdStatus": "1" if leaves else "2", "LastPx": 100_0000, "LastQty": size, "CumQty": size,
        "LeavesQty": leaves,
    }  # fmt: skip
    return desk.hear(kind, sent | traded | firm(2), **changes)


def hear_quote(desk, number, price=100_0000, **changes):
    business = desk.business.id
    quote = {
        "ApplID": QUOTING[business], "QuoteReqID": "R1", "QuoteID": f"Q{number}", "QuoteType": 1,
        "QuoteRespID": f"P{number}", "OfferPx": price, "OfferSize": SIZES[business],
    }  # fmt: skip
    return desk.hear(QUOTE, TERMS[business] | dealer(number) | quote, **changes)


def hear_request(desk, **changes):
    business = desk.business.id
    request = {
        "ApplID": business[5:], "QuoteReqID": "Q7", "QuoteRequestType": 102, "Side": "1",
        "OrderQty": SIZES[business], "QuoteType": 1,
    }  # fmt: skip
    return desk.hear(REQUEST, TERMS[business] | dealer(2) | request, **changes)


def asking(dealing, business):
    desk = dealing(business)
    sent = desk.propose()
    assert answer_request(desk, sent).standing == "their_turn | open"
    return desk, sent


def quoting(dealing, business):
    desk = hear_request(dealing(business))
    assert desk.standing == "our_turn |"
    sent = desk.answer("quote", price="100")
    assert status(desk, sent).standing == "their_turn | open"
    return desk, sent


@both_markets
def test_a_refused_request_is_over(dealing, business):
    """7-29 to 7-31 at 2."""
    desk = dealing(business)
    answer_request(desk, desk.propose(), REJECTED)
    assert (desk.standing, desk.shown("reason_code")) == ("rejected | rejected", "20106")


@both_markets
def test_the_asker_withdraws_its_request_and_the_quotes_lapse(dealing, business):
    """7-29 at 6 to 8."""
    desk, sent = asking(dealing, business)
    assert hear_quote(desk, 2).standing == "our_turn our_turn | open"
    cancel = desk.withdraw()
    assert cancel == sent | {"ClOrdID": "R2", "QuoteRequestTransType": 1}
    assert answer_request(desk, cancel, REJECTED).standing == "our_turn our_turn | open"
    assert answer_request(desk, desk.withdraw()).standing == "withdrawn expired | cancelled"


@both_markets
def test_a_request_that_times_out_takes_its_quotes_with_it(dealing, business):
    desk, sent = asking(dealing, business)
    answer_request(hear_quote(desk, 2), sent, EXPIRED)
    assert desk.standing == "expired expired | expired"


def test_a_request_counts_down_to_its_expire_time_while_it_waits_for_us(dealing):
    desk = hear_request(dealing(BONDS), ExpireTime=20261224_10_05_00_000)
    (request,) = desk.deals
    moments = (datetime(2026, 12, 24, 10, minute, 28, tzinfo=BEIJING) for minute in (0, 6))
    assert [seconds_left(request, now) for now in moments] == [272, 0]
    desk.answer("quote", price="100")
    assert seconds_left(request, beijing_now()) is None
    assert seconds_left(hear_request(dealing(BONDS)).deals[0], beijing_now()) is None


@both_markets
def test_our_quote_takes_the_other_side_and_the_requests_own_terms(dealing, business):
    """Table 4-63."""
    sent = quoting(dealing, business)[1]
    expected = TERMS[business] | {
        "ApplID": QUOTING[business], "QuoteReqID": "Q7", "OfferPx": 100_0000,
        "OfferSize": SIZES[business], "QuoteType": 1, "PrivateQuote": 0,
    }  # fmt: skip
    assert (expected.items() <= sent.items(), sent.get("BidSize", 0)) == (True, 0)
    if business == BONDS:
        assert sent["NoCounterparty"] == [firm(2) | {"CounterpartyInvestorName": ""}]
    else:
        assert sent["CounterpartyPBUID"] == "000200"


@both_markets
def test_a_refused_quote_leaves_the_turn_with_us(dealing, business):
    """7-29 to 7-31 at 5."""
    desk = hear_request(dealing(business))
    status(desk, desk.answer("quote", price="100"), REJECTED)
    assert desk.standing == "our_turn | rejected"


@both_markets
@pytest.mark.parametrize(
    ("news", "standing"),
    [
        ({"QuoteRequestTransType": 1, "QuoteRequestStatus": CANCELLED}, "withdrawn | cancelled"),
        ({"QuoteRequestStatus": EXPIRED}, "expired | expired"),
        ({"QuoteRequestStatus": FILLED}, "expired | expired"),
    ],
)
def test_our_quote_ends_with_their_request(dealing, business, news, standing):
    """7-29 at 9, and 3.7."""
    desk = hear_request(quoting(dealing, business)[0], **news)
    assert (desk.standing, desk.book.positions.day_amount()) == (standing, 0)


@both_markets
@pytest.mark.parametrize(
    "naming", [{"ClOrdID": "R3", "OrigClOrdID": "R1"}, {"ClOrdID": "R3"}, {"ClOrdID": "R1"}]
)
def test_we_withdraw_our_quote_and_may_quote_again(dealing, business, naming):
    """7-30 at 7 to 9, and note 2 of table 4-63."""
    desk, sent = quoting(dealing, business)
    cancel = desk.withdraw()
    assert [cancel[name] for name in ("QuoteID", "BidSize", "OfferSize")] == [sent["QuoteID"], 0, 0]
    assert status(desk, cancel, REJECTED).standing == "their_turn | open"
    status(desk, desk.withdraw())
    desk.hear(EXECUTION, sent | naming, ExecType="4", OrdStatus="4", Side="2", OrdType="2")
    assert (desk.standing, desk.outcome("R3")) == ("our_turn | cancelled", "confirmed")


@both_markets
def test_a_withdrawn_quote_cannot_be_taken(dealing, business):
    """7-30 at 9."""
    desk = hear_quote(hear_quote(asking(dealing, business)[0], 2), 3)
    assert hear_quote(desk, 2, OfferSize=0).standing == "our_turn withdrawn our_turn | open"
    assert "(Withdrawn)" in desk.denial({"business": "accept", "negotiation": "Q2"})


@both_markets
def test_a_quote_that_has_changed_must_be_looked_at_again(dealing, business):
    desk = hear_quote(hear_quote(asking(dealing, business)[0], 2), 2, 100_5000)
    assert "have changed" in desk.denial({"business": "accept", "negotiation": "Q2"})


@both_markets
@pytest.mark.parametrize("fill_first", [False, True])
def test_the_asker_lifts_the_best_quote_and_no_other(dealing, business, fill_first):
    """7-31 at 6 to 9."""
    desk = hear_quote(hear_quote(asking(dealing, business)[0], 3, 100_1000), 2)
    assert [each.id for each in desk.deals[0].ranked_replies] == ["Q2", "Q3"]
    status(desk, desk.answer("accept"), REJECTED)
    sent = desk.answer("accept")
    expected = TERMS[business] | {
        "ApplID": TAKING[business], "QuoteRespType": 1, "QuoteRespID": "P2", "Side": "1",
        "NoQuote": [{"QuoteID": "Q2", "QuotePrice": 100_0000, "QuoteQty": SIZES[business]}],
    }  # fmt: skip
    assert {name: sent[name] for name in expected} == expected
    assert "more than request R1" in desk.denial({"business": "accept", "negotiation": "Q3"})
    if fill_first:
        status(fill(desk, sent, "1", SIZES[business]), sent)
    else:
        fill(status(desk, sent), sent, "1", SIZES[business])
    assert (desk.standing, desk.alarms) == ("done expired done | accepted rejected filled", [])
    assert desk.fills("side counterparty") == ["buy 000002" if business == BONDS else "buy 000200"]


@pytest.mark.parametrize(("kind", "period"), [(0, 0), (103, 1), (104, 0), (104, 3)])
def test_a_quote_is_taken_on_its_own_settlement(dealing, kind, period):
    desk = hear_quote(asking(dealing, BONDS)[0], 2, SettlType=kind, SettlPeriod=period)
    sent = desk.answer("accept")
    assert (sent["SettlType"], sent["SettlPeriod"]) == (kind, period)


@both_markets
def test_the_asker_passes_on_a_quote(dealing, business):
    desk = hear_quote(asking(dealing, business)[0], 2)
    sent = desk.answer("decline")
    assert sent["QuoteRespType"] == 6
    assert status(desk, sent).standing == "their_turn declined | open accepted"


@both_markets
@pytest.mark.parametrize("told_first", [False, True])
def test_the_quoter_is_filled_whenever_it_hears_that_the_request_is(dealing, business, told_first):
    """7-31 at 9."""
    desk, sent = quoting(dealing, business)
    if told_first:
        hear_request(desk, QuoteRequestStatus=FILLED)
    hear_request(fill(desk, sent, "2", SIZES[business]), QuoteRequestStatus=FILLED)
    assert (desk.standing, desk.fills("side"), desk.alarms) == ("done | filled", ["sell"], [])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"business": "accept", "negotiation": "R1"}, "business: R1 is our own"),
        ({"business": "accept", "negotiation": "Q7"}, "business: “accept” is no answer to Q7"),
        ({"business": "accept", "negotiation": "Q8"}, "negotiation: there is no negotiation “Q8”"),
        ({"business": "accept", "negotiation": "Q2", "price": "99"}, "price: that is the other"),
        ({"business": "accept", "negotiation": "Q2", "face": "600万"}, "face: it is more than"),
        ({"business": "quote", "negotiation": "Q7"}, "price: is required"),
    ],
)
def test_a_reply_that_is_not_ours_to_make_is_refused_by_name(dealing, row, message):
    desk = hear_request(hear_quote(asking(dealing, BONDS)[0], 2))
    with pytest.raises(InputError, match=f"^{message}"):
        desk.draft(row)


@pytest.mark.parametrize("elsewhere", [False, True])
def test_a_click_quote_may_be_filled_in_part_ahead_of_its_status(dealing, elsewhere):
    desk = dealing("szse:412")
    sent = desk.propose()
    desk = dealing("szse:412") if elsewhere else desk
    status(fill(desk, sent, "2", 10_000_00, leaves=40_000_00), sent)
    assert (desk.shown(), desk.alarms) == ("partially_filled 1000000", [])


def test_what_waits_lapses_with_the_last_report(dealing):
    desk = hear_request(hear_quote(asking(dealing, BONDS)[0], 2))
    assert desk.receive(Szse.end(4)).standing == "expired expired expired | expired"


def test_an_option_quote_replaces_only_its_own_side_and_a_cancel_takes_both(dealing):
    """3.5.2, and note 2 of table 4-63."""
    desk = dealing("szse:041")
    first = desk.propose()
    fill(status(desk, first), first, "1", 10_00)
    assert (desk.shown(), desk.fills("side quantity")) == ("partially_filled 10", ["buy 10"])
    status(desk, desk.propose(side="buy", OfferPx="", OfferSize=""))
    assert [order.status for order in desk.book.orders] == ["partially_filled", "open"]
    status(desk, desk.withdraw(1))
    assert [order.status for order in desk.book.orders] == ["cancelled", "cancelled"]


def test_an_indication_stands_until_it_is_withdrawn(dealing):
    """Table 4-86."""
    desk = dealing("szse:050")
    assert desk.hear(IOI, desk.propose(), QuoteRespID="I1", ExecType="0").order.status == "accepted"
    cancel = desk.withdraw()
    assert [cancel[name] for name in ("IOIID", "IOIRefID", "IOITransType")] == ["R2", "R1", "C"]
    assert desk.hear(IOI, cancel, ExecType="8").order.status == "accepted"
    assert desk.hear(IOI, desk.withdraw(), ExecType="4").standing == "withdrawn | cancelled"


def test_the_seller_in_an_auction_is_filled_and_shown_the_bids(dealing):
    """4.5.4.19."""
    desk = dealing("szse:417/2")
    sent = desk.propose()
    desk.hear(AUCTION_ACK, sent, OrderID="O1", ExecType="0")
    fill(desk, sent, "2", 100_000_00, kind=AUCTION_FILL)
    bid = {"ApplID": "418", "SubmittingPBUID": "000200", "BidTransType": 3, "Price": 100_0000}
    desk.hear(AUCTION_ACK, sent | bid | firm(2, ""), OrderID="O2", ExecType="0", Side="1")
    assert (desk.standing, desk.deals[1].parent) == ("done seen | filled", desk.deals[0])
    assert desk.book.contracts.get("DEMO417000000001") is None


@pytest.mark.parametrize(("winners", "cancellable"), [("1", False), ("2", True), ("3", True)])
def test_a_bid_can_be_withdrawn_only_where_several_may_win(dealing, winners, cancellable):
    desk = dealing("szse:417/3")
    desk.hear(AUCTION_ACK, desk.propose(BidExecInstType=winners), OrderID="O1", ExecType="0")
    assert (desk.not_cancellable() is None) == cancellable
