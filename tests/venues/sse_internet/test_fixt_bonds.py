"""Bond trades, quotes and orders. The messages are written from the tables of IS122 2.11, 4.4."""

import pytest

from terminal.book.positions.holdings import positions
from terminal.business import routing
from terminal.business.catalogue import catalogue
from terminal.engine.routing.row_identity import row_identity
from tests.venues.sse_ezda.desk import parties
from tests.venues.sse_internet.fixt_desk import (
    ACCOUNT,
    OURS,
    PROFILE,
    THEM,
    THIRD,
    TRADERS,
    US,
    FixtDesk,
    incoming,
)
from tests.venues.sse_internet.test_fixt_repo import refusal, who

FUNDS = [(role, " ") for role in (4010, 4011, 117, 81)]
SENDER = parties((5, ACCOUNT), (1, "20001"), (4001, " "), (101, US), *FUNDS)
FROM_THEM = parties((17, "20001"), (101, THEM), (37, "T00123"))
BUY = {"security": "019547.SH", "side": "buy", "face": "5000000"}
TWO_WAY = {
    "security": "019547.SH", "side": "two_way", "BidPx": "100.1", "BidSize": "2000000",
    "OfferPx": "100.2", "OfferSize": "3000000",
}  # fmt: skip
TRADED = "31=100.12500|8504=5006250.00000|63=1|711=1|48=019547|32=5000.000|"


def example(name):
    return catalogue().businesses[name].example | {"business": name}


def status(desk, business, order_id, quote, state=0, more=""):
    desk.hear(
        "AI",
        f"1180={business}|1166={order_id}|117={quote}|522=104|297={state}|60=100001000|48=019547|"
        f"37={quote}|{more}{OURS}",
    )


def asked(desk, business, order_id="A1", side=1):
    desk.hear(
        "R",
        f"1180={business}|131=qr1|11={order_id}|522=104|60=100001000|48=019547|54={side}|37=qr1|"
        f"10200=0|303=101|10222=0|10300=0|{OURS}",
    )


def asking(desk, business, terms="38=5000.000|", state="10200=0|303=102|10222=0"):
    desk.hear("R", f"1180={business}|131=qr1|48=019547|54=1|{terms}{state}|63=1|{FROM_THEM}")


def quoted(desk, business, sizes, request=""):
    desk.hear("S", f"1180={business}|{request}117=q1|60=100002000|48=019547|{sizes}{FROM_THEM}")


def filled(desk, business, order_id, side, price, lots, state=2):
    theirs = parties((5, ACCOUNT), (17, "20001"), (1, "20001"), (101, US), (102, THEM))
    desk.hear(
        "8",
        f"1180={business}|150=F|11={order_id}|48=019547|522=104|54={side}|31={price}|32={lots}|"
        f"39={state}|17=e{len(desk.book.fills)}|37=1|75=20261224|60=100003000|{theirs}",
    )


def test_a_negotiated_trade_is_matched_by_its_number():
    desk = FixtDesk()

    assert desk.send(example("sse:600210")) == (
        "35=AE|1180=600210|571=A1|856=0|487=0|522=104|54=1|44=100.12500|60=100000000|63=1|"
        f"711=1|865= |48=019547|38=5000.000|{who()}664=100001|"
    )
    desk.acknowledged("1180=600210", "A1", "t100")
    desk.confirmed("1180=600210", "A1", "m001", TRADED)

    assert desk.fills() == ["buy 019547.SH 5000000 5006250.00"]


def test_a_trade_that_the_exchanges_staff_entered_is_booked():
    desk = FixtDesk()
    desk.confirmed("1180=600310", "UB00000001", "m001", TRADED, side=2, passive=True)

    assert desk.fills("account side quantity") == ["prop-sh sell 5000000"]


def test_a_combined_report_buys_at_price_and_sells_at_price2():
    desk = FixtDesk()

    sent = desk.send(example("sse:600220"))
    for side, price in ((1, "100.12"), (2, "100.13")):
        terms = TRADED.replace("100.12500", price)
        desk.confirmed("1180=600220", "A1", f"m00{side}", terms, side=side)

    assert "|54=0|44=100.12000|640=100.13000|" in sent
    assert sent.endswith(f"448={THEM}|452=102|448={THIRD}|452=57|")
    assert desk.standing == "done | filled"
    assert desk.fills("side amount") == ["buy 5006000.00", "sell 5006500.00"]


def test_whoever_accepts_a_combined_report_trades_with_the_middleman():
    desk = FixtDesk()
    desk.alleged("1180=600220", "t201", "44=100.12500|63=1|711=1|48=019547|38=5000.000|", side=2)

    assert "|856=2|487=2|522=104|54=1|" in desk.answer("accept", "t201")
    desk.confirmed("1180=600220", "A1", "m001", TRADED)

    assert [each.line.bought for each in positions(desk.book)] == [5_000_000_000]
    assert desk.fills() == ["buy 019547.SH 5000000 5006250.00"]


