from dataclasses import replace

import pytest

from terminal.business.labels import lines
from terminal.business.rows.build import build
from terminal.model.numbers import PRICE
from terminal.refdata.securities import Security
from tests.book.desk import PROFILE
from tests.business.test_request import BUSINESSES, CONTEXT, example


def said(business, language=1, context=CONTEXT, **changes):
    made = build(example(business) | changes, PROFILE, context)
    return [
        (line.label[language], line.value if isinstance(line.value, str) else line.value[language])
        for line in lines(made.business, made.terms, context.master)
    ]


def test_a_repo_says_all_that_is_agreed_across_a_holiday():
    """8 days from 24 December is New Year's Day: 9,000,000 at 1.85% for 11 days is 5,017.81."""
    changes = {"term_days": "8", "confirm_id": "800001", "text": "<b>按主协议</b>"}
    assert said("szse:300", GracePeriod="3", **changes) == [
        ("Our side", "We borrow cash"),
        ("Counterparty", "000002 / 00000201 / 0000000002"),
        ("Rate", "1.850%"),
        ("Term", "8 days, with interest for 11"),
        ("First settlement", "2026-12-24"),
        ("Maturity", "2027-01-01"),
        ("Repaid on", "2027-01-04"),
        ("Cash (yuan)", "9,000,000.00"),
        ("Interest (yuan)", "5,017.81"),
        ("Repayment (yuan)", "9,005,017.81"),
        ("Deal no. 约定号", "800001"),
        ("Grace (days)", "3"),
        ("On default", "Collateral may not be sold"),
        ("Added terms", "<b>按主协议</b>"),
    ]


@pytest.mark.parametrize(
    ("business", "changes", "expected"),
    [
        ("szse:411", {"SettlType": "104", "SettlPeriod": "0"}, {
            "Amount (yuan)": "5,006,250.00", "Settlement": "Gross, trade by trade",
            "Settles": "T+0",
        }),
        ("szse:411", {"SettlType": "0"}, {"Settlement": "Not stated"}),
        ("szse:419", {}, {"Our side": "We undo a purchase", "Trade date": "2026-12-24"}),
        ("szse:41A", {}, {
            "Buyer": "000002 / 00000201 / 0000000002", "Buyer pays": "100.130",
            "Seller": "000003 / 00000301 / 0000000003", "Seller gets": "100.12",
        }),
        ("szse:300", {
            "collateral": [{"security": "101901.SZ", "face": "1000万"}], "amount": "850万",
        }, {"Overall ratio": "85.00%"}),
        ("szse:090", {"maturity": "2027-03-06"}, {"Repaid on": "2027-03-08"}),
        ("szse:090/1004", {"maturity": "2027-03-06"}, {"Repaid on": "2027-03-08"}),
        ("szse:320/1046", {"amount": "10万"}, {"Overall ratio": None}),
        ("szse:300/1033", {}, {"Rolled with": "the same counterparty"}),
        ("szse:300/1032", {}, {"Repayment (yuan)": "9,003,158.63", "On default": None}),
        ("szse:420/1063", {"price": "1"}, {"Fee (yuan)": "958.90", "Old loan's fee": "479.45"}),
        ("szse:041", {}, {"Bid size": "10", "Amount (yuan)": None}),
    ],
)  # fmt: skip
def test_each_kind_of_deal_says_what_is_its_own(business, changes, expected):
    found = dict(said(business, **changes))
    assert {label: found.get(label) for label in expected} == expected


@pytest.mark.parametrize("business", [name for name, each in BUSINESSES.items() if each.deal])
def test_every_line_has_a_label_of_its_own_in_both_languages(business):
    chinese, english = ([label for label, _ in said(business, language)] for language in (0, 1))
    assert not any(label.isascii() for label in chinese)
    several = english.count("Counterparty") - 1
    assert len(set(english)) == len(english) - max(0, several)


def test_the_overall_ratio_is_on_the_face_that_is_still_owed():
    """As a typed ratio and the limit on haircuts are: 540万 on 1,000万 of which 60% is left."""
    master = CONTEXT.master.extended([Security("101901.SZ", kind="bond", par=60 * PRICE)])
    bonds = [{"security": "101901.SZ", "face": "1000万"}]
    found = said(
        "szse:300", context=replace(CONTEXT, master=master), collateral=bonds, amount="540万"
    )
    assert ("Overall ratio", "90.00%") in found


def test_an_auction_that_was_booked_on_an_earlier_day_is_no_loan():
    booking = CONTEXT.contract("DEMO417000000001")
    found = lines(BUSINESSES["szse:417"], booking.terms, CONTEXT.master)
    assert [line.value for line in found if line.key in ("price", "days", "start")] == ["100.000"]
