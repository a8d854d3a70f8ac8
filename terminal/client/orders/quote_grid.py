"""The quote grid: a mid, a spread and a size for each bond, and the actions that follow from them.

The engine holds the rules that no quote may break. A plan here asks only for what it would allow.
"""

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from enum import StrEnum
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from terminal.book.state import Order
from terminal.business import routing, values
from terminal.business.catalogue import Business
from terminal.business.instruction import Instruction
from terminal.business.rows.build import build
from terminal.client.market import prices
from terminal.client.tickets.state import ClientState
from terminal.engine.ipc.messages import QuoteSide
from terminal.model import numbers, status
from terminal.model.numbers import PRICE, PRICE_DECIMALS, QUANTITY, show_decimal, to_decimal
from terminal.model.orders import Side
from terminal.refdata import bonds
from terminal.refdata.rules import TradingRules
from terminal.text import InputError, Message, in_field, refuse, say, words

SIDES = (Side.BUY, Side.SELL)
BASIS_POINT = Decimal("0.01")  # of a yield in per cent
MOST_LINES = 200
CATCH_UP_SECONDS = 2


class Step(StrEnum):
    BASIS_POINT = "basis_point"  # up is a higher yield
    TICK = "tick"  # up is a higher price


class QuoteLine(msgspec.Struct, frozen=True):
    """One bond of one account, as it was typed."""

    security: str
    account: str
    by_yield: bool = False  # the mid is then in per cent, and the spread in basis points
    mid: str = ""
    spread: str = ""  # from bid to offer
    size: str = ""  # the face of each side
    ticks: int = 0  # by which a mid in yield has been shifted in price

    @property
    def key(self) -> tuple[str, str]:
        return self.security, self.account


class Move(NamedTuple):
    side: QuoteSide
    new: Instruction
    old: Order | None  # which it replaces


class Plan(NamedTuple):
    moves: list[Move]
    lines: list[QuoteLine]  # as they are to be once it is agreed
    left_alone: list[Message]


class _Saved(msgspec.Struct):
    day: date
    lines: list[QuoteLine]


