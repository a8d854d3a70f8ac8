"""A ticket's draft, without a window."""

import subprocess
import sys
from datetime import date
from decimal import Decimal

import pytest

from terminal.book.fold import Book
from terminal.business.catalogue import catalogue
from terminal.client.market.directory import SecurityDirectory
from terminal.client.replica import BookReplica
from terminal.client.tickets.amendment import AmendmentDraft
from terminal.client.tickets.deals import DealDraft, NegotiatedRepoDraft, named_party
from terminal.client.tickets.draft import TicketDraft
from terminal.client.tickets.products import BondDraft, EquityDraft, RepoDraft
from terminal.files.profiles.loading import load_profile
from terminal.model.money import Money
from terminal.model.numbers import MONEY
from terminal.refdata.master import SecurityMaster
from terminal.refdata.securities import Security
from tests.book.desk import SSE_BOND, Desk
from tests.venues.frames import Sse

BUSINESSES = catalogue().businesses
BOND = {"security": "019547.SH", "price": "100.125", "quantity": "100万"}
DAY = date(2026, 9, 28)
# A 3% annual coupon, valued on the eve of a coupon: at par it yields its coupon.
TREASURY = Security(
    "019547.SH", "treasury", "bond", coupon=Decimal(3), frequency=1,
    interest_start=date(2024, 9, 29), maturity=date(2031, 9, 29),
)  # fmt: skip


class State:
    """A client that never connects."""

    def __init__(self):
        self.profile = load_profile("demo")
        self.replica = BookReplica(self.profile, lambda _: Offline(), lambda: None)
        self.book = self.replica.book = Book(DAY)
        self.directory = SecurityDirectory(self.replica)
        self.master = SecurityMaster(self.profile.market)

    @property
    def context(self):
        return self.book.context(self.master)


class Offline:
    view = None
    is_connected = False


@pytest.fixture
def state():
    return State()


def typed(draft, **values):
    for name, value in values.items():
        draft.put(name, value)
    return draft


@pytest.fixture
def bond(state):
    return typed(BondDraft(state, "en"), **BOND)


def problems(draft):
    return {problem.field: problem.message.text() for problem in draft.problems}


def test_drafts_need_no_qt():
    modules = ", ".join(f"terminal.client.tickets.{name}" for name in ("amendment", "deals"))
    script = f"import sys, {modules}; sys.exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_row_is_what_was_typed_with_a_bonds_size_as_face(bond):
    assert {name: text for name, text in bond.row().items() if text} == {
        "business": "bond", "account": "prop-sh", "security": "019547.SH", "side": "buy",
        "price": "100.125", "face": "100万",
    }  # fmt: skip
    assert (bond.instruction.price, bond.instruction.size) == (Decimal("100.125"), 1_000_000)


def test_problem_with_the_face_belongs_to_the_quantity_field(bond):
    bond.put("quantity", "15万")
    assert problems(bond) == {"quantity": "150,000 is not a multiple of the lot, 100,000"}
    assert (bond.instruction, bond.general_problems) == (None, [])


@pytest.mark.parametrize("business", BUSINESSES.values(), ids=BUSINESSES)
def test_blank_ticket_makes_no_order_of_any_size(state, business):
    draft = (DealDraft if business.deal else TicketDraft)(business, state, "en")
    assert draft.instruction is None or not draft.instruction.size
    assert set(draft.row()) - {"business", "face"} <= set(draft.fields)


def test_only_the_fields_of_the_chosen_side_are_sent(state):
    draft = typed(TicketDraft(BUSINESSES["szse:170"], state, "en"), side="subscribe")
    assert (draft.applies("CashOrderQty"), draft.applies("quantity")) == (True, False)
    draft.put("side", "redeem")
    assert set(draft.row()) == {"business", "account", "security", "side", "quantity"}


@pytest.mark.parametrize(
    ("name", "value", "title"),
    [("security", "019548.SH", "Security"), ("side", "sell", "Side")],
)
def test_price_and_size_are_cleared_with_what_they_were_typed_for(bond, name, value, title):
    bond.put(name, value)
    assert (bond.text("price"), bond.text("quantity")) == ("", "")
    (note,) = bond.cautions
    assert title in note.text()
    typed(bond, price="99", quantity="100万")
    assert not any("cleared" in each.text() for each in bond.cautions)


def test_another_spelling_of_the_same_code_clears_nothing(bond):
    for same in ("01954", "019547", "019547.sh"):
        assert typed(bond, security=same).text("price") == "100.125"


def test_figures_typed_before_the_code_belong_to_the_code_that_is_settled_on(state):
    draft = typed(BondDraft(state, "en"), price="100")
    draft.editing = "security"
    typed(draft, security="019548")
    typed(draft, security="019547")
    draft.editing = ""
    draft.revise()
    assert draft.text("price") == "100"
    assert typed(draft, security="019548").text("price") == ""


