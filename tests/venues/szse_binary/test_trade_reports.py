"""Tables 7-6 to 7-28, from each party's side. Every test ends with a replay (conftest.py)."""

from datetime import date
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from terminal.book.positions.effects import request_of
from terminal.client.orders.counter import counter_to
from terminal.risk.valuation import value
from tests.book.desk import PROFILE, YUAN
from tests.business.test_szse_deals import stated
from tests.venues.szse_binary.dealing import US, example, firm

CONFIRMATION, ACK, FORWARDED = 3, 4, 20
NEW, CANCEL, REPLACE = 0, 1, 2  # TradeReportTransType
SUBMIT, ALLEGED, ACCEPT, DECLINE = 0, 1, 2, 3  # TradeReportType
ACCEPTED, REJECTED, CANCELLED, UNMATCHED, MATCHED = 0, 1, 2, 100, 101  # TrdRptStatus
MATCHING, TOP_UP, MERGED = "szse:053", "szse:320/1045", "szse:41A"
PASSED_THROUGH = ["szse:300", "szse:320", "szse:411", "szse:419", "szse:420", "szse:430"]
BOND = {
    "UnderlyingSecurityID": "101901", "UnderlyingSecurityIDSource": "102",
    "DeliveryQty": 100_000_00, "DeliverySide": "1",
}  # fmt: skip
PLEDGE = BOND | {"UnderlyingShareProperty": "00"}
SALE = {
    "SecurityID": "101901", "LastPx": 100_1250, "LastQty": 50_000_00, "SettlType": 104,
    "SettlPeriod": 0, "CashMargin": "1",
}  # fmt: skip
REPO = {"LastPx": 1_8500, "ExpirationDays": 7, "CashOrderQty": 9_000_000_0000}
BY_NAME, BY_UNIT = US | firm(2), {"CounterpartyPBUID": "000200"}
# What a proposal to us says, and an answer must repeat.
OFFERS = {
    "szse:300": REPO | BY_NAME | {
        "TrdType": 1031, "NoSecurity": [PLEDGE], "GracePeriod": 3, "DisposalFlag": 1,
        "MemoEx": "按主协议",
    },
    "szse:320": REPO | BY_UNIT | {
        "TrdType": 1041, "NoBaskets": [{"BasketID": 2}], "NoSecurity": [BOND],
    },
    "szse:411": SALE | BY_NAME,
    "szse:419": SALE | BY_NAME | {"OrigTradeDate": 20261223, "SecondaryExecID": "X77"},
    "szse:420": BY_NAME | {
        "TrdType": 1061, "SecurityID": "102003", "LastPx": 5000, "LastQty": 90_000_00,
        "ExpirationDays": 7, "CashOrderQty": 9_000_000_0000, "SupplementaryAgreement": "可续做",
        "NoSecurity": [PLEDGE | {"UnderlyingCashOrderQty": 10_000_000_0000}],
    },
    "szse:430": SALE | BY_UNIT | {"SettlType": 0},
    MERGED: SALE | BY_NAME | {"TradeHandlingInstr": "5"},
}  # fmt: skip
every_proposal = pytest.mark.parametrize("business", [*PASSED_THROUGH, MERGED])
every_mode = pytest.mark.parametrize("business", [MATCHING, TOP_UP, *PASSED_THROUGH, MERGED])


def ack(desk, sent, status=UNMATCHED, **changes):
    accepted = {"TradeID": f"T-{sent['TradeReportID']}", "TrdAckStatus": 0, "TrdRptStatus": status}
    return desk.hear(ACK, sent | accepted, **changes)


def refuse(desk, sent, status=REJECTED, code=20106):
    return ack(desk, sent, status, TrdAckStatus=1, TradeReportRejectReason=code)


