"""Traders at a window. No two of their rows are alike, so the exchange can tell a double."""

import asyncio
from collections import defaultdict
from decimal import Decimal
from itertools import count

from msgspec.structs import replace

from terminal.book.records import OnOverlap
from terminal.client import OverlapError
from terminal.client.transport.local import EngineError
from terminal.engine.ipc import messages
from terminal.model import status
from terminal.model.holdings import Holding, Opening
from terminal.model.numbers import QUANTITY
from terminal.model.status import Outcome
from terminal.text import InputError
from tests.campaign import firm
from tests.campaign.firm import COLLATERAL, HOLDINGS, INSTRUMENTS, INTERNET, STEP

SIZES = 300  # in lots, of which each is used once a day for each security
FAR = 60  # ticks from the close: amended orders lie beyond, each at a price of its own
_OF_ALGOS = (*firm.WORKED, *firm.QUOTED)
_PLAIN = [name for name in INSTRUMENTS if name not in (firm.SPLIT, firm.DEAR, *_OF_ALGOS)]
_AT_MARKET = {"600000.SH": ("best5_cancel",), "000001.SZ": ("best5_cancel", "ioc", "fok")}
_DEALERS = {
    STEP: [{"dealer": code, "trader": f"{code}001"} for code in ("456", "458", "459")],
    INTERNET: [{"trader": f"i0200{code}01"} for code in ("456", "458", "459")],
    "szse-fixed-income": [
        {"dealer": f"00000{n}", "trader": f"00000{n}01", "investor_type": kind,
         "investor_id": f"000000000{n}"}
        for n, kind in ((2, "01"), (4, "02"), (5, "02"))
    ],
}  # fmt: skip


def is_at_market(entered):
    """Told by its size, since the exchange keeps only the price that it reached."""
    return entered.security in _AT_MARKET and entered.size > SIZES * 100


def mark(entered):
    """What tells one row from every other of its day."""
    instrument = None if is_at_market(entered) else INSTRUMENTS.get(entered.security)
    if instrument and abs(entered.price - instrument.close) > FAR * instrument.tick:
        return entered.security, "at", entered.price
    return entered.security, "for", entered.size


def _is_limit(order):
    return order.group.security not in _AT_MARKET or order.quantity <= SIZES * 100 * QUANTITY


def _respelt(row):
    price = row.get("price")
    plain = price and f"{Decimal(price).normalize():f}"
    padded = price and f"{Decimal(price):.4f}"
    return dict(reversed(row.items())) | {"price": (padded if price == plain else plain) or ""}


def _check_receipts(command, receipts):
    """Each row is answered with orders of its own size, and none with another row's."""
    sizes = defaultdict(Decimal)
    for receipt in receipts:
        sizes[receipt.row] += Decimal(receipt.order["quantity"])
    for number, row in command.rows:
        if size := row.get("face") or row.get("quantity"):
            assert sizes[number] == Decimal(size), f"row lost: {row} is answered by {receipts}"


