"""A random day on the simulator: the catalogue's orders, among every other kind of record."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from functools import cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec.structs import replace

from terminal.book import records
from terminal.book.fold import opening
from terminal.book.orders.cancels import cancel_message, why_not_cancellable
from terminal.business.catalogue import catalogue
from terminal.business.examples import example_row
from terminal.business.rows.build import build
from terminal.engine.routing.drafts import draft, numbered
from terminal.model import events
from terminal.model.algo import Algo, AlgoKind, ParentState
from terminal.model.cash import EnteredFlow, UnsettledCash
from terminal.model.causes import DenyReason, UnknownCause
from terminal.model.marks import Cost, MarketMark, VendorMark
from terminal.model.money import Currency
from terminal.model.numbers import MONEY, PRICE, QUANTITY
from terminal.model.orders import TWO_WAY
from terminal.model.pool import PoolTransfer
from terminal.refdata.securities import Redemption, Security
from terminal.risk.securities_read import securities_named
from terminal.sim.demo.contracts import demo_contracts
from terminal.sim.demo.opening import demo_opening
from terminal.sim.demo.sample_day import sample_securities
from terminal.sim.exchange import SimExchange
from terminal.sim.ezda.platform import EzdaPlatform
from terminal.text import InputError
from tests.book import desk
from tests.book.desk import TODAY
from tests.fuzz.binary import SessionLine
from tests.fuzz.checks import Day, stamped
from tests.sim.member import moment

PROFILE = replace(
    desk.PROFILE,
    feeds=[],
    accounts=[
        *desk.PROFILE.accounts,
        *(replace(a, id=f"{a.id}2", number=a.number[:-1] + "7") for a in desk.PROFILE.accounts),
    ],
    soft_limits=replace(desk.PROFILE.soft_limits, max_dv01=1, max_leverage=Decimal(101)),
)
YESTERDAY = PROFILE.market.calendar.before(TODAY)
BUSINESSES = list(catalogue().businesses.values())
_COMMON = ("sse:100010", "szse:010", "szse:020", "sse:1", "sse:2", "szse:410")
UNLISTED = {"SSE": "880001.SH", "SZSE": "889777.SZ"}  # of no kind by its digits
_CORRECTIONS = (
    {"accrued": Decimal("1.5"), "accrued_date": None}, {"par": 80 * PRICE}, {"dirty": True},
    {"government": True}, {"government": False}, {"multiplier": 10_100}, {"repo_days": 14},
    {"currency": Currency.USD}, {"underlying": "000001.SZ"}, {"maturity": TODAY},
    {"kind": "convertible"}, {"kind": "bond"}, {"kind": "fund"}, {"day_trading": True},
    {"kind": "share"}, {"par": 50 * PRICE}, {"conversion_ratio": Decimal("0.5")},
    {"redemptions": (Redemption("principal", TODAY, Decimal(20)),), "par": 80 * PRICE},
)  # fmt: skip


@cache
def samples():
    """The day's securities, the opening figures and the open contracts."""
    listed = {each.security: each for each in sample_securities(PROFILE, TODAY)}
    contracts = [replace(each, origin="traded") for each in demo_contracts(PROFILE.market, TODAY)]
    return listed, demo_opening(PROFILE, TODAY), contracts


