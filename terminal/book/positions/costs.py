"""Moving average costs, realised profit and fees, from the day's fills in their order."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import chain

from msgspec.structs import replace

from terminal.book.orders.groups import OrderGroups
from terminal.book.positions.balances import Positions
from terminal.book.positions.effects import fill_request, is_made, pooled_request
from terminal.book.queries import BookQueries
from terminal.book.state import Fill, Order, OrderGroup
from terminal.model.marks import Cost, Payoff
from terminal.model.money import Currency, gross_amount
from terminal.model.numbers import FEN, plus
from terminal.model.orders import (
    LENDING_SIDES,
    LOAN_SIDES,
    REPO_SIDES,
    TRADE_SIDES,
    OrderRequest,
    PositionSide,
)
from terminal.refdata.carry import payoff, repaid
from terminal.refdata.fees import FeeRate, fee_rates, fees_at
from terminal.risk.valuation import holding_weight, value

PositionKey = tuple[str, str, str]  # account, security, and its side or a repo's
Trade = tuple[PositionKey, int, int]  # its quantity, which for repo is 0, and its amount
POSITION_SIDES = frozenset(PositionSide)  # any other is that of a repo or a loan
_SOON = timedelta(days=21)  # longer than any holiday


def share(amount: int, part: int, whole: int) -> int:
    """`amount` times `part` over `whole`, to the nearest fen."""
    product = amount * part * (1 if whole > 0 else -1)
    fen = (2 * abs(product) + abs(whole) * FEN) // (2 * abs(whole) * FEN)
    return fen * FEN if product > 0 else -fen * FEN


@dataclass(slots=True)
class Dealings:
    """One trader's fills in one position."""

    quantity: int = 0  # bought less sold
    paid: int = 0  # less received, without accrued interest
    realised: int | None = 0
    fees: int | None = 0


@dataclass(slots=True)
class CostLine:
    """What is owned: a loan of securities or a conversion moves the holding, and not this."""

    opening: int = 0
    quantity: int = 0
    cost: int | None = 0  # of all of it; None where it is not known
    may_be_short: bool = True  # else what is sold beyond it was held, at an unknown cost
    traders: defaultdict[str, Dealings] = field(default_factory=lambda: defaultdict(Dealings))
    sizes: Counter[int] = field(default_factory=Counter)  # of its fills; a sale's is below 0
    realised: int | None = 0  # by principal that was repaid overnight
    payoff: Payoff | None = None  # where that was all of it

    def trade(self, quantity: int, amount: int, trader: str) -> None:
        own, held, paid = self.traders[trader], self.quantity, amount if quantity > 0 else -amount
        own.quantity, own.paid = own.quantity + quantity, own.paid + paid
        self.quantity += quantity
        self.sizes[quantity] += 1
        if held * quantity < 0:
            closed = min(abs(held), abs(quantity))
            closing = paid if closed == abs(quantity) else share(paid, closed, abs(quantity))
            paid -= closing
            if self.cost is None:
                own.realised, self.cost = None, 0 if closed == abs(held) else None
            else:
                freed = self.cost if closed == abs(held) else share(self.cost, closed, abs(held))
                self.cost -= freed
                own.realised = plus(own.realised, -closing - freed)
        if self.cost is not None:
            self.cost += paid
        if self.quantity < 0 and not self.may_be_short:
            self.cost = own.realised = None


