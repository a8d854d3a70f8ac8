"""Negotiated repo as it is dealt: proposed collateral, a pasted line, many contracts at once."""

from datetime import date
from decimal import Decimal

import pytest
from msgspec.structs import replace

from terminal.book import records
from terminal.client.orders.contract_batches import contract_batch, repayable
from terminal.client.tickets.deals import NegotiatedRepoDraft, business_for_line
from terminal.client.tickets.repo_line import read_line
from terminal.engine.ipc.status import Status
from terminal.files.imports import address_book
from terminal.model.holdings import Holding, Opening
from terminal.profile import Limits
from terminal.refdata.securities import Security
from terminal.sim.demo.contracts import demo_contracts
from terminal.text import say
from tests.book.desk import TODAY, YUAN
from tests.book.test_cash_ladder import SSE_PARTY, bond
from tests.client.test_drafts import BUSINESSES, State, typed
from tests.risk.bench import Bench

SSE, SZSE = BUSINESSES["sse:1142"], BUSINESSES["szse:300"]
WAN = 10_000 * 1000


@pytest.fixture
def state(monkeypatch):
    """Free: 9,000万 of 019547, 3,000万 of 019548 and 6,000万 of 101901."""
    monkeypatch.setattr(Status, "obstacle", lambda *_, **__: None)
    state, bench = State(), Bench()
    for name, price in (("019547.SH", 102), ("019548.SH", 80), ("101901.SZ", 100)):
        bench.list(Security(name, name, "bond", previous_close=price * YUAN))
    bench.list(Security("019601.SH", "", "bond", maturity=date(2026, 12, 30)))
    held = (
        Holding("prop-sh", "019547.SH", 20_000 * WAN, None, in_pool=10_000 * WAN),
        Holding("prop-sh", "019548.SH", 3000 * WAN, None),
        Holding("prop-sh", "019601.SH", 50_000 * WAN, None),
        Holding("prop-sz", "101901.SZ", 6000 * WAN, None),
    )
    bench.enter(records.OpeningBalances("", Opening(held, {"prop-sh": 10**9 * YUAN})))
    state.due = [bench.register("sse:1142", "456", 4_000_000)]
    bench.send(bond("sell", "102", "6000000"))
    state.bench, state.master = bench, bench.master
    state.book = state.replica.book = bench.book
    state.parties = address_book.load(state.profile)
    return state


def borrowing(state, cash, business=SSE):
    draft = NegotiatedRepoDraft(business, state, "zh")
    party = draft.known_parties("counterparty", state.parties)["晨星银行"]
    typed(draft, counterparty=party, price="1.85", term_days="7", amount=cash)
    return draft


def pledged(draft):
    return [(each["security"], each["face"], each["ratio"]) for each in draft.values["collateral"]]


def problems(draft):
    return {each.field: each.message.text() for each in draft.problems}


@pytest.mark.parametrize(
    ("cash", "bonds"),
    [
        ("4500万", [("019547.SH", "5,000万", "90")]),
        ("5kw", [("019547.SH", "6,250万", "80")]),  # 90% gives no whole lots
        ("1440万", [("019548.SH", "2,000万", "72")]),  # the smallest that will do: 90% of 80
        ("9900万", [("019547.SH", "9,000万", "90"), ("019548.SH", "2,500万", "72")]),
    ],
)
def test_on_sse_the_proposed_bonds_raise_just_the_cash(state, cash, bonds):
    draft = borrowing(state, cash)
    assert pledged(draft) == bonds
    assert (draft.instruction.terms.amount, "amount" in draft.row()) == (draft.cash * YUAN, False)


def test_the_new_gateways_ticket_proposes_the_same(state):
    draft = typed(
        NegotiatedRepoDraft(BUSINESSES["sse:600130"], state, "zh"), term_days="7", amount="5kw"
    )
    assert pledged(draft) == [("019547.SH", "6,250万", "80")]


def test_on_szse_the_cash_is_stated_and_the_face_rounded_up(state):
    draft = borrowing(state, "5000万", SZSE)
    assert pledged(draft) == [("101901.SZ", "55,556,000", "")]
    assert draft.instruction.terms.amount == 50_000_000 * YUAN


def test_nothing_pooled_pledged_reserved_or_maturing_is_proposed(state):
    draft = borrowing(state, "10261万")
    assert problems(draft)["amount"] == "the free bonds of prop-sh raise at most 102,600,000.00"
    draft.put("term_days", "1")
    assert [each[0] for each in pledged(draft)] == ["019601.SH"]


def test_a_bond_shows_its_value_and_haircut_and_the_profiles_least_is_kept(state):
    (value,) = borrowing(state, "4500万").pledge_values
    assert (value.value, round(value.haircut, 2)) == (51_000_000 * YUAN, Decimal("11.76"))
    state.profile = replace(state.profile, limits=Limits(min_haircut=Decimal(25)))
    assert pledged(borrowing(state, "4500万")) == [("019547.SH", "6,000万", "75")]