def test_a_two_way_firm_quote_fills_side_by_side_and_is_withdrawn_whole():
    desk = FixtDesk(traders=TRADERS)
    row = TWO_WAY | {"business": "sse:600180", "counterparty": [{"trader": THEM}]}

    assert desk.send(row) == (
        "35=S|1180=600180|1166=A1|522=104|60=100000000|48=019547|132=100.10000|133=100.20000|"
        f"134=2000.000|135=3000.000|1091=0|8418=2|63=1|10300=1|10301=T00456|{SENDER}"
    )
    status(desk, 600180, "A1", "t200")
    filled(desk, 600180, "A1", 1, "100.1", 2000)
    assert desk.standing == "their_turn | partially_filled"
    assert desk.withdraw() == (
        f"35=S|1180=600180|1166=A2|41=A1|522=104|60=100000000|48=019547|134=0.000|135=0.000|{SENDER}"
    )
    status(desk, 600180, "A2", "t201", 4, "41=A1|")

    assert desk.fills() == ["buy 019547.SH 2000000 2002000.00"]
    assert (desk.standing, desk.day_amount) == ("done | cancelled", 2_002_000)


def test_a_firm_quote_is_taken_in_parts_and_cannot_be_declined():
    """Its reply has no QuoteRespType, so one that meant to decline would trade."""
    desk = FixtDesk()
    quoted(desk, 600180, "133=100.13000|135=5000.000|63=2|")
    decline = {"business": "decline", "negotiation": "q1"}
    assert refusal(desk, decline) == [("business", "deal.no_such_reply")]

    assert desk.answer("accept", "q1", face="2000000") == (
        "35=AJ|1180=600180|11=A1|522=104|60=100000000|48=019547|54=1|38=2000.000|40=Y|"
        f"10199=1|117=q1|{SENDER}"
    )
    filled(desk, 600180, "A1", 1, "100.13", 2000)
    quoted(desk, 600180, "133=100.13000|135=3000.000|")
    assert desk.negotiations("state quantity") == ["done 5000000", "our_turn 3000000"]
    quoted(desk, 600180, "134=0.000|135=0.000|")
    assert desk.standing == "done withdrawn | filled"


@pytest.mark.parametrize(("reply", "kind"), [("accept", 1), ("decline", 6)])
def test_a_reply_to_our_request_is_taken_whole_or_passed(reply, kind):
    desk = FixtDesk()
    assert desk.send(BUY | {"business": "sse:600190"}) == (
        "35=R|1180=600190|11=A1|522=104|60=100000000|48=019547|54=1|38=5000.000|10200=0|1091=0|63=1|"
        f"10300=0|{SENDER}"
    )
    asked(desk, 600190)
    quoted(desk, 600190, "133=100.13000|135=5000.000|", "131=qr1|11=A1|")
    part = {"business": "accept", "negotiation": "q1", "face": "1000000"}
    assert refusal(desk, part) == [("face", "required.not_as_offered")]

    assert desk.answer(reply, "q1") == (
        f"35=AJ|1180=600190|11=A2|522=104|60=100000000|48=019547|694={kind}|54=1|40=Y|"
        f"10199=1|117=q1|{SENDER}"
    )
    status(desk, 600190, "A2", "q1")
    if reply == "accept":
        filled(desk, 600190, "A2", 1, "100.13", 5000)

    done, passed = "done done | accepted filled", "their_turn declined | open accepted"
    assert desk.standing == (done if reply == "accept" else passed)


@pytest.mark.parametrize("ending", ["passed", "withdrawn"])
def test_our_quote_on_a_request_ends_with_it(ending):
    desk = FixtDesk()
    asking(desk, 600190)
    assert desk.answer("quote", "qr1", price="100.13") == (
        "35=S|1180=600190|131=qr1|1166=A1|522=104|60=100000000|48=019547|133=100.13000|"
        f"134=0.000|135=5000.000|{SENDER}"
    )
    status(desk, 600190, "A1", "q1")

    if ending == "passed":
        body = "1166=A1|522=104|48=019547|694=6|54=1|40=Y|10199=1|117=q1|"
        desk.hear("AJ", f"1180=600190|{body}{FROM_THEM}")
    else:
        asking(desk, 600190, state="10200=1|303=102|10222=4")

    assert desk.standing == ("declined" if ending == "passed" else "withdrawn") + " | cancelled"


def test_a_reply_to_a_pending_quote_has_a_size_and_the_quotes_own_price():
    desk = FixtDesk()
    asking(desk, 600200, "44=100.13000|38=5000.000|")
    dearer = {"business": "quote", "negotiation": "qr1", "price": "100.2"}
    assert refusal(desk, dearer) == [("price", "required.not_as_offered")]

    assert "|48=019547|134=0.000|135=2000.000|453" in desk.answer("quote", "qr1", face="2000000")
    assert desk.day_amount == 2_002_600


def test_a_reply_to_our_two_way_pending_quote_is_at_the_price_of_its_side():
    desk = FixtDesk()
    sent = desk.send(TWO_WAY | {"business": "sse:600200"})
    asked(desk, 600200, side=0)

    quoted(desk, 600200, "135=1000.000|", "131=qr1|11=A1|")

    assert "|54=0|38=2000.000|44=100.10000|640=100.20000|32=3000.000|10200=0|" in sent
    assert desk.negotiations("side price quantity")[1] == "buy 100.100 1000000"