class Traders:
    """For one trade date."""

    def __init__(self, terminal, venue, random, totals):
        self._terminal, self._venue, self._random, self._totals = terminal, venue, random, totals
        self._keys = (f"{venue.day} {number}" for number in count())
        self._sizes = defaultdict(lambda: random.sample(range(1, SIZES + 1), SIZES))
        self._distances = defaultdict(lambda: count(FAR + 1))
        self._asked = []  # what may be asked for again, under the same key
        self._lost = []  # and will be, since no answer came
        self._baskets = []
        self._split_ticks = random.sample(range(10, FAR), FAR - 10)
        self._forgotten = set()  # the keys of tickets that are not to be asked for again
        self.resting = False

    def forget_tickets(self):
        """As the manual says: a journal that has lost requests no longer knows their keys."""
        self._forgotten |= {each.key for each in self._asked if not getattr(each, "basket", None)}

    def rerun_baskets(self):
        self._lost += [each for each in self._asked if getattr(each, "basket", None)][-8:]

    async def stock(self):
        """Not before the window shows the day. Until then nobody sells."""
        holdings = tuple(
            Holding(firm.account_of(security), security, size * QUANTITY, size * QUANTITY)
            for security, size in (HOLDINGS | dict.fromkeys(COLLATERAL.values(), 10**9)).items()
        )
        if not self.is_stocked and self._terminal.window.status.trade_date == self._venue.day:
            await self._ask(messages.LoadOpeningBalances(str(self._venue.day), Opening(holdings)))

    async def trade(self):
        acts = {
            self._order: 6, self._basket: 2, self._deal: 3, self._cancel: 6, self._amend: 2,
            self._again: 3, self._resolve: 3, self._at_market: 2, self._split: 0.5,
            self._edit: 2,
        }  # fmt: skip
        while not self.resting:
            await asyncio.sleep(self._random.expovariate(1.5))
            act = self._random.choices(list(acts), list(acts.values()))[0]
            if self._client.is_connected and (command := self._lost.pop() if self._lost else act()):
                await self._ask(command)

    @property
    def _client(self):
        return self._terminal.window.client

    @property
    def is_stocked(self):
        return self._terminal.window.book.positions.source == str(self._venue.day)

    @property
    def _tables(self):
        return self._terminal.window.book

    async def _ask(self, command):
        repeatable = isinstance(command, messages.Submit | messages.Amend)
        if repeatable and command.key in self._forgotten:
            return
        if repeatable and command not in self._asked[-20:]:
            self._asked.append(command)
        try:
            receipts = await self._client.call(command)
        except InputError as error:
            if isinstance(error, OverlapError):
                self._totals["overlap refused"] += 1
                self._lost.append(replace(command, basket=OnOverlap.SKIP_SENT))
            elif isinstance(command, messages.Submit):
                raise AssertionError(f"{command} is no valid request: {error}") from None
            return
        except EngineError:
            self._lost += [command] * repeatable
            return
        if isinstance(command, messages.Submit):
            _check_receipts(command, receipts)
        for receipt in receipts:
            if repeatable and self._random.random() < 0.1:  # an impatient second click
                self._lost.append(command)
            what = "asked again" if receipt.repeated else type(command).__name__.lower()
            self._totals[f"denied: {receipt.code}" if receipt.outcome == "denied" else what] += 1

    def _size(self, security):
        assert self._sizes[security], "the day is too long for every size to differ"
        return self._sizes[security].pop()

    def _row(self, security=None):
        random = self._random
        weights = [0.2 if name == firm.RESTRICTED else 1 for name in _PLAIN]
        security = security or random.choices(_PLAIN, weights)[0]
        business, close, tick, lot, _ = INSTRUMENTS[security]
        sides = ("buy", "sell") if self.is_stocked else ("buy",)
        side = "lend" if business == "repo" else random.choice(sides)
        eagerness = random.choice((-30, -30, -30, -30, 0, 2, 8))  # the first rest all day
        return {
            "business": business, "security": security, "side": side,
            "price": str(close + tick * eagerness * (1 if side == "buy" else -1)),
            "quantity" if business == "equity" else "face": str(self._size(security) * lot),
        }  # fmt: skip

    def _submit(self, *rows, basket=None):
        command = messages.Submit(next(self._keys), list(enumerate(rows, 1)), basket, ["*"], True)
        self._baskets += [rows] * bool(basket)
        return command

    def _order(self):
        return self._submit(self._row())

    def _deal(self):
        return self._submit(self._proposal())

    def _at_market(self):
        return self._submit(self._market_row())

    def _split(self):
        if not self._split_ticks:
            return None
        _, close, tick, *_ = INSTRUMENTS[firm.SPLIT]
        price = close - self._split_ticks.pop() * tick
        row = {"business": "equity", "security": firm.SPLIT, "side": "buy", "price": str(price)}
        row["quantity"] = str(sum(firm.slices_at(price)))
        self._totals["split rows"] += 1
        return self._submit(row, basket=self._random.choice((None, OnOverlap.STOP)))

    def _basket(self):
        rows = (self._any_row() for _ in range(self._random.randint(2, 5)))
        return self._submit(*rows, basket=OnOverlap.STOP)

    def _edit(self):
        """An earlier basket, sorted and spelt anew. It may lose a row, and gain one."""
        if not self._baskets:
            return None
        random = self._random
        rows = [_respelt(row) for row in random.choice(self._baskets[-8:])]
        random.shuffle(rows)
        if random.random() < 0.6:
            rows[: random.randrange(2)] = [self._any_row()]
        self._totals["edited baskets"] += 1
        return self._submit(*rows, basket=OnOverlap.STOP)

    def _any_row(self):
        return self._random.choices((self._row, self._proposal, self._market_row), (8, 1, 1))[0]()

    def _market_row(self):
        random = self._random
        self._totals["market orders"] += 1
        if random.random() < 0.15:
            size = firm.MAX_ORDER_AMOUNT // 250 + 100 * self._size(firm.DEAR)
            row = {"business": "equity", "security": firm.DEAR, "side": "buy"}
            return row | {"order_type": "ioc", "quantity": str(size)}
        security = random.choice(list(_AT_MARKET))
        row, (_, close, tick, *_) = self._row(security), INSTRUMENTS[security]
        protection = close + tick * (30 if row["side"] == "buy" else -30)
        price = str(protection) if security.endswith(".SH") else ""
        row["quantity"] = str(int(row["quantity"]) + SIZES * 100)
        return row | {"order_type": random.choice(_AT_MARKET[security]), "price": price}

    def _proposal(self):
        platform = self._random.choice([each for each in _DEALERS if each in self._venue.platforms])
        bond = COLLATERAL[platform]
        pledge = {"security": bond, "face": str(self._size(bond) * 20_000), "ratio": "90"}
        return {
            "business": "negotiated-repo", "side": "borrow", "term_days": "28",
            "price": self._random.choice(("1.850", "1.000")), "collateral": [pledge],
            "counterparty": self._random.choice(_DEALERS[platform]),
        }  # fmt: skip

    def _live(self, wanted=lambda _: True):
        if self._terminal.window.book.trade_date != self._venue.day:
            return None
        live = [o for o in self._tables.orders if o.phase in status.LIVE and wanted(o)]
        return self._random.choice(live) if live else None

    def _cancel(self):
        if self._random.random() < 0.03:
            return messages.Cancel(next(self._keys), None)
        order = self._live()
        return order and messages.Cancel(next(self._keys), [messages.OrderRef(order.id)])

    def _amend(self):
        order = self._live(lambda order: order.group.security in _PLAIN and _is_limit(order))
        if order is None:
            return None
        security, sign = order.group.security, -1 if order.group.side == "buy" else 1
        _, close, tick, *_ = INSTRUMENTS[security]
        price = close + Decimal(sign * next(self._distances[security])) * tick
        return messages.Amend(next(self._keys), messages.OrderRef(order.id), str(price))

    def _again(self):
        return self._random.choice(self._asked[-20:]) if self._asked else None

    def _resolve(self):
        """As the manual says: resend, or ask the exchange and then write off."""
        unknown = [r for r in self._tables.unsettled.values() if r.outcome == Outcome.UNKNOWN]
        if not unknown:
            return None
        entry = self._random.choice(unknown).entry
        if self._random.random() < 0.3 and entry.platform == STEP:
            return None if self._venue.has_seen(entry) else messages.WriteOff(entry.id)
        return messages.Resend(entry.id)