def confirm(desk, sent, **changes):
    mode = "2" if sent["TradeHandlingInstr"] == "2" else "0"
    confirmed = {
        "TradeID": f"T-{sent['TradeReportID']}", "TradeReportTransType": REPLACE,
        "TradeReportType": SUBMIT, "TradeHandlingInstr": mode,
        "TrdMatchID": sent.get("TrdMatchID") or "M1",
    }  # fmt: skip
    return desk.hear(CONFIRMATION, sent | confirmed, **changes)


def forwarded(business, **changes):
    own = {"ApplID": business[5:8], "Side": "1", "PBUID": "000100", "ConfirmID": "800001"}
    passed = {"TradeID": "T9", "TradeReportID": "E9", "TradeReportType": ALLEGED}
    return own | passed | {"TradeHandlingInstr": "3"} | OFFERS.get(business, {}) | changes


def offered(dealing, business):
    return dealing(business).hear(FORWARDED, forwarded(business))


def hear_withdrawal(desk, offer, **changes):
    names = {"TradeReportID": "E10", "TradeReportRefID": offer["TradeReportID"]}
    return desk.hear(FORWARDED, offer | names | {"TradeReportTransType": CANCEL}, **changes)


def hear_decline(desk, sent, **changes):
    return hear_withdrawal(desk, sent | {"TradeReportType": DECLINE, "TradeID": "T-R1"}, **changes)


def waiting(dealing, business):
    desk = dealing(business)
    sent = desk.propose()
    ack(desk, sent, ACCEPTED if business == TOP_UP else UNMATCHED)
    assert desk.standing == "their_turn | open"
    return desk, sent


