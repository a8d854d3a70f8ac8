"""What SZSE's STEP trading specification 1.32 requires of a row, and what it leaves out."""

import pytest
from msgspec.structs import replace

from terminal.business.context import DealContext
from terminal.business.prefill import inherited_row
from terminal.business.rows.build import build
from terminal.client.orders.negotiations import actions_on
from terminal.files.imports import address_book
from terminal.model.terms import Party
from terminal.text import InputError
from tests.book.desk import PROFILE, YUAN
from tests.business.test_request import BUSINESSES, CONTEXT, example
from tests.business.test_szse_deals import built, on_the_wire

NAME = "演示证券自营"
DEALER = {"dealer": "000002", "trader": "00000201"}
WHOLE = DEALER | {"investor_type": "01", "investor_id": "0000000002"}
OTHER = WHOLE | {"dealer": "000009", "investor_id": "0000000009"}


def as_investor(kind, name=NAME):
    accounts = [replace(a, investor_type=kind, investor_name=name) for a in PROFILE.accounts]
    return replace(PROFILE, accounts=accounts)


def names(fields):
    return {name for name, value in fields.items() if name.endswith("InvestorName") and value}


def refusal(row, profile=PROFILE, context=CONTEXT):
    with pytest.raises(InputError) as raised:
        build(row, profile, context)
    return str(raised.value)


def stored(number, **changes):
    held = CONTEXT.contract(number)
    held = replace(held, terms=replace(held.terms, **changes))
    return DealContext(CONTEXT.trade_date, CONTEXT.master, {held.id: held})


@pytest.mark.parametrize(
    ("code", "changes", "named"),
    [
        *[(code, {}, {"InvestorName"}) for code in ("300", "420", "411", "412", "414", "417/3")],
        ("300/1033", {"counterparty": OTHER}, {"InvestorName"}),
        ("41A", {}, {"SubmittingInvestorName"}),
        *[(code, {}, set()) for code in ("300/1032", "300/1033", "420/1063", "419", "430")],
    ],
)
def test_only_an_institutional_client_is_named_and_only_to_a_new_counterparty(code, changes, named):
    """4.6.1, notes 2 and 3."""
    row = example(f"szse:{code}") | changes
    assert names(build(row, as_investor("03"), CONTEXT).fields) == named
    for kind in ("01", "02", "04"):
        assert names(build(row, as_investor(kind), CONTEXT).fields) == set()
    if named:
        assert "needs `investor_name` on account prop-sz" in refusal(row, as_investor("03", ""))


def test_the_other_sides_name_is_shown_and_never_sent():
    party = WHOLE | {"investor_name": "某客户"}
    made = built("411", counterparty=party)
    assert (names(made.fields), made.terms.counterparty.investor_name) == (set(), "某客户")
    assert names(built("414", counterparty=[party]).fields["NoCounterparty"][0]) == set()


@pytest.mark.parametrize("kind", ["03", "04"])
@pytest.mark.parametrize(
    ("code", "party", "column"),
    [
        *[(code, "counterparty", "confirm_id") for code in ("300", "411", "419", "420")],
        ("300/1032", "counterparty", "confirm_id"),
        ("41A", "buyer", "confirm_id"),
        ("41A", "counterparty", "CounterpartyConfirmID"),
    ],
)
def test_no_deal_number_is_invented_for_a_brokers_client(kind, code, party, column):
    """4.6.1, note 4."""
    row = example(f"szse:{code}")
    row[party] = row.get(party, {}) | {"investor_type": kind}
    assert refusal(row).startswith(f"{column}: is required: the other side is a broker's client")
    assert "C7" in build(row | {column: "C7"}, PROFILE, CONTEXT).fields.values()


@pytest.mark.parametrize("code", ["300", "411", "414", "415", "419", "41A", "420"])
@pytest.mark.parametrize("lacking", ["investor_type", "investor_id"])
def test_a_counterparty_needs_its_investor_type_and_code(code, lacking):
    party = WHOLE | {lacking: ""}
    text = refusal(example(f"szse:{code}") | {"counterparty": [party] if code == "414" else party})
    assert text.startswith("counterparty: ") and f"({lacking}): is required" in text