class CostLedger:
    """It reads the fills only when it is asked to, and each of them once."""

    def __init__(self, book: BookQueries, groups: OrderGroups, positions: Positions) -> None:
        self._book, self._groups, self._positions = book, groups, positions
        self._carried: dict[PositionKey, Cost] = {}
        self._groups_read = 0
        self.loans: list[OrderGroup] = []  # of securities, whose fills change no line
        self._without_fills: list[OrderGroup] = []  # whose acceptance is their trade
        self.start_over()

    def start_over(self) -> None:
        self.fees = Counter[tuple[str, Currency]]()  # those that are known, by account
        self.changes: list[PositionKey] = []  # a new list means that all has changed
        self._lines: dict[PositionKey, CostLine] = {}
        self._opened_with = defaultdict[str, list[tuple[PositionKey, object]]](list)  # by security
        self._read, self._made = 0, list[Order]()
        self._lent: Counter[PositionKey] | None = None
        self._units: dict[OrderGroup, list[Trade]] = {}  # where all of its fills are alike
        self._fee_rates: dict[tuple[OrderGroup, bool, str], list[FeeRate]] = {}

    def carry(self, costs: Iterable[Cost]) -> None:
        self._carried = {(each.account, each.security, each.side): each for each in costs}
        self.start_over()

    def notice_facts(self, securities: Iterable[str]) -> None:
        """What is known of them may have changed since their lines were opened."""
        opened = (each for name in securities for each in self._opened_with.get(name, ()))
        if any(self._facts(key) != facts for key, facts in opened):
            self.start_over()

    def fall_of_par(self, key: PositionKey) -> int:
        """Since the last close, where only the files' remaining face tells of a repayment."""
        carried = self._carried.get(key)
        fall = carried.par - self._par(key) if carried and carried.par else 0
        return fall if carried and fall and carried.day == self._previous_day() else 0

    def keys(self) -> list[PositionKey]:
        """Of the opening positions, and of all that has been read."""
        held = (each for each in self._positions.opening.holdings if each.quantity)
        opened: list[PositionKey] = [(each.account, each.security, each.side) for each in held]
        matured = (key for key, cost in self._carried.items() if cost.payoff and self._payoff(key))
        return list(dict.fromkeys([*opened, *self.on_loan(), *matured, *self.changes]))

    def held(self) -> set[tuple[str, str]]:
        """The account and security of each position that wants a mark. It reads no fill."""
        lines = self._positions.totals.holdings.items()
        touched = (key for key, line in lines if line.opening or line.bought or line.sold)
        return {key[:2] for key in (*touched, *self.on_loan())}

    def line(self, key: PositionKey) -> CostLine:
        if (found := self._lines.get(key)) is None:
            found = self._lines[key] = self._opened(key)
            self._opened_with[key[1]].append((key, self._facts(key)))
        return found

    def read(self, most: int | None = None) -> bool:
        """Take in new fills. False if `most` has left some unread."""
        groups = self._book.groups[self._groups_read :]
        self._groups_read += len(groups)
        self.notice_facts({each.security for each in groups})  # an unknown code takes their kind
        self._without_fills += filter(_trades_without_fills, groups)
        self.loans += (each for each in groups if each.side in LOAN_SIDES)
        stand_ins, made = list[Fill](), _made_in(self._without_fills)
        if made != self._made:
            self.start_over()
            stand_ins, self._made = list(map(_as_fill, made)), made
        fills, changed = self._book.fills, dict[PositionKey, None]()
        unread = fills[self._read : None if most is None else self._read + most]
        for fill in (*stand_ins, *unread):
            group = fill.group
            for key, quantity, amount in self._trades_of(fill):
                line, changed[key] = self.line(key), None
                if quantity:
                    line.trade(quantity, amount, group.trader)
                own, fees = line.traders[group.trader], self._fees_on(fill, quantity)
                own.fees = None if fees is None or own.fees is None else own.fees + fees
                if fees:
                    self.fees[group.account, group.currency] += fees
        self._read += len(unread)
        self.changes += changed
        return self._read == len(fills)

    def left_open(self, mark: Callable[[str], int]) -> list[Cost]:
        """For the next day. An account with no opening holdings goes on from what was carried.

        An engine stops sooner for reading only the fills whose order matters.
        """
        lines, two_way = {key: self._opened(key) for key in self.keys()}, set[tuple[str, str]]()
        totals, today = self._positions.totals.holdings, self._groups.trade_date
        for key, cost in self._carried.items():
            if key[0] not in self._positions.stocked:
                size = 0 if cost.payoff and cost.payoff.day <= today else cost.quantity
                amount = self._carried_cost(key, size, self._par(key))
                lines[key] = CostLine(size, size, amount, key[2] != PositionSide.LONG)
        traded = {key: sums for key, sums in totals.items() if sums.bought or sums.sold}
        for key, sums in traded.items():
            held = lines.setdefault(key, self._opened(key)).quantity
            if (sums.bought and sums.sold) or held * (held + sums.bought - sums.sold) < 0:
                two_way.add(key[:2])
        for key, sums in traded.items():
            if key[:2] not in two_way:
                lines[key].trade(sums.bought - sums.sold, sums.bought_amount + sums.sold_amount, "")
        made = _made_in(filter(_trades_without_fills, self._book.groups))
        for fill in chain(map(_as_fill, made), self._book.fills) if two_way else ():
            if (fill.group.account, fill.group.security) in two_way:
                for position, quantity, amount in self._trades_of(fill):
                    if quantity:
                        lines[position].trade(quantity, amount, "")
        return [
            Cost(
                *key[:2], PositionSide(key[2]), line.quantity, line.cost, self._known_par(key),
                today, self._coming_payoff(key, mark),
            )
            for key, line in lines.items()
            if line.quantity
        ]  # fmt: skip

    def _coming_payoff(self, key: PositionKey, mark: Callable[[str], int]) -> Payoff | None:
        today, carried = self._groups.trade_date, self._carried.get(key)
        if found := payoff(self._groups.master.get(key[1]), today, today + _SOON):
            return replace(found, mark=mark(key[1]))
        known = carried and carried.payoff  # today's files have not described the bond
        return replace(known, interest=None, mark=0) if known and known.day > today else None

    def unit(self, security: str) -> str:
        kind = self._groups.market.kinds.get(self._positions.kind_name(security))
        return kind.unit if kind else "unknown"

    def weight(self, security: str) -> int:
        """For `gross_amount`."""
        return holding_weight(self._groups.master, security, self.unit(security))

    def on_loan(self) -> Counter[PositionKey]:
        """Bonds that were lent as the day opened, which holdings lack, less those borrowed."""
        if self._lent is None:
            self._lent, register = Counter(), self._book.contracts
            for name, contract in register.known.items():
                terms, account = contract.terms, contract.account
                is_earlier = contract.trade_date < self._groups.trade_date
                stood = is_earlier and register.closed.get(name) != "removed"
                if stood and terms.side in LOAN_SIDES and account in self._positions.stocked:
                    sign = 1 if terms.side in LENDING_SIDES else -1
                    self._lent[account, terms.security, PositionSide.LONG] += sign * terms.quantity
        return self._lent

    def _facts(self, key: PositionKey) -> object:
        """Those of its security on which a line's cost and fees rest."""
        kinds = self._positions.kind_name(key[1]), self._groups.master.kind_of(key[1])
        return kinds, self.weight(key[1]), self._repayments(key)

    def _opened(self, key: PositionKey) -> CostLine:
        account, security, side = key
        if side not in POSITION_SIDES:
            return CostLine()
        stated = self._positions.holding(account, security, PositionSide(side))
        size, (par, part, last) = stated.opening + self.on_loan()[key], self._repayments(key)
        if last and not size:
            size = self._carried[key].quantity  # it has left the holdings already
        cost: int | None = gross_amount(stated.cost, size, self.weight(security))
        if not stated.cost:
            cost = self._carried_cost(key, size, par)
        may_be_short = account in self._positions.stocked or side != PositionSide.LONG
        if last:  # its cash is in the opening cash
            gain = None if cost is None else share(gross_amount(last.price, size, 1), 1, 1) - cost
            return CostLine(size, 0, 0, may_be_short, realised=gain, payoff=last)
        line = CostLine(size, size, cost, may_be_short)
        if part and size:
            whole, rest = (self._carried_cost(key, size, each) for each in (par + part, par))
            whole = whole if whole != rest else None  # last night's par is not known
            line.realised = plus(gross_amount(part, size, 1), rest, whole and -whole)
        return line

    def _carried_cost(self, key: PositionKey, size: int, par: int) -> int | None:
        """Of so much face, on which `par` is owed. More than was carried has an unknown cost."""
        if not size:
            return 0
        carried = self._carried.get(key)
        if not carried or carried.amount is None or not 0 < size / carried.quantity <= 1:
            return None
        then = carried.par or par
        if par > then:  # it was carried after that repayment, or the terms are wrong
            return None
        return share(carried.amount, size * par, carried.quantity * then)

    def _repayments(self, key: PositionKey) -> tuple[int, int, Payoff | None]:
        """What is owed on 100, the part that was repaid overnight, and a payoff of the rest."""
        listed, part = self._groups.master.get(key[1]), 0
        if listed and listed.redemptions:
            part = repaid(listed, self._previous_day(), self._groups.trade_date)
        return self._par(key), part or self.fall_of_par(key), self._payoff(key)

    def _par(self, key: PositionKey) -> int:
        """It never rises: a day without the bond's terms must not undo a repayment."""
        par, carried = self._groups.master.par(key[1]), self._carried.get(key)
        return min(par, carried.par or par) if carried else par

    def _known_par(self, key: PositionKey) -> int:
        carried = self._carried.get(key)
        return self._par(key) if self._groups.master.get(key[1]) or (carried and carried.par) else 0

    def _payoff(self, key: PositionKey) -> Payoff | None:
        """Of a bond that was held last night, and is redeemed today."""
        today, carried = self._groups.trade_date, self._carried.get(key)
        if carried and (known := carried.payoff) and known.day <= today:
            if known.day <= (before := self._previous_day()):
                return None
            if carried.day == before:
                return known
        else:
            known = None
        listed = self._groups.master.get(key[1])
        is_due = listed and listed.maturity and listed.maturity <= today
        if is_due and self._positions.holding(*key[:2]).opening > 0:
            return payoff(listed, self._previous_day(), today)
        return known and replace(known, interest=None, mark=0)

    def _previous_day(self) -> date:
        return self._groups.market.calendar.before(self._groups.trade_date)

    def _trades_of(self, fill: Fill) -> list[Trade]:
        group = fill.group
        if (units := self._units.get(group)) is None:
            if not (group.ours and group.business):
                units = []
            elif group.side in REPO_SIDES and group.business.amount == "principal":
                code = "" if group.business.deal else group.security
                units = [((group.account, code, group.side), 0, 0)]
            elif group.pooled:
                units = self._traded(pooled_request(group, 1, 0))
            else:
                return self._traded(fill_request(fill, self._book, self._groups.master))
            self._units[group] = units
        return [(key, sign * fill.quantity, fill.amount) for key, sign, _ in units]

    def _traded(self, request: OrderRequest | None) -> list[Trade]:
        if request is None:
            return []
        moves = value(request, self._groups.master, self._groups.trade_date).movements
        traded = (each for each in moves if each.how == "traded")
        return [((request.account, m.security, m.side), m.quantity, m.amount) for m in traded]

    def _fees_on(self, fill: Fill, quantity: int) -> int | None:
        group, selling = fill.group, quantity < 0
        kind = "" if quantity or group.pooled else "negotiated_repo"
        if (rates := self._fee_rates.get(key := (group, selling, kind))) is None:
            master, day = self._groups.master, self._groups.trade_date
            rates = fee_rates(master, group.security, day, selling=selling, kind=kind)
            self._fee_rates[key] = rates
        return fees_at(rates, fill.amount)


def _trades_without_fills(group: OrderGroup) -> bool:
    business = group.business
    return bool(business and business.holding and not business.fills and group.side in TRADE_SIDES)


def _made_in(groups: Iterable[OrderGroup]) -> list[Order]:
    made = (order for group in groups for order in group.totals.live if is_made(order))
    return sorted(made, key=lambda order: order.row)


def _as_fill(order: Order) -> Fill:
    amount = order.amount(order.quantity)
    return Fill(order, order.group, "", order.price, order.quantity, amount, order.time, -1)
