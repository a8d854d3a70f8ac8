"""A trader of parent orders and two-sided quotes, and what must hold of each order they cause."""

import asyncio
from decimal import Decimal
from itertools import count

from terminal.book.records import OnOverlap
from terminal.client.transport.local import EngineError
from terminal.engine.ipc import messages
from terminal.model.algo import ParentState
from terminal.model.numbers import QUANTITY
from terminal.text import InputError
from tests.campaign.firm import INSTRUMENTS, QUOTED, WORKED, account_of

LOT = 100_000
SLICE = 2 * LOT


def terms_at(security, price):
    """A parent's whole, and whether it is an iceberg. Both follow from its price."""
    _, close, tick, *_ = INSTRUMENTS[security]
    ticks = int((price - close) / tick)
    return (3 + ticks % 5) * LOT, bool(ticks % 2)


def on_arrival(new, earlier):
    """What is wrong with an order as it reaches the exchange, given those of its security."""
    if new.security in WORKED:
        siblings = [each for each in earlier if each.price == new.price]
        whole, is_iceberg = terms_at(new.security, new.price)
        sent = new.size + sum(e.size if e.state == "live" else e.filled for e in siblings)
        if sent > whole:
            yield f"children exceed their parent: {sent} of {whole} with {new}"
        if new.size > SLICE or (is_iceberg and any(e.state == "live" for e in siblings)):
            yield f"more than a slice is shown: {new} after {siblings}"
    for old in (each for each in earlier if each.state == "live" and new.security in QUOTED):
        if old.buying == new.buying:
            yield f"quoted twice: {new} beside {old}"
        elif new.price >= old.price if new.buying else new.price <= old.price:
            yield f"quotes cross: {new} and {old}"


class AlgoTrader:
    """For one trade date. It asks twice, asks on an old view of the book, and resumes."""

    def __init__(self, terminal, venue, random, totals, traders):
        self._terminal, self._venue, self._random, self._totals = terminal, venue, random, totals
        self._traders = traders
        self._keys = (f"{venue.day} algo {number}" for number in count())
        self._prices = [(name, ticks) for name in WORKED for ticks in range(-12, 40)]
        random.shuffle(self._prices)
        self._asked = []

    async def trade(self):
        acts = {
            self._parent: 2, self._resume: 4, self._stop_one: 1, self._quote: 5, self._pull: 0.5,
            self._again: 2,
        }  # fmt: skip
        while not self._traders.resting:
            await asyncio.sleep(self._random.expovariate(1.5))
            window = self._terminal.window
            if window.client.is_connected and self._traders.is_stocked:
                chosen = self._random.choices(list(acts), list(acts.values()), k=2)
                await asyncio.gather(*(self._ask(each) for act in chosen if (each := act())))

    @property
    def _book(self):
        return self._terminal.window.book

    async def _ask(self, command):
        try:
            receipts = await self._terminal.window.client.call(command)
        except (InputError, EngineError):
            return
        done = sum(each.outcome != "denied" and not each.repeated for each in receipts)
        names = {messages.Submit: "parents", messages.Requote: "quotes"}
        self._totals[names.get(type(command), type(command).__name__)] += done

    def _parent(self):
        if not self._prices:
            return None
        security, ticks = self._prices.pop()
        _, close, tick, *_ = INSTRUMENTS[security]
        whole, is_iceberg = terms_at(security, price := close + ticks * tick)
        row = {"business": "bond", "security": security, "side": "buy", "price": str(price)}
        row |= {"face": str(whole), "slice": str(SLICE)}
        row |= {"algo": "iceberg"} if is_iceberg else {"algo": "twap", "every": "1.5"}
        self._asked.append(messages.Submit(next(self._keys), [(1, row)], OnOverlap.STOP, ["*"]))
        return self._asked[-1]

    def _again(self):
        return self._random.choice(self._asked[-12:]) if self._asked else None

    def _one(self, *states):
        found = [each.id for each in self._book.parents.values() if each.state in states]
        return self._random.choice(found) if found else None

    def _resume(self):
        name = self._one(ParentState.PAUSED)
        return name and messages.ResumeParents([name], ["*"])

    def _stop_one(self):
        name = self._one(ParentState.WORKING, ParentState.PAUSED)
        cancel = messages.Cancel(next(self._keys), [messages.OrderRef(name)])
        return name and self._random.choice((cancel, messages.PauseParents([name])))

    def _quote(self):
        """Often further than the spread is wide, and sometimes on one side alone."""
        random, security = self._random, self._random.choice(QUOTED)
        _, close, tick, *_ = INSTRUMENTS[security]
        reach, half = random.choice(
            ((6, 2), (40, 2), (6, 20))
        )  # the last rests, and the others fill
        mid, sides = close + tick * random.randint(-reach, reach), []
        for side, away in random.sample(
            (("buy", -half), ("sell", half)), random.choice((1, 2, 2, 2))
        ):
            old = self._book.quotes.get((account_of(security), security, side))
            leaves = old.leaves_quantity if old else 0
            row = {"business": "bond", "security": security, "side": side}
            size = leaves // QUANTITY // LOT * LOT or 3 * LOT
            row |= {"price": str(mid + Decimal(away) * tick), "face": str(size)}
            sides.append(messages.QuoteSide(row, old.id if old else "", leaves))
        self._asked.append(messages.Requote(next(self._keys), sides, ["*"], self._book.trade_date))
        return self._asked[-1]

    def _pull(self):
        return messages.PullQuotes(next(self._keys), [(s, account_of(s)) for s in QUOTED])