def test_business_account_and_flags_follow_the_securitys_exchange(state):
    draft = typed(EquityDraft(state, "en"), security="600000.SH", CreditTag="RZ")
    typed(draft, security="000001.SZ", price="10", quantity="100")
    assert (draft.business.id, draft.text("account")) == ("szse:010", "prop-sz")
    assert "CreditTag" not in draft.row()
    assert typed(draft, security="600000.SH").text("CreditTag") == ""


def test_account_just_chosen_is_not_overruled(bond):
    bond.put("account", "prop-sz")
    assert (bond.text("account"), bond.instruction) == ("prop-sz", None)


def test_row_without_an_account_takes_one_of_its_exchange(bond):
    bond.load({"security": "101901.SZ", "price": "100", "face": "1000000"})
    assert (bond.instruction.account.id, bond.text("quantity")) == ("prop-sz", "1,000,000")


def test_template_whose_account_is_gone_cannot_be_sent_as_it_stands(bond):
    assert bond.load(bond.row() | {"account": "closed"}) == {"account": "closed"}
    assert bond.instruction is None


def test_template_has_no_price_and_no_secret(state, bond):
    assert bond.template() == {
        "business": "bond", "account": "prop-sh", "security": "019547.SH", "side": "buy",
        "face": "100万",
    }  # fmt: skip
    draft = TicketDraft(BUSINESSES["szse:240"], state, "en")
    draft.load(draft.business.example | {"ValidationCode": "73519246"})
    assert "73519246" in draft.row().values()
    assert "73519246" not in draft.template().values()


@pytest.mark.parametrize(
    ("language", "name", "text", "count", "wanted"),
    [
        ("en", "price", "100.125", 1, "100.126"),
        ("en", "price", "100.1255", -1, "100.125"),
        ("en", "price", "0.001", -1, "0.001"),
        ("en", "price", "abc", 1, "abc"),
        ("en", "quantity", "", 10, "1,000,000"),
        ("zh", "quantity", "15万", 1, "20万"),
    ],
)
def test_a_step_lands_on_a_tick_or_a_lot(state, language, name, text, count, wanted):
    draft = typed(BondDraft(state, language), **BOND | {name: text})
    draft.step(name, count)
    assert draft.text(name) == wanted


def test_yield_and_price_give_each_other(state, bond):
    assert bond.converter is None
    state.master = SecurityMaster(state.profile.market, {TREASURY.security: TREASURY})
    bond.put_yield("3%")
    assert (bond.text("price"), bond.converter.rate("100.000")) == ("100.000", Decimal(3))
    bond.put_yield("3.x")
    assert bond.text("price") == ""


def test_bond_figures_add_the_accrued_interest(state, bond):
    listed = Security("019547.SH", kind="bond", accrued=Decimal("1.5"), accrued_date=DAY)
    state.master = SecurityMaster(state.profile.market, {listed.security: listed})
    bond.revise()
    values = [figure.value for figure in bond.figures()]
    assert values == [Decimal("1.5"), Decimal("101.625"), Money(1_016_250 * MONEY)]


def test_repo_interest_runs_over_a_holiday(state):
    draft = RepoDraft(state, "en")
    draft.choose_term(7)
    typed(draft, price="3.65", quantity="100万")
    assert (draft.security, draft.text("side"), draft.dates.days) == ("204007.SH", "lend", 10)
    assert [f.value for f in draft.figures()] == [Money(1000 * MONEY), Money(1_001_000 * MONEY)]


def test_size_above_the_maximum_is_sliced_and_shown_whole(state):
    draft = typed(EquityDraft(state, "en"), security="600000.SH", price="10", quantity="2500000")
    assert [each.size for each in draft.slices] == [1_000_000, 1_000_000, 500_000]
    assert draft.instruction.size == 2_500_000


def test_sent_order_cannot_be_sent_again_and_comes_back_if_it_fails(bond):
    row = bond.row()
    bond.mark_sent()
    assert (bond.instruction, bond.text("price")) == (None, "100.125")
    assert bond.mark_answered(failed=True)
    assert bond.row() == row


def test_failure_does_not_overwrite_the_next_order(bond):
    bond.mark_sent()
    bond.put("quantity", "200万")
    assert not bond.mark_answered(failed=True)
    assert bond.text("quantity") == "200万"


def test_security_whose_blank_means_all_is_not_passed_over(state):
    draft = TicketDraft(BUSINESSES["szse:200"], state, "en")
    assert (draft.fields["security"].required, draft.is_optional("security")) == (False, False)


def test_template_as_release_0_1_0_stored_it_opens(state):
    stored = {
        "business": "equity", "account": "prop-sz", "security": "000001.SZ", "side": "sell",
        "order_type": "limit", "quantity": "1,000", "CashMargin": "2",
    }  # fmt: skip
    draft = EquityDraft(state, "en")
    assert draft.load(stored) == {}
    assert draft.template() == stored