class BusyDay(Day):
    """It keeps to a few businesses and their securities, so that its records meet."""

    def __init__(self, random):
        super().__init__(PROFILE)
        self.probes = []  # requests that were never entered
        self._random, self._ids, self._seconds = random, count(1), 0
        first = random.choice(BUSINESSES)
        akin = [each for each in BUSINESSES if each.id.split("/")[0] == first.id.split("/")[0]]
        common = [each for each in BUSINESSES if each.id in _COMMON]
        on_contracts = [each for each in BUSINESSES if "contract" in each.example]
        self._businesses = [first, first, *map(random.choice, (akin, common, on_contracts))]
        self._securities, self._unlisted = {"019547.SH"}, random.choice((0, 0, 0.1, 0.7))
        self._corrections = random.sample(_CORRECTIONS, 4)
        self._connect({each.platform_id for each in self._businesses})
        self.enter(records.ContractsCarried("", samples()[2]))
        for _ in self._businesses:
            self._probe()
        acts = {
            self._order: 10, self._wait: 4, self._cancel: 3, self._reply: 3, self._fill: 3,
            self._define: 5, self._open: 2, self._mark: 2, self._enter_flow: 1, self._transfer: 1,
            self._carry: 1, self._register: 2, self._write_off: 2, self._replace_stream: 1,
            self._restart: 1, self._decide: 1, self._work: 1, self._drop_side: 2,
        }  # fmt: skip
        weights = [weight * random.choice((0.3, 1, 1, 3)) for weight in acts.values()]
        for act in random.choices(list(acts), weights, k=30):
            with suppress(InputError):  # a row that does not fit the day
                act()

    def _connect(self, platforms):
        gateways = [each for each in PROFILE.gateways if each.platform in platforms]
        binary = [each for each in gateways if not EzdaPlatform.serves(each)]
        seed = self._random.randrange(1000)
        self._binary = SimExchange(PROFILE, binary, TODAY, endless=True, background=True, seed=seed)
        self._step = EzdaPlatform([PROFILE], TODAY, demo=True, seed=seed)
        if len(binary) < len(gateways):
            with TemporaryDirectory() as folder:
                self._step.open(Path(folder), 0)
                self._step.close()
        self._binary.begin(moment("10:00"))
        self._step.advance(moment("10:00"))
        self._lines = {}
        for gateway in gateways:
            self._dial(gateway)

    def _dial(self, gateway):
        exchange = self._step if EzdaPlatform.serves(gateway) else self._binary
        self._lines[gateway.id] = SessionLine(gateway, self), exchange.connect(gateway.id, 0)
        self._talk(gateway.id)

    def _talk(self, name):
        line, far = self._lines[name]
        for _ in range(5 if line.gateway.platform == "sse-fixed-income" else 1):
            while (sent := line.session.take_output()) or far.has_output:
                far.receive(sent, 0)
                line.receive(far.take_output(0))
            if line.gateway.platform == "sse-fixed-income":  # it is polled
                line.wait()

    def _wait(self):
        self._seconds += self._random.choice((2, 5, 20))
        for exchange in (self._binary, self._step):
            exchange.advance(moment("10:00") + 1000 * self._seconds)
            exchange.simulate(self._seconds)
        for name in self._lines:
            self._talk(name)

    def _some(self, items, share=0.7):
        return [each for each in items if self._random.random() < share]

    def _one(self, items):
        items = list(items)
        return self._random.sample(items, min(1, len(items)))

    def _row(self):
        random, business = self._random, self._random.choice(self._businesses)
        row = example_row(business, PROFILE, TODAY)
        if random.random() < 0.4:
            row["side"] = random.choice(list(business.sides))
        if random.random() < 0.3 and business.order_types:
            row["order_type"], kind = random.choice(list(business.order_types.items()))
            row |= {"price": ""} if kind.price == "none" else {}
        if random.random() < self._unlisted and "security" in row:
            row["security"] = UNLISTED[business.platform.exchange]
        if random.random() < 0.25 and "contract" not in row:
            row["account"] += "2"
        return row

    def _request(self, row):
        made = build(row, PROFILE, self.book.context(self.book.master))
        name, trader = f"A{next(self._ids):09d}", self._random.choice(("li", "wang"))
        fields = stamped(made.fields, made.business.platform)
        entry, fields = numbered(draft(made, name, trader), fields, name)
        self._securities |= securities_named(entry)
        if entry.deal and (held := self.book.contracts.get(entry.deal.terms.contract)):
            self._securities.update(held.terms.securities)
        return entry, fields

    def _probe(self):
        with suppress(InputError):
            self.probes.append(self._request(self._row())[0])

    def _send(self, entry, fields):
        """It may be lost on the way, or come from another terminal."""
        if self._random.random() < 0.9:
            self.enter(entry)
        if entry.gateway in self._lines and self._random.random() < 0.8:
            line, far = self._lines[entry.gateway]
            while getattr(line.session, "busy", False):
                far.receive(line.session.take_output(), 0)
                line.receive(far.take_output(0))
            line.session.send(entry.msg_type, fields, line.now)
            self._talk(entry.gateway)

    def _order(self):
        entry, fields = self._request(self._row())
        if (luck := self._random.random()) < 0.15:
            self.enter((records.Held if luck < 0.1 else records.Denied)(entry, _CAUSE))
        else:
            self._send(entry, fields)

    def _reply(self):
        for offer in self._one(e for e in self.book.negotiations.values() if e.open_replies):
            reply = self._random.choice(("accept", "accept", "decline"))
            self._send(*self._request({"business": reply, "negotiation": offer.id}))

    def _cancel(self):
        for order in self._one(o for o in self.book.orders if o.own and not why_not_cancellable(o)):
            if order.is_waiting:
                return
            (msg_type, fields), name = cancel_message(order), f"C{next(self._ids):09d}"
            entry = replace(
                self.book.requests[order.id].entry, key=name, msg_type=msg_type, cancels=order.id,
                deal=None, parent="",
            )  # fmt: skip
            self._send(*numbered(entry, stamped(fields, order.group.platform), name))

    def _fill(self):
        """Also of what the simulator would not trade."""
        live = (o for o in self.book.orders if o.leaves_quantity and not o.is_waiting)
        for order in self._one(o for o in live if o.group.business.fills and not o.proposed):
            size = max(QUANTITY, order.leaves_quantity // self._random.choice((1, 2)))
            price = order.price or 10 * PRICE
            fill = events.Filled(order.key, 0, order.stream, f"T{next(self._ids)}", price, size)
            self.enter(records.Reported(order.group.gateway, order.group.platform.id, [fill]))

    def _drop_side(self):
        for order in self._one(o for o in self.book.orders if o.group.side == TWO_WAY):
            side = self._random.choice(("buy", "sell"))
            gone = events.PartCancelled(order.key, 0, order.quantity // 2, side)
            self.enter(records.Reported(order.group.gateway, order.group.platform.id, [gone]))

    def _work(self):
        entry, _ = self._request(self._row())
        order = self.book.draft(entry) if self._random.random() < 0.5 else None
        if order and order.group.pooled and order.price:
            algo = Algo(AlgoKind.ICEBERG, order.quantity, QUANTITY, QUANTITY)
            self.enter(records.ParentStarted(replace(entry, algo=algo)))
            if self._random.random() < 0.6:
                name = f"A{next(self._ids):09d}"
                self._send(*numbered(replace(entry, key=name, parent=entry.id), entry.fields, name))
        for name in self._some(self.book.parents, 0.3):
            self.enter(records.ParentChanged(name, ParentState.CANCELLED))

    def _decide(self):
        for name in self._one(self.book.held_for_approval):
            fields = self.book.requests[name].entry.fields
            approved = records.Approved(name, fields.get("TransactTime", 0))
            self.enter(self._random.choice((approved, records.Dropped(name, _CAUSE))))

    def _write_off(self):
        for name in self._one(self.book.unsettled):
            self.enter(records.MarkedUnknown([name], UnknownCause.LINE.say()))
            self.enter(self._random.choice((records.WrittenOff, records.Resent))(name))

    def _replace_stream(self):
        """What is read again then stands for another history."""
        for line, far in self._one(self._lines.values()):
            platform = line.gateway.platform
            for stream in self._one(self.book.decoder(platform).streams):
                self.enter(records.StreamReplaced(platform, *stream))
                far.disconnect()
                self._dial(line.gateway)

    def _restart(self):
        """Perhaps with another profile."""
        changed = self._random.choice(({}, {"trade_settlement_days": 2}))
        opened = opening(PROFILE, TODAY)
        self.enter(replace(opened, market=opened.market | changed))

    def _define(self):
        random, listed = self._random, []
        for name in self._some(sorted(self._securities), 0.5):
            usual = samples()[0].get(name) or Security(name)
            listed.append(
                replace(usual, **random.choice(self._corrections) if random.random() < 0.6 else {})
            )
        rates = {Currency.HKD: Decimal(random.choice(("0.9", "0.95"))), Currency.USD: Decimal(7)}
        self.enter(records.SecurityDefinitions(listed, {}, rates if random.random() < 0.2 else {}))

    def _holdings(self):
        return self._some(e for e in samples()[1].holdings if e.security in self._securities)

    def _open(self):
        whole, choice = samples()[1], self._random.choice
        holdings = [
            replace(each, cost=choice((0, each.cost)), available=choice((None, each.available)))
            for each in self._holdings()
        ]
        if holdings and self._random.random() < 0.3:
            name = UNLISTED["SSE" if "sh" in holdings[0].account else "SZSE"]
            holdings.append(replace(holdings[0], security=name))
            self._securities.add(name)
        parts = {
            n: dict(self._some(getattr(whole, n).items()))
            for n in ("cash", "standard_bonds", "repos")
        }
        self.enter(
            records.OpeningBalances("file", replace(whole, holdings=tuple(holdings), **parts))
        )

    def _carry(self):
        costs = [
            Cost(each.account, each.security, each.side, each.quantity, 10**6 * MONEY,
                 self._random.choice((0, 100 * PRICE)), YESTERDAY)
            for each in self._holdings()
        ]  # fmt: skip
        repos = self._some(repo for own in samples()[1].repos.values() for repo in own)
        self.enter(
            records.ContractsCarried(
                f"{YESTERDAY} {next(self._ids)}", self._some(samples()[2], 0.9), repos,
                cash=[UnsettledCash(self._account(), YESTERDAY, 1, -5000 * MONEY)],
                flows=[self._flow("carried")], costs=costs, unknown_repos=self._some(repos, 0.2),
            )
        )  # fmt: skip

    def _register(self):
        """Mostly of the contracts that the day has acted on."""
        named = {each.terms.contract for each in self.book.negotiations.values()}
        known = list(self.book.contracts.known.values())
        for contract in self._one([each for each in known if each.id in named] or known):
            terms = replace(contract.terms, amount=contract.terms.amount // 2)
            corrected = replace(contract, origin="imported", terms=terms)
            changes = {"removed": [contract.id]}, {"added": [corrected]}
            self.enter(records.ContractsRegistered(**self._random.choice(changes)))

    def _mark(self):
        """Only of what is held, as the engine does."""
        held = sorted({security for _, security in self.book.costs.held()})
        prices = (self._random.randint(95, 105) * PRICE for _ in count())
        days = (self._random.choice((TODAY, YESTERDAY)) for _ in count())
        market = [MarketMark(name, next(prices), next(prices)) for name in self._some(held)]
        vendor = [VendorMark(name, next(days), next(prices)) for name in self._some(held, 0.3)]
        self.enter(records.Marked(market, vendor))

    def _account(self):
        return self._random.choice(PROFILE.accounts).id

    def _flow(self, name):
        random, account = self._random, PROFILE.accounts[len(name) % 4].id
        day = TODAY + timedelta(days=random.choice((0, 0, 1)))
        amount = random.choice((-1, 1)) * random.randint(1, 9) * 10**6 * MONEY
        return EnteredFlow(name, account, day, amount, has_arrived=random.random() < 0.5)

    def _enter_flow(self):
        added = self._flow(self._random.choice(("fee", "wire", "carried", "margin")))
        standing = [each.id for each in self.book.entered_flows.standing]
        self.enter(records.FlowsEntered([added], self._some(standing, 0.3)))

    def _transfer(self):
        face = self._random.choice((-1, 1)) * 10**6 * QUANTITY
        account = self._random.choice(("prop-sh", "prop-sh2"))
        name = f"{account} {self._random.randrange(3)}"
        self.enter(records.PoolTransferred(PoolTransfer(name, account, "019547.SH", face)))


_CAUSE = DenyReason.TWICE.say(id="1")