@pytest.mark.parametrize(
    ("code", "changes", "message"),
    [
        ("415", {"counterparty": ""}, "counterparty: is required"),
        *[(code, {"price": ""}, "price: is required") for code in ("160", "230", "050")],
        ("050", {"quantity": "0"}, "quantity: "),
        ("417", {"HighLimitPrice": ""}, "HighLimitPrice: is required"),
        ("417", {"HighLimitPrice": "0"}, "HighLimitPrice: 0 is below"),
        ("417", {"MinQty": ""}, "MinQty: is required"),
        *[
            (code, {"price": "1.855"}, "price: 1.855 is not a multiple of the tick, 0.01")
            for code in ("300", "300/1033", "300/1034", "320", "320/1043", "420", "420/1063")
        ],
        ("300", {"price": "100"}, "price: "),
        ("300", {"side": "lend", "text": "按主协议"}, "text: is only for the side that would"),
        ("300/1034", {"amount": "9005000"}, "amount: is not a field"),
        ("420/1062", {"AccruedInterestAmt": "1"}, "AccruedInterestAmt: "),
        ("320", {"collateral": []}, "collateral: needs at least 1"),
        ("300/1032", {"counterparty": OTHER}, "counterparty: is not the other side"),
        ("630", {"side": "sell", "LotType": "1", "TimeInForce": "9"}, "TimeInForce: cannot be"),
        ("240", {"ValidationCode": "1234567890"}, "ValidationCode: "),
    ],
)  # fmt: skip
def test_what_the_text_requires_or_forbids_is_refused_by_its_column(code, changes, message):
    assert refusal(example(f"szse:{code}") | changes).startswith(message)


@pytest.mark.parametrize(("code", "price"), [("160", 4_6000), ("230", 10_0000)])
def test_an_exercise_carries_the_exercise_price(code, price):
    """Table 4-3."""
    assert built(code).fields["Price"] == price


@pytest.mark.parametrize("code", ["290", "291"])
def test_a_deduction_names_no_account_or_branch_of_ours(code):
    """4.2.1, note 5."""
    assert not {"AccountID", "BranchID"} & on_the_wire(built(code)).keys()


@pytest.mark.parametrize("code", ["300/1034", "320/1044"])
def test_an_early_end_shows_the_rate_and_the_sum_though_it_sends_only_one(code):
    """9,000,000 at 2% for 10 days is 4,931.51."""
    terms = built(code, price="2").terms
    assert (terms.price, terms.repayment) == (2 * YUAN, 9_004_931 * YUAN + 51 * YUAN // 100)


@pytest.mark.parametrize("number", ["DEMO300000000001", "DEMO420000000001"])
def test_a_contract_stored_without_investor_codes_is_repaid_once_the_row_gives_them(number):
    context = stored(number, counterparties=(Party(**DEALER),))
    row = {"business": "repay", "contract": number}
    assert "(investor_type): is required" in refusal(row, context=context)
    ruled_out = {
        b.deal.action: why for b, why in actions_on(context.contract(number), PROFILE, context)
    }
    assert ruled_out["repay"] is None  # so the window opens its ticket
    for given in ({"investor_type": "01", "investor_id": "0000000002"}, WHOLE):
        fields = build(row | {"counterparty": given}, PROFILE, context).fields
        found = [
            fields[f"Counterparty{name}"] for name in ("MemberID", "InvestorType", "InvestorID")
        ]
        assert found == ["000002", "01", "0000000002"]


@pytest.mark.parametrize(("investors", "found"), [("7", "7"), ("78", None), ("", None)])
def test_the_address_book_supplies_those_codes_where_only_one_investor_fits(investors, found):
    context = stored("DEMO300000000001", counterparties=(Party(**DEALER),))
    parties = [Party(**OTHER), *(Party(**WHOLE | {"investor_id": each}) for each in investors)]
    entries = [address_book.Counterparty("SZSE", party) for party in parties]
    row = {"business": "repay", "contract": "DEMO300000000001"}
    row = address_book.with_codes(row, entries, PROFILE, context)
    if found:
        assert build(row, PROFILE, context).fields["CounterpartyInvestorID"] == found
    else:
        assert "(investor_type): is required" in refusal(row, context=context)


def test_a_bookings_order_id_never_stands_for_its_auctions_number():
    booking = CONTEXT.contract("DEMO417000000001")
    launch, unnumbered = BUSINESSES["szse:417/2"], replace(booking, request_id=booking.number)
    assert inherited_row(launch, booking, CONTEXT.master)["auction"] == booking.number
    context = DealContext(CONTEXT.trade_date, CONTEXT.master, {booking.id: unnumbered})
    assert refusal(example(launch.id), context=context) == "auction: is required"
    made = build(example(launch.id) | {"auction": "A9"}, PROFILE, context)
    assert (made.fields["SecondaryOrderID"], made.terms.contract) == ("A9", booking.id)