def pledged(desk, contract="DEMO320000000004"):
    collateral = desk.book.contracts.get(contract).terms.collateral
    return {pledge.security: pledge.quantity // 1000 for pledge in collateral}


@every_mode
def test_a_refused_report_is_over_and_so_is_a_cancel_of_it(dealing, business):
    """7-6, 7-11, 7-15, 7-16, 7-22 and 7-23 at 2; 7-9, 7-13, 7-20 and 7-27."""
    desk = dealing(business)
    sent = desk.propose()
    assert desk.standing == "pending | pending"
    cancel = desk.withdraw()
    refuse(refuse(desk, sent), cancel, code=20096)
    assert (desk.standing, desk.shown("reason_code")) == ("rejected | rejected", "20106")
    assert (desk.outcome("R1"), desk.outcome("R2")) == ("rejected", "rejected")
    assert desk.book.positions.day_amount() == 0


@every_mode
def test_a_cancel_of_a_report_that_never_arrived_settles_only_itself(dealing, business):
    """7-10, 7-14, 7-21 and 7-28."""
    desk = dealing(business)
    desk.propose()
    refuse(desk, desk.doubt("R1").withdraw(), code=20097)
    assert (desk.standing, desk.outcome("R2")) == ("unknown | unknown", "rejected")


@every_mode
def test_a_refused_cancel_from_elsewhere_books_nothing(dealing, business):
    cancel = waiting(dealing, business)[0].withdraw()
    assert refuse(dealing(business), cancel).standing == "|"


@pytest.mark.parametrize("business", [MATCHING, *PASSED_THROUGH, MERGED])
def test_a_waiting_report_is_withdrawn_only_when_its_cancel_is_accepted(dealing, business):
    """7-7, 7-17 and 7-24."""
    desk, sent = waiting(dealing, business)
    cancel = desk.withdraw()
    named = {"TradeReportID": "R2", "TradeReportRefID": "R1", "TradeReportTransType": CANCEL}
    assert (stated(cancel), desk.standing) == (stated(sent | named), "cancelling | cancelling")
    assert refuse(desk, cancel, UNMATCHED).standing == "their_turn | open"
    assert ack(desk, desk.withdraw(), CANCELLED).standing == "withdrawn | cancelled"
    assert (desk.outcome("R3"), desk.book.positions.day_amount()) == ("confirmed", 0)


@pytest.mark.parametrize("business", [MATCHING, *PASSED_THROUGH, MERGED])
def test_a_confirmed_report_is_one_fill_which_a_crossing_cancel_leaves(dealing, business):
    """7-6 at 3, 7-16 and 7-23; 7-8, 7-19 and 7-26."""
    desk, sent = waiting(dealing, business)
    cancel = desk.withdraw()
    refuse(confirm(desk, sent), cancel, MATCHED, 20096)
    assert (desk.standing, desk.outcome("R2")) == ("done | filled", "rejected")
    assert desk.fills("trade_id") == ["X2"]


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_reports_that_do_not_match_are_cancelled_with_the_reason(dealing, side):
    """7-6 at 3."""
    desk = dealing(MATCHING)
    sent = desk.propose(side=side)
    ack(ack(desk, sent), sent, CANCELLED, TradeReportRejectReason=20031)
    assert (desk.shown("status reason_code"), desk.book.positions.day_amount()) == (
        "cancelled 20031",
        0,
    )


@every_proposal
@pytest.mark.parametrize(
    "naming",
    [{}, {"TradeID": "T9"}, {"TradeReportRefID": ""}, {"TradeID": "T9", "TradeReportRefID": "E9"}],
    ids=["both", "our id", "the exchange's", "only the deal's number"],
)
def test_a_decline_ends_our_proposal_however_it_names_it(dealing, business, naming):
    """7-15 and 7-22 at 6; 7-18 and 7-25."""
    desk, sent = waiting(dealing, business)
    cancel = desk.withdraw()
    refuse(hear_decline(desk, sent, **naming), cancel, CANCELLED, 20096)
    assert (desk.standing, desk.book.positions.day_amount()) == ("declined | cancelled", 0)


def test_the_seller_declines_a_merged_report_under_its_own_number(dealing):
    desk, sent = waiting(dealing, MERGED)
    unnamed = {"TradeID": "T9", "TradeReportRefID": "E9"}
    hear_decline(desk, sent, ConfirmID=sent["CounterpartyConfirmID"], **unnamed)
    assert desk.standing == "declined | cancelled"


@every_proposal
@pytest.mark.parametrize(("reply", "kind"), [("accept", ACCEPT), ("decline", DECLINE)])
def test_an_answer_repeats_their_terms_with_our_own_account(dealing, business, reply, kind):
    """7-15, 7-16, 7-22 and 7-23 at 4, and note 2 of table 4-88."""
    desk = offered(dealing, business)
    assert desk.standing == "our_turn |"
    sent = desk.answer(reply)
    expected = forwarded(business) | {
        "TradeReportID": "R1", "TradeReportRefID": "E9", "TradeReportType": kind,
        "TradeReportTransType": REPLACE, "AccountID": "0899000001", "BranchID": "0100",
    }  # fmt: skip
    del expected["TradeID"]
    expected.pop("MemoEx", None)  # only the borrower's request has it (STEP 4.6.1, note 4)
    assert "MemoEx" not in sent
    assert {name: sent[name] for name in expected} == expected
    assert not (sent.get("CounterpartyAccountID") or sent.get("CounterpartyBranchID"))
    assert bool(sent.get("CounterpartyPBUID")) == (business in ("szse:320", "szse:430"))


@pytest.mark.parametrize("trade_type", [1043, 1044, 1046, 1047])
def test_an_answer_on_a_tri_party_contract_names_the_counterpartys_unit(dealing, trade_type):
    offer = forwarded("szse:320", Side="2", TrdType=trade_type, TrdMatchID="DEMO320000000002")
    sent = dealing("szse:320").hear(FORWARDED, offer).answer("accept")
    assert (sent["CounterpartyPBUID"], sent["TrdType"]) == ("000200", trade_type)


@every_proposal
@pytest.mark.parametrize("reply", ["accept", "decline"])
def test_a_refused_answer_leaves_the_turn_with_us(dealing, business, reply):
    """7-15, 7-16, 7-22 and 7-23 at 5, and 7-23 at 8."""
    desk = offered(dealing, business)
    assert refuse(desk, desk.answer(reply)).standing == "our_turn | rejected"


@every_proposal
def test_our_decline_is_final_once_it_is_acknowledged(dealing, business):
    """7-15, 7-18, 7-22 and 7-25 at 5."""
    desk = offered(dealing, business)
    assert ack(desk, desk.answer("decline")).standing == "declined | accepted"
    assert desk.book.positions.day_amount() == 0


@every_proposal
def test_our_acceptance_is_a_deal_only_once_it_is_confirmed(dealing, business):
    """7-16 and 7-19 at 6; 7-23 at 6, 9 and 10; 7-26."""
    desk = offered(dealing, business)
    sent = desk.answer("accept")
    assert ack(desk, sent).standing == "their_turn | open"
    assert desk.not_cancellable() == "an answer cannot be taken back"
    assert confirm(desk, sent).standing == "done | filled"
    assert (len(desk.book.fills), desk.alarms) == (1, [])


@every_proposal
def test_a_withdrawn_proposal_cannot_be_answered(dealing, business):
    """7-17 and 7-24 at 6; for the other responder, 7-22 and 7-25 at 6."""
    desk = hear_withdrawal(offered(dealing, business), forwarded(business))
    assert desk.standing == "withdrawn |"
    denial = desk.denial({"business": "accept", "negotiation": "T9"})
    assert denial == "T9 no longer waits for our answer (Withdrawn)"


def test_a_merged_report_that_we_accepted_falls_when_the_other_responder_declines(dealing):
    """7-22 at 6."""
    desk = offered(dealing, MERGED)
    hear_withdrawal(ack(desk, desk.answer("accept")), forwarded(MERGED))
    assert (desk.standing, desk.book.positions.day_amount()) == ("withdrawn | cancelled", 0)


def test_a_merged_report_that_we_accept_is_a_trade_with_its_cash(dealing):
    desk = offered(dealing, MERGED)
    desk.answer("accept")
    request = request_of(desk.order, desk.book, desk.book.master)
    worth = value(request, desk.book.master, desk.book.trade_date)
    assert (worth.net_cash.amount, worth.movements[0].quantity) == (-5_006_250_00000, 5_000_000_000)


def test_an_acceptance_that_crosses_a_withdrawal_waits_for_its_own_answer(dealing):
    desk = offered(dealing, "szse:411")
    sent = desk.answer("accept")
    assert hear_withdrawal(desk, forwarded("szse:411")).standing == "pending | pending"
    assert refuse(desk, sent, code=20130).standing == "withdrawn | rejected"


@pytest.mark.parametrize("naming", [{"TradeID": "T0"}, {"TradeID": "T0", "TradeReportRefID": ""}])
def test_a_withdrawal_spares_another_firms_proposal_of_the_same_numbers(dealing, naming):
    desk = dealing("szse:411")
    offers = [forwarded("szse:411", TradeID=f"T{n}", **firm(n)) for n in (2, 3, 4)]
    for offer in offers:
        desk.hear(FORWARDED, offer)
    assert hear_withdrawal(desk, offers[1], **naming).standing == "our_turn withdrawn our_turn |"


def test_an_offer_that_has_changed_must_be_looked_at_again(dealing):
    desk = offered(dealing, "szse:411").hear(FORWARDED, forwarded("szse:411", LastPx=101_0000))
    stale = {"business": "accept", "negotiation": "T9", "revision": "1"}
    assert desk.denial(stale) == "the terms of T9 have changed (now revision 2): look at them again"
    assert desk.answer("accept", revision="2")["LastPx"] == 101_0000


def test_an_offer_is_answered_once(dealing):
    desk = offered(dealing, "szse:300")
    desk.answer("accept")
    assert "no longer waits" in desk.denial({"business": "decline", "negotiation": "T9"})


@pytest.mark.parametrize(
    ("business", "parties"),
    [
        ("szse:300", firm(2, "") | firm(1)),
        ("szse:320", {"CounterpartyPBUID": "000100"}),
    ],
)
def test_a_proposal_forwarded_as_its_sender_wrote_it_is_turned_to_our_side(
    dealing, business, parties
):
    theirs = {"Side": "2", "SubmittingPBUID": "000200", "PBUID": "000200", "AccountID": "0899"}
    desk = dealing(business).hear(FORWARDED, forwarded(business) | parties | theirs)
    assert desk.deals[0].terms.side == "lend"
    assert desk.answer("accept") == offered(dealing, business).answer("accept")


@pytest.mark.parametrize(
    ("stated", "interest"),
    [
        ({}, "3193.15"),  # 9,000,000 at 1.85% for 7 days
        ({"SettlCurrAmt": 9_003_200_0000}, "3200"),
        ({"SettlCurrAmt": 9_000_000_0000}, "3193.15"),
        ({"SettlCurrAmt": 1_000_0000}, "3193.15"),
    ],
)
def test_a_confirmed_repo_opens_a_contract_for_the_cash_that_was_agreed(dealing, stated, interest):
    desk = offered(dealing, "szse:300")
    confirm(desk, desk.answer("accept"), MaturityDate=20261231, **stated)
    terms = desk.book.contracts.get("M1").terms
    assert (terms.side, terms.amount, terms.maturity) == ("lend", 9e6 * YUAN, date(2026, 12, 31))
    assert f"{terms.interest // 1000 / 100:g}" == interest
    assert desk.fills("side price quantity amount") == ["lend 1.8500 10000000 9000000.00"]


@pytest.mark.parametrize("number", ["M2", "DEMO300000000002"])
def test_a_roll_over_replaces_its_contract_under_either_number(dealing, number):
    desk, sent = waiting(dealing, "szse:300/1033")
    before = len(desk.book.contracts.open)
    register = confirm(desk, sent, TrdMatchID=number).book.contracts
    assert (len(register.open), register.get(number).due) == (before, date(2027, 1, 7))
    assert pledged(desk, number) == {"101901.SZ": 20_000_000}


def test_an_early_end_pays_the_agreed_sum_and_not_the_one_at_maturity(dealing):
    desk = dealing("szse:320/1044")
    confirm(desk, desk.propose(amount="9004000"), SettlCurrAmt=9_006_593_4200)
    assert desk.fills("amount") == ["9004000.00"]


@pytest.mark.parametrize("business", ["szse:300/1032", "szse:320/1042"])
def test_our_repayment_ends_the_contract_when_it_is_confirmed(dealing, business):
    """7-11 at 2 and 3."""
    desk = dealing(business)
    sent = desk.propose()
    assert "is still open" in desk.denial(example(business))
    assert ack(desk, sent, ACCEPTED).book.contracts.get(sent["TrdMatchID"])
    assert "cannot be cancelled" in desk.not_cancellable()
    confirm(desk, sent, SettlCurrAmt=9_003_158_6300)
    assert (desk.standing, desk.fills("amount")) == ("done | filled", ["9003158.63"])
    assert desk.denial(example(business)) == f"contract {sent['TrdMatchID']} has ended"


@pytest.mark.parametrize(
    "kinds", [[FORWARDED], [FORWARDED, CONFIRMATION], [CONFIRMATION, FORWARDED]]
)
def test_the_lender_books_a_repayment_once_however_it_is_told(dealing, kinds):
    """7-11 at 3, and table 3-5."""
    desk = offered(dealing, "szse:300")
    confirm(desk, desk.answer("accept"))
    told = forwarded("szse:300/1032", TrdType=1032, TrdMatchID="M1", **BY_NAME) | {
        "TradeReportType": SUBMIT, "TradeHandlingInstr": "1", "SettlCurrAmt": 9_003_193_1500,
    }  # fmt: skip
    for kind in kinds:
        desk.hear(kind, told, TradeID=f"T{kind}", TradeReportID=f"E{kind}")
    assert (desk.standing, desk.book.contracts.get("M1")) == ("done done | filled filled", None)
    assert desk.fills("side amount")[1:] == ["repay 9003193.15"]


def test_our_top_up_can_be_taken_back(dealing):
    """7-12."""
    desk, sent = waiting(dealing, TOP_UP)
    assert confirm(desk, sent).standing == "done | accepted"
    assert pledged(desk) == {"101901.SZ": 30_000_000, "102003.SZ": 1_000_000}
    assert desk.not_cancellable() is None
    assert ack(desk, desk.withdraw(), CANCELLED).standing == "withdrawn | cancelled"
    assert pledged(desk) == {"101901.SZ": 30_000_000}


def test_the_lender_sees_each_top_up_come_and_go_and_cannot_cancel_one(dealing):
    """7-12 at 3 and 6."""
    desk = offered(dealing, "szse:320")
    confirm(desk, desk.answer("accept"))
    told = forwarded(TOP_UP, TrdType=1045, TrdMatchID="M1", NoSecurity=[BOND], **BY_UNIT)
    told |= {"TradeReportType": SUBMIT, "TradeHandlingInstr": "1", "TradeID": "T20"}
    desk.hear(FORWARDED, told).hear(FORWARDED, told, TradeID="T21", TradeReportID="E21")
    assert pledged(desk, "M1") == {"101901.SZ": 30_000_000}
    assert "only they can withdraw it" in desk.not_cancellable(1)
    assert hear_withdrawal(desk, told).standing == "done withdrawn done | filled cancelled accepted"
    assert pledged(desk, "M1") == {"101901.SZ": 20_000_000}


def test_a_share_pledge_is_made_by_its_acknowledgement_and_named_by_it_later(dealing):
    """Tables 3-5 and 4-92."""
    desk = dealing("szse:090")
    assert ack(desk, desk.propose(), ACCEPTED).standing == "done | accepted"
    sent = desk.send({"business": "szse:090/1006", "contract": "T-R1", "quantity": "100"})
    names = ("OrigTradeID", "OrigSubmittingPBUID", "OrigTradeReportID", "OrigTradeDate")
    assert [sent[name] for name in names] == ["T-R1", "000100", "R1", 20261224]


@pytest.mark.parametrize("business", [MATCHING, TOP_UP, "szse:300/1036", *PASSED_THROUGH, MERGED])
@pytest.mark.parametrize("elsewhere", [False, True])
def test_a_confirmation_ahead_of_its_acknowledgement_is_the_same_deal(dealing, business, elsewhere):
    desk = dealing(business)
    sent = desk.propose()
    desk = dealing(business) if elsewhere else desk
    ack(confirm(desk, sent), sent)
    assert desk.standing == f"done | {'filled' if desk.business.fills else 'accepted'}"
    assert (desk.alarms, desk.book.unsettled) == ([], {})


@every_proposal
def test_an_answer_given_at_another_screen_takes_the_turn_from_us(dealing, business):
    sent = offered(dealing, business).answer("accept")
    desk = ack(offered(dealing, business), sent)
    assert desk.standing == "their_turn | open"
    assert confirm(desk, sent).standing == "done | filled"


@pytest.mark.parametrize("business", ["szse:300", "szse:320", "szse:411", "szse:419", "szse:430"])
def test_a_counter_proposes_all_their_terms_but_the_one_that_was_changed(dealing, business):
    par_price = {"LastParPx": 100_0000} if business == "szse:430" else {}
    desk = dealing(business).hear(FORWARDED, forwarded(business), **par_price)
    (offer,), master = desk.deals, desk.book.master
    state = SimpleNamespace(profile=PROFILE, master=master, context=desk.book.context(master))
    typed = {"price": "1.9", "term_days": "7"}
    ours = counter_to(offer, 1, "prop-sz", typed, state).proposal.terms
    theirs = replace(offer.terms, text="")  # only a borrower's request has added terms
    assert ours.price == 190_000
    assert ours.amount == (theirs.amount if theirs.days else 95_000 * YUAN)
    sums = {"price": theirs.price, "amount": theirs.amount, "interest": theirs.interest}
    assert replace(ours, **sums) == theirs