@pytest.mark.parametrize(
    ("business", "name"),
    [
        ("szse:052", "ConfirmID"), ("szse:415", "request"), ("szse:416", "quote"),
        ("szse:417/3", "auction"),
    ],
)  # fmt: skip
def test_template_keeps_no_number_of_one_offer_or_negotiation(state, business, name):
    business = BUSINESSES[business]
    draft = (DealDraft if business.deal else TicketDraft)(business, state, "en")
    draft.put(name, "10000001")
    assert draft.row()[name] == "10000001"
    assert name not in draft.template()


def test_size_of_a_template_taken_from_the_security_field_is_for_that_security(bond):
    bond.editing = "security"
    bond.load({"security": "019547.SH", "face": "2亿"})
    bond.put("security", "019658.SH")
    assert bond.text("quantity") == ""


def test_offer_number_serves_once(state):
    draft = TicketDraft(BUSINESSES["szse:052"], state, "en")
    draft.load(draft.business.example)
    assert draft.text("ConfirmID")
    draft.mark_sent()
    assert draft.text("ConfirmID") == ""


def test_contract_account_outlasts_a_change_of_security(state):
    draft = TicketDraft(BUSINESSES["szse:040"], state, "en")
    draft.load(draft.business.example)
    draft.put("security", "90000002.SZ")
    assert (draft.text("price"), draft.text("ContractAccountCode")) == ("", "100001")


@pytest.fixture
def repo(state):
    draft = NegotiatedRepoDraft(BUSINESSES["szse:300"], state, "en")
    draft.load(draft.business.example | {"confirm_id": "123"})
    assert draft.instruction, problems(draft)
    return draft


def test_deal_terms_are_not_kept_for_another_counterparty(repo):
    repo.put(
        "counterparty", {name: code[::-1] for name, code in repo.values["counterparty"].items()}
    )
    (line,) = repo.values["collateral"]
    assert [repo.text("confirm_id"), repo.text("price"), line["security"], line["face"]] == [""] * 4


def test_firms_name_never_stands_beside_anothers_codes():
    bank = {"name": "A bank", "dealer": "456"}
    assert named_party({"dealer": "456", "trader": "Z1"}, bank) == bank | {"trader": "Z1"}
    assert named_party({"dealer": "777", "trader": ""}, bank) == {"dealer": "777"}


def test_naming_the_same_counterparty_clears_nothing(repo):
    repo.respell("counterparty", repo.values["counterparty"] | {"name": "A bank"})
    assert repo.text("confirm_id") == "123"


def test_face_and_ratio_are_not_kept_for_the_bond_that_takes_their_line(repo):
    (line,) = repo.values["collateral"]
    repo.put("collateral", [line | {"security": "102003.SZ"}])
    assert [repo.values["collateral"][0][name] for name in ("face", "ratio")] == ["", ""]
    assert repo.text("price")


def test_unfinished_repo_shows_only_the_figures_that_follow(repo):
    repo.put("price", "")
    principal, interest, repayment = (figure.value for figure in repo.figures())
    assert principal.amount > 0
    assert (interest, repayment) == (None, None)


def test_sent_deal_keeps_only_its_side_and_account(repo):
    repo.mark_sent()
    assert (repo.values["counterparty"], repo.text("price"), repo.text("side")) == (
        {},
        "",
        "borrow",
    )


@pytest.fixture
def amendment(state):
    """Of an order for 1,000,000 of face, of which 400,000 has filled."""
    desk = Desk.sending(SSE_BOND).receive(Sse.trade(1, last=400_000, leaves=600_000))
    return AmendmentDraft(desk.order, state, "zh")


def test_amendment_that_changes_nothing_is_not_sent(amendment):
    assert amendment.values["size"] == "100万"
    assert (amendment.instruction, amendment.problems, amendment.obstacle) == (None, {}, None)


def test_amendment_enters_the_new_whole_less_what_has_filled(amendment):
    amendment.step("size", 1)
    assert (amendment.values["size"], amendment.instruction.size) == ("110万", 700_000)
    amendment.put("size", "40万")
    assert amendment.instruction is None
    assert "400000 has been filled" in amendment.problems["size"].text()


@pytest.mark.parametrize(("typed", "held"), [("Out", "2"), ("解押", "2"), ("1", "1"), ("up", "up")])
def test_a_choice_that_a_line_gives_by_name_is_loaded_as_that_choice(state, typed, held):
    draft = DealDraft(BUSINESSES["sse:600140/145"], state, "en")
    draft.load({"collateral": [{"security": "019547.SH", "face": "100万", "direction": typed}]})
    assert draft.values["collateral"][0]["direction"] == held