def test_an_indication_is_withdrawn_by_its_id():
    desk = FixtDesk()
    terms = "44=1.85000|38=10000.000|8911=7|64=20261224|231=90.00|8504=9000000.00000|"
    assert f"|28=N|54=2|48=019547|{terms}" in desk.send(example("sse:1140"))
    answer = "522=104|60=100001000|694=2|150={}|23={}|2405=1|54=2|693=q100|"
    desk.hear("AJ", f"1180=600150|28=N|{answer.format(0, 'A1')}{OURS}")

    assert "|23=A2|522=104|28=C|26=A1|54=2|48=019547|60=" in desk.withdraw()
    desk.hear("AJ", f"1180=600150|28=C|{answer.format(4, 'A2')}26=A1|{OURS}")
    assert desk.standing == "withdrawn | cancelled"


def test_an_old_indications_remark_is_refused_with_its_cause_and_a_blank_one_passes():
    """4.4.3.1 has neither Text nor Memo."""
    desk, row = FixtDesk(), example("sse:1140")
    assert refusal(desk, row | {"text": "利率可议"}) == [("text", "fixt.no_remark")]
    assert "|1180=600150|" in "|" + desk.send(row | {"text": ""})


def test_their_indication_is_shown_and_needs_no_answer():
    desk, body = FixtDesk(), "693=q100|54=1|48=019547|44=100.10000|60=100001000|"
    desk.hear("6", f"1180=600170|694=1|28=N|{body}{FROM_THEM}")
    assert desk.negotiations("state side") == ["seen sell"]

    desk.hear("6", f"1180=600170|694=1|28=C|{body}{FROM_THEM}")
    assert desk.standing == "withdrawn |"


@pytest.mark.parametrize(
    ("code", "side"), [(600230, 2), (600240, 2), (600250, 2), (600251, 1), (600260, 2)]
)
def test_an_order_that_does_not_trade_is_accepted_and_cancelled(code, side):
    desk = FixtDesk()
    report = f"48=019547|522=104|54={side}|37=1|75=20261224|60=100001000|"

    sent = desk.send(example(f"sse:{code}"))
    desk.hear("8", f"1180={code}|150=0|11=A1|39=0|{report}{OURS}")
    assert desk.standing == "| accepted"
    cancel = desk.withdraw()
    desk.hear("8", f"1180={code}|150=4|11=A2|39=4|41=A1|{report}{OURS}")

    start = f"1180={code}|11=A{{}}|48=019547|522=104|54={side}|"
    assert sent.startswith(f"35=D|{start.format(1)}38=1000.000|59=0|60=100000000|453=14|")
    assert cancel.startswith(f"35=F|{start.format(2)}41=A1|60=100000000|453=12|")
    assert all(("448=00000012345|452=28|" in each) == (code == 600260) for each in (sent, cancel))
    assert (desk.standing, desk.outcome("A2")) == ("| cancelled", "confirmed")


def test_a_quote_leaves_a_proposal_of_the_same_number_alone():
    desk = FixtDesk()
    desk.alleged("1180=600220", "q1", "44=100.12500|711=1|48=019547|38=5000.000|", side=2)

    quoted(desk, 600180, "133=100.13000|135=5000.000|")
    quoted(desk, 600180, "134=0.000|135=0.000|")

    assert desk.standing == "our_turn withdrawn |"


def test_the_gateways_own_rejection_is_given_in_words():
    desk = FixtDesk()
    desk.send(example("sse:600250"))

    body = "1180=600250|11=A1|103=19434|75=20261224|60=100001000|" + parties((1, "20001"))
    desk.receive(incoming("j", body))

    assert desk.shown("status reason") == "rejected The exchange is busy: send it again later"


def test_what_the_draft_only_reserves_is_named_and_not_booked():
    desk = FixtDesk()
    desk.confirmed("1180=600300|828=301", "UB00000001", "900", "")

    assert (desk.standing, "600300" in desk.notices[0]) == ("|", True)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("sse:600210", {"face": "6000000"}),
        ("sse:600210", {"security": "019601.SH"}),
        ("sse:600180", {"price": "100.140"}),
        ("sse:600180/take", {"quote": "7"}),
        ("sse:600140", {"baskets": [{"basket": "3"}]}),
        ("sse:600130", {"counterparty": {"trader": THIRD}}),
    ],
)
def test_rows_that_differ_are_not_taken_for_one(name, change):
    desk, row = FixtDesk(), example(name)

    assert row_identity(desk.draft(row)) != row_identity(desk.draft(row | change))


def test_a_row_for_ezdataaccess_has_a_business_here():
    old = [
        each for each in catalogue().businesses.values() if each.platform_id == "sse-fixed-income"
    ]

    assert {routing.on_own_gateway(PROFILE, each).platform_id for each in old} == {"sse-internet"}