def test_typed_collateral_stays_and_must_come_to_the_cash(state):
    draft = borrowing(state, "4500万")
    draft.put("collateral", [{"security": "019547.SH", "face": "1000万", "ratio": "90"}])
    assert draft.instruction is None and "9,000,000.00" in problems(draft)["amount"]
    draft.put("amount", "900万")
    assert (pledged(draft), problems(draft)) == ([("019547.SH", "1000万", "90")], {})


def test_a_sum_that_no_ratio_gives_is_rounded_up_and_said(state):
    draft = borrowing(state, "45000001")
    assert draft.instruction.terms.amount == 45_000_900 * YUAN
    assert "45,000,900.00" in draft.cautions[-1].text()


def test_another_counterparty_clears_the_cash_and_its_proposal(state):
    draft = borrowing(state, "4500万")
    draft.put("counterparty", SSE_PARTY | {"dealer": "457", "trader": "Z45701"})
    assert (draft.text("amount"), pledged(draft)[0][:2]) == ("", ("", ""))


def pasted(state, text, draft):
    line = read_line(text, {each.party.name for each in state.parties})
    return [each.text for each in draft.take_line(line, state.parties)], line


def test_a_line_replaces_the_whole_ticket_and_names_what_it_cannot_hold(state):
    draft = borrowing(state, "1440万")
    left_out, line = pasted(state, "收 14天 4500万 远帆证券 约定号9", draft)
    assert (left_out, list(problems(draft))) == (["9"], ["price"])
    draft.put("price", "1.9")
    terms = draft.instruction.terms
    assert (terms.days, terms.amount, terms.counterparty.dealer) == (14, 45_000_000 * YUAN, "457")
    assert business_for_line(line, [SSE, SZSE], state.parties) is SZSE
    for text, business in (("收 7天", SSE), ("出 7天", SZSE), ("出 7天 上交所", SSE)):
        assert business_for_line(read_line(text, ()), [SSE, SZSE], ()) is business


def test_a_line_with_no_certain_side_cannot_be_sent_until_one_is_chosen(state):
    draft = borrowing(state, "1440万")
    pasted(state, "晨星银行 出 7天 4500万 1.85", draft)
    assert draft.instruction is None and "side" in problems(draft)
    draft.put("side", "borrow")
    assert draft.instruction.terms.amount == 45_000_000 * YUAN


def test_a_batch_has_its_net_cash_and_leaves_out_what_is_in_hand_or_not_due(state):
    bench = state.bench
    bench.register("sse:1142", "457", 1_000_000)
    later = bench.book.contracts.get(bench.register("sse:1142", "458", 1_000_000))
    far = replace(later.terms, maturity=date(2027, 1, 4), settlement=date(2027, 1, 4))
    bench.enter(records.ContractsRegistered([replace(later, terms=far)]))
    assert [each.due for each in repayable(state)] == [TODAY, TODAY]
    batch = contract_batch(state, [], bench.book.contracts.open, {"business": "repay"})
    assert (batch.net_cash, len(batch.left_out)) == ({"prop-sh": -5_000_200 * YUAN}, 1)
    rolled = contract_batch(state, [], repayable(state), {"business": "roll", "price": "1.9"})
    assert rolled.net_cash == {"prop-sh": -200 * YUAN}
    bench.send(batch.items[0].row)
    again = contract_batch(state, [], repayable(state), {"business": "repay"})
    assert (again.rows, len(again.left_out)) == ([(1, batch.items[1].row)], 1)


def test_an_overdue_repo_is_released_on_sse_and_a_denied_row_is_left_out(state):
    bench = state.bench
    late = bench.book.contracts.get(bench.register("sse:1142", "457", 1_000_000))
    past = replace(late.terms, maturity=date(2026, 12, 23), settlement=date(2026, 12, 23))
    bench.enter(records.ContractsRegistered([replace(late, terms=past)]))
    batch = contract_batch(state, [], repayable(state), {"business": "repay"})
    assert [row["business"] for _, row in batch.rows] == ["release", "repay"]
    assert batch.net_cash == {"prop-sh": -5_000_200 * YUAN}
    rest = batch.without({1: (cause := say("batch.in_hand"))})
    assert (rest.rows, rest.releases) == ([(1, batch.items[1].row)], [])
    assert [(each.id, why) for each, why in rest.left_out] == [(late.id, cause)]


def test_a_buy_back_joins_a_batch_only_if_its_price_is_known(state):
    demo = {each.number: each for each in demo_contracts(state.profile.market, TODAY)}
    priced = demo["DEMO100000000001"]
    unpriced = replace(priced, number="2", terms=replace(priced.terms, price=0, interest=0))
    state.bench.enter(records.ContractsRegistered([priced, unpriced]))
    batch = contract_batch(state, [], [priced, unpriced], {"business": "repay"})
    # 1,000,000 at 4.5% for 91 days
    assert batch.net_cash == {"prop-sz": -101_121_918 * YUAN // 100}
    assert [(each, why.key) for each, why in batch.left_out] == [(unpriced, "batch.needs_ticket")]
