"""The quote grid's prices and plans, without a window or an engine."""

from datetime import timedelta
from decimal import Decimal

import pytest
from msgspec.structs import replace

from terminal.book import records
from terminal.book.fold import Book, opening
from terminal.client.market import prices
from terminal.client.orders.quote_grid import QuoteGrid, QuoteLine, Step
from terminal.client.replica import BookReplica
from terminal.engine.ipc.status import Status
from terminal.engine.routing.drafts import draft, numbered
from terminal.model import events
from terminal.model.causes import UnknownCause
from terminal.model.numbers import QUANTITY
from terminal.text import InputError
from tests.client.test_drafts import DAY, TREASURY, State
from tests.support.market import QUOTES

LINE = QuoteLine("019547.SH", "prop-sh", mid="100", spread="0.005", size="100w")
IN_YIELD = replace(LINE, by_yield=True, mid="3", spread="2")


@pytest.fixture
def state():
    state = State()
    state.master = state.master.extended([TREASURY], {})
    state.book.enter(opening(state.profile, DAY))
    return state


def asked(plan):
    return [(m.new.side, str(m.new.price.normalize()), m.new.size) for m in plan.moves]


def quoted(state, line=LINE):
    grid = QuoteGrid(state)
    for name, move in zip(("BID", "OFFER"), grid.quoting([line]).moves, strict=True):
        entry = replace(draft(move.new, name), quote=True)
        state.book.enter(numbered(entry, entry.fields, name)[0])
    return grid


def fill(state, name, face):
    order = state.book.requests[name].order
    filled = events.Filled(
        order=order.key,
        time=0,
        stream=None,
        trade_id=name,
        price=order.price,
        quantity=face * QUANTITY,
    )
    state.book.enter(records.Reported(order.group.gateway, order.group.platform.id, [filled]))


def test_each_side_is_the_nearest_tick_outside_the_spread(state):
    """Five yearly coupons of 3 at 3.01% are worth 99.95422, and at 2.99% 100.04581."""
    grid = QuoteGrid(state)
    assert list(grid.targets(LINE).values()) == [Decimal("99.997"), Decimal("100.003")]
    assert list(grid.targets(IN_YIELD).values()) == [Decimal("99.954"), Decimal("100.046")]


@pytest.mark.parametrize(
    ("line", "step", "prices"),
    [
        (LINE, Step.TICK, ["99.998", "100.004"]),
        (LINE, Step.BASIS_POINT, ["99.951", "99.957"]),  # a basis point is worth 0.0458
        (IN_YIELD, Step.TICK, ["99.955", "100.047"]),
        (IN_YIELD, Step.BASIS_POINT, ["99.908", "100"]),  # 3.02% and 3%
    ],
)
def test_a_basis_point_up_is_a_higher_yield_and_a_tick_up_a_higher_price(state, line, step, prices):
    plan = quoted(state, line).shifting([line], step, 1)
    assert [move.new.price for move in plan.moves] == list(map(Decimal, prices))


def test_a_shift_moves_what_is_left_and_only_quoting_refills(state):
    grid = quoted(state)
    fill(state, "BID", 330_000)
    fill(state, "OFFER", 1_000_000)
    assert asked(grid.shifting([LINE], Step.TICK, -1)) == [("buy", "99.996", 600_000)]
    assert asked(grid.quoting([LINE])) == [("buy", "99.997", 10**6), ("sell", "100.003", 10**6)]


def test_a_shift_does_not_send_a_mid_that_was_only_typed(state):
    plan = quoted(state).shifting([replace(LINE, mid="90")], Step.TICK, 1)
    assert asked(plan) == [("buy", "99.998", 10**6), ("sell", "100.004", 10**6)]


def test_an_unknown_side_stays_and_the_other_does_not_cross_it(state):
    grid = quoted(state)
    state.book.enter(records.MarkedUnknown(["OFFER"], UnknownCause.LINE.say()))
    near, across = (grid.shifting([LINE], Step.TICK, count) for count in (5, 6))
    assert (asked(near), len(near.left_alone)) == ([("buy", "100.002", 10**6)], 1)
    assert (asked(across), len(across.left_alone)) == ([], 2)


@pytest.mark.parametrize(
    ("changes", "column"),
    [({"spread": "0"}, "Spread"), ({"mid": "x"}, "Mid"), ({"size": "15w"}, "Size"),
     ({"mid": "0.001"}, "Mid"), ({"size": ""}, "Size"), ({"mid": "100%"}, "Mid"),
     ({"by_yield": True, "mid": "3%", "spread": "0.02%"}, "Spread")],
)  # fmt: skip
def test_a_bad_line_names_its_bond_and_column(state, changes, column):
    with pytest.raises(InputError, match=f"^019547.SH: {column}: "):
        QuoteGrid(state).quoting([replace(LINE, **changes)])


def test_live_quotes_get_a_line_and_no_mid_outlasts_the_day(state, monkeypatch):
    saved = quoted(state)
    assert saved.lines == [replace(LINE, spread="0.006", size="1000000")]
    with pytest.raises(InputError, match="pull"):
        saved.remove(LINE)

    state.book = Book(tomorrow := DAY + timedelta(1))
    monkeypatch.setattr(BookReplica, "status", Status(tomorrow, 0, ()))
    (grid := QuoteGrid(state)).load(saved.save())
    assert grid.lines == [replace(LINE, mid="", spread="0.006", size="1000000")]


def test_a_spread_may_be_typed_with_its_unit(state):
    grid = QuoteGrid(state)
    assert grid.targets(replace(IN_YIELD, mid="3%", spread="2 BP")) == grid.targets(IN_YIELD)


def test_a_spread_and_a_size_fill_only_blank_cells_and_a_spread_only_in_its_unit(state):
    grid, blank = QuoteGrid(state), replace(IN_YIELD, spread="", size="")
    others = [{}, {"spread": "5", "size": "1e"}, {"by_yield": False}]
    grid.keep([blank, *(replace(blank, security=str(n), **e) for n, e in enumerate(others))])
    for name, text in (("spread", "x"), ("spread", "2"), ("size", "100w"), ("size", "200w")):
        grid.edit(grid.lines[0], name, text)
    assert [(line.spread, line.size) for line in grid.lines] == [
        ("2", "200w"), ("2", "100w"), ("5", "1e"), ("", "100w"),
    ]  # fmt: skip


def test_a_line_is_not_moved_onto_another_of_the_same_bond(state):
    (grid := QuoteGrid(state)).keep([LINE, other := replace(LINE, account="former")])
    with pytest.raises(InputError, match="already has a line"):
        grid.edit(other, "account", LINE.account)


@pytest.mark.parametrize(
    ("offers", "warned"),
    [
        ([(100_00400, 1)], False),
        ([(100_00300, 1_000_001)], True),
        ([(100_00300, 1_000_000), (100_00400, 1)], False),  # ours, which moves away first
        ([(100_00200, 1)], True),
    ],
)
def test_a_quote_that_would_trade_at_once_is_pointed_out(state, monkeypatch, offers, warned):
    asks = tuple((price, face * QUANTITY) for price, face in offers)
    market = replace(QUOTES[0], bids=((99_00000, QUANTITY),), asks=asks)
    monkeypatch.setattr(BookReplica, "todays_quote", lambda *_: market)
    monkeypatch.setattr(prices, "condition", lambda *_: prices.Condition.TRADING)
    plan = (grid := quoted(state)).shifting([LINE], Step.TICK, 6)  # to a bid of 100.003
    assert [each.args["rows"] for each in grid.taking(plan)] == ["1"] * warned