class QuoteGrid:
    def __init__(self, state: ClientState) -> None:
        self._state = state
        self._lines: dict[tuple[str, str], QuoteLine] = {}
        self._day = state.book.trade_date
        self._turn = asyncio.Lock()

    @property
    def lines(self) -> list[QuoteLine]:
        """A live quote of the user's always has one. No mid outlasts its trade date."""
        book, desk = self._state.book, self._state.replica.desk
        if self._day != book.trade_date and self._state.replica.status.trade_date:
            self._day = book.trade_date
            self.keep([replace(each, mid="", ticks=0) for each in self._lines.values()])
        for (account, security, _), order in book.quotes.items():
            is_own = desk is None or order.group.trader == desk.name
            if is_own and order.leaves_quantity and (security, account) not in self._lines:
                self.keep([self._adopted(QuoteLine(security, account))])
        return list(self._lines.values())

    def save(self) -> str:
        return msgspec.json.encode(_Saved(self._day, list(self._lines.values()))).decode()

    def load(self, saved: str) -> None:
        with suppress(msgspec.DecodeError):
            found = msgspec.json.decode(saved, type=_Saved)
            self._day, self._lines = found.day, {e.key: e for e in found.lines[:MOST_LINES]}

    def keep(self, lines: Iterable[QuoteLine]) -> None:
        self._lines |= {line.key: line for line in lines}

    def add(self, security: str) -> QuoteLine:
        """With the last line's basis, spread and size. Raises InputError."""
        if known := next((each for each in self.lines if each.security == security), None):
            return known
        if len(self._lines) >= MOST_LINES:
            raise refuse("grid.full", most=MOST_LINES)
        profile, line = self._state.profile, QuoteLine(security, "", by_yield=True)
        usable = routing.accounts_for(profile, business := self._business(line))
        last = next(reversed(self._lines.values()), line)
        account = next((each.id for each in usable if each.id == last.account), "")
        by_yield = last.by_yield and self.has_yield(security)
        line = QuoteLine(
            security, routing.find_account(profile, business, account).id, by_yield,
            spread=last.spread if by_yield == last.by_yield else "", size=last.size,
        )  # fmt: skip
        self.keep([line := self.at_market(line)])
        return line

    def remove(self, line: QuoteLine) -> None:
        """Raises InputError while it has a live quote."""
        if self.live(line):
            raise refuse("grid.pull_first", security=line.security)
        self._lines.pop(line.key, None)

    def edit(self, line: QuoteLine, name: str, text: str) -> None:
        """Nothing is sent. Raises InputError."""
        if name == "account":
            routing.find_account(self._state.profile, self._business(line), text)
            if text == line.account:
                return
            if (line.security, text) in self._lines:
                raise refuse("grid.has_line", security=line.security, account=text)
            self.remove(line)
            self.keep([replace(line, account=text)])
        elif name != "basis":
            ticks = 0 if name == "mid" else line.ticks
            self.keep([line := replace(line, ticks=ticks, **{name: numbers.plain(text)})])
            if name != "mid" and typed_figure(line, name):
                self._fill_blanks(line, name)
        elif (by_yield := text == "yield") != line.by_yield:
            if by_yield and not self.has_yield(line.security):
                raise refuse("grid.no_yield")
            # A mid or a spread in the other unit would be quite another quote.
            blank = replace(line, by_yield=by_yield, mid="", spread="", ticks=0)
            self.keep([self.at_market(blank)])

    def at_market(self, line: QuoteLine) -> QuoteLine:
        """With the market's mid, if it has a live bid and offer."""
        replica, security = self._state.replica, line.security
        best = [prices.price_to_take(replica, security, is_bid=each) for each in (True, False)]
        if not all(best):
            return line
        price = sum(best) // 2
        mid = prices.yield_at(self._state, security, price) if line.by_yield else _price(price)
        return replace(line, mid=show_decimal(mid), ticks=0) if mid is not None else line

    def has_yield(self, security: str) -> bool:
        bond, day = self._state.master.get(security), self._state.book.trade_date
        return bond is not None and bonds.has_yield(bond, day)

    def latest(self, line: QuoteLine, side: Side) -> Order | None:
        return self._state.book.quotes.get((line.account, line.security, side))

    def live(self, line: QuoteLine) -> list[Order]:
        found = (self.latest(line, side) for side in SIDES)
        return [order for order in found if order and order.phase in status.LIVE]

    def targets(self, line: QuoteLine) -> dict[Side, Decimal]:
        """The bid and the offer, each on the nearest tick outside the spread. Raises InputError."""
        tick = self._rules(line).tick
        mid, half = _figure(line, "mid"), _figure(line, "spread") / 2
        if half <= 0:
            raise refuse("order.not_positive", "spread", value=line.spread)
        if line.by_yield:
            bid = self._price_for(line, mid + half * BASIS_POINT, buying=True)
            offer = self._price_for(line, mid - half * BASIS_POINT, buying=False)
        else:
            bid, offer = _on_tick(mid - half, tick, ROUND_FLOOR), _on_tick(mid + half, tick)
        return {Side.BUY: bid + line.ticks * tick, Side.SELL: offer + line.ticks * tick}

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Actions go one at a time, each planned on a book that has the last one's orders."""
        async with self._turn:
            with suppress(TimeoutError):  # the engine then denies what was planned on an old book
                async with asyncio.timeout(CATCH_UP_SECONDS):
                    while self._state.replica.is_behind:  # noqa: ASYNC110
                        await asyncio.sleep(0.005)
            yield

    def quoting(self, lines: list[QuoteLine]) -> Plan:
        """Both sides of each line, in full. Raises InputError."""
        plan = Plan([], lines, [])
        for line in lines:
            with _about(line):
                size = _figure(line, "size")
                self._plan(plan, line, {s: (p, size) for s, p in self.targets(line).items()})
        return plan

    def shifting(self, lines: list[QuoteLine], step: Step, count: int) -> Plan:
        """Only what is live moves, and by as much as its line does. Raises InputError."""
        plan = Plan([], [], [])
        for line in lines:
            if not (self.live(line) or (line.mid and line.spread)):
                continue
            with _about(line):
                plan.lines.append(shifted := self._shifted(line, step, count))
                before, after, rules = self.targets(line), self.targets(shifted), self._rules(line)
                wanted = {}
                for order in self.live(line):
                    side, lots = Side(order.group.side), order.leaves_quantity // QUANTITY
                    if (size := lots - lots % rules.step) < rules.minimum:
                        plan.left_alone.append(_left(line, side, say("grid.below_a_lot")))
                    else:
                        price = _price(order.price) + after[side] - before[side]
                        wanted[side] = price, Decimal(size)
                self._plan(plan, line, wanted)
        return plan

    def taking(self, plan: Plan) -> list[Message]:
        """A warning of its sides that would trade at once, where a quote is meant to rest."""
        found = []
        for number, (_, new, _) in enumerate(plan.moves, 1):
            is_bid, price = new.side == Side.BUY, int((new.price or 0) * PRICE)
            best = self._best_of_others(plan, new.security, is_bid=not is_bid)
            if best and (price >= best if is_bid else price <= best):
                found.append(str(number))
        return [say("grid.takes", rows=", ".join(found))] if found else []

    def _best_of_others(self, plan: Plan, security: str, *, is_bid: bool) -> int:
        """The market's best price, once the quotes that the plan replaces have left it."""
        replica, side = self._state.replica, Side.BUY if is_bid else Side.SELL
        quote = replica.todays_quote(security)
        if not (quote and prices.price_to_take(replica, security, is_bid=is_bid)):
            return 0
        left = dict(quote.bids if is_bid else quote.asks)
        for _, new, old in plan.moves:
            if old and (new.security, new.side) == (security, side) and old.price in left:
                left[old.price] -= old.leaves_quantity
        return next((price for price, size in left.items() if size > 0), 0)

    def _fill_blanks(self, line: QuoteLine, name: str) -> None:
        """Other lines that lack a spread or a size take this one, a spread only in its own unit."""
        alike = (e for e in self._lines.values() if name == "size" or e.by_yield == line.by_yield)
        value = {name: getattr(line, name)}
        self.keep([replace(each, **value) for each in alike if not getattr(each, name)])

    def _plan(
        self, plan: Plan, line: QuoteLine, wanted: dict[Side, tuple[Decimal, Decimal]]
    ) -> None:
        standing = {Side(order.group.side): order for order in self.live(line)}
        for side, order in standing.items():
            if side in wanted and order.is_in_doubt:
                plan.left_alone.append(_left(line, side, say("quoting.stopped", id=order.id)))
                del wanted[side]
        for side, (price, size) in wanted.items():
            old, latest = standing.get(side), self.latest(line, side)
            staying = (_price(order.price) for s, order in standing.items() if s not in wanted)
            if any(price >= each if side is Side.BUY else price <= each for each in staying):
                crosses = say("quoting.crosses", security=line.security)
                plan.left_alone.append(_left(line, side, crosses))
            elif not old or _price(old.price) != price or old.leaves_quantity != size * QUANTITY:
                row = {"business": "bond", "account": line.account, "security": line.security}
                row |= {"side": side.value, "price": f"{price:f}", "face": f"{size:f}"}
                new = build(row, self._state.profile, self._state.context)
                seen = QuoteSide(
                    row, latest.id if latest else "", old.leaves_quantity if old else 0
                )
                plan.moves.append(Move(seen, new, old))

    def _shifted(self, line: QuoteLine, step: Step, count: int) -> QuoteLine:
        mid, tick = _figure(line, "mid"), self._rules(line).tick
        if line.by_yield and step is Step.TICK:
            return replace(line, ticks=line.ticks + count)
        if line.by_yield or step is Step.TICK:
            move = BASIS_POINT if line.by_yield else tick
            return replace(line, mid=show_decimal(mid + count * move))
        bond = self._state.master.get(line.security)
        if not (found := bond and bonds.sensitivity(bond, mid, self._state.book.trade_date)):
            raise refuse("grid.no_yield")
        move = max(tick, _on_tick(found.dv01, tick, ROUND_HALF_UP))
        return replace(line, mid=show_decimal(mid - count * move))

    def _adopted(self, line: QuoteLine) -> QuoteLine:
        """For quotes that another window made."""
        if len(live := self.live(line)) < len(SIDES):
            return line
        bid, offer = (_price(order.price) for order in live)
        size = str(max(order.quantity for order in live) // QUANTITY)
        return replace(
            line, mid=show_decimal((bid + offer) / 2), spread=show_decimal(offer - bid), size=size
        )

    def _business(self, line: QuoteLine) -> Business:
        state = self._state
        return routing.find_business(state.profile, state.master, "bond", line.security, "")

    def _rules(self, line: QuoteLine) -> TradingRules:
        return self._business(line).kind(self._state.master, line.security)

    def _price_for(self, line: QuoteLine, rate: Decimal, *, buying: bool) -> Decimal:
        bond, day = self._state.master.get(line.security), self._state.book.trade_date
        tick = self._rules(line).tick
        if price := bond and bonds.price_for_yield(bond, rate, day, tick, buying=buying):
            return price
        raise refuse("grid.no_price", "mid", rate=show_decimal(rate))


def bare(line: QuoteLine, name: str) -> str:
    """As typed, less its own unit. Any other stays and is refused: 0.02% is not 0.02 bp."""
    unit = {"mid": "%", "spread": "bp"}.get(name, "") if line.by_yield else ""
    text: str = getattr(line, name)
    return text.lower().removesuffix(unit).strip()


def _figure(line: QuoteLine, name: str) -> Decimal:
    if not (text := bare(line, name)):
        raise refuse("order.required", name)
    with in_field(name):
        return values.positive(text) if name == "size" else numbers.parse(text, is_price=True)


def typed_figure(line: QuoteLine, name: str) -> int | None:
    """Its mid, spread or size, scaled as a price is. None where that is no number."""
    try:
        return int(_figure(line, name) * PRICE)
    except InputError:
        return None


def problem_of(error: InputError) -> Message:
    """In the grid's own words for its columns."""
    problem = error.problems[0]
    column = {"face": "size", "price": "mid"}.get(problem.field, problem.field)
    if column not in ("mid", "spread", "size"):
        return problem.message
    return say("basket.cause", column=words(f"grid.{column}"), cause=problem.message)


@contextmanager
def _about(line: QuoteLine) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise refuse("basket.cause", column=line.security, cause=problem_of(error)) from None


def _left(line: QuoteLine, side: Side, cause: Message) -> Message:
    return say("grid.left_alone", security=line.security, side=words(f"grid.{side}"), cause=cause)


def _price(scaled: int) -> Decimal:
    return to_decimal(scaled, PRICE_DECIMALS)


def _on_tick(price: Decimal, tick: Decimal, rounding: str = ROUND_CEILING) -> Decimal:
    return (price / tick).to_integral_value(rounding) * tick
