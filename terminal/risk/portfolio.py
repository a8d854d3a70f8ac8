"""Limits on DV01 and leverage, at the journal's marks. Live and unknown orders count as done."""

from collections import Counter
from collections.abc import Collection, Iterator
from decimal import Decimal

from terminal.book.positions.profit import ProfitSheet, dv01_of
from terminal.book.positions.profit_totals import ProfitTotals, leverage
from terminal.book.positions.totals import RunningTotals, TotalsOwner
from terminal.model.causes import DenyReason
from terminal.model.money import Currency
from terminal.model.numbers import MONEY, rounded_up, show_money
from terminal.profile import Limits
from terminal.risk.candidate import Candidate
from terminal.risk.valuation import holding_value
from terminal.text import Message, say


class PortfolioChecker:
    """`pending` has the orders that were counted before this one. `accounts` narrows the DV01."""

    def __init__(
        self, sheet: ProfitSheet, pending: RunningTotals, accounts: Collection[str] | None
    ) -> None:
        self._sheet, self._pending, self._positions = sheet, pending, sheet.book.positions
        self._accounts = [each.id for each in sheet.book.accounts] if accounts is None else accounts

    def breaches(self, candidate: Candidate, rules: Limits) -> Iterator[Message]:
        self._sheet.update()
        account, own = candidate.request.account, RunningTotals()
        own.add(TotalsOwner(account), candidate.valuation, live=True)
        if rules.max_dv01 is not None:
            yield from self._dv01(own, rules.max_dv01)
        if rules.max_leverage is not None:
            yield from self._leverage(candidate, own, rules.max_leverage)

    def dv01(self, *own: RunningTotals, is_buy: bool) -> int | Message:
        """If all purchases, or else all sales, are filled. Or why it is not known."""
        sheet = self._sheet
        total = sheet.total(lambda part: part.account in self._accounts)
        if cause := self._unopened(self._accounts):
            return cause
        if total.unrisked:
            lines = (each for each in sheet.lines.values() if each.account in self._accounts)
            unknown = next(each.security for each in lines if each.dv01 is None)
            return say("portfolio.no_terms", security=unknown)
        dv01 = total.dv01 if is_buy else -total.dv01
        for (owner, bond, buys), size in self._ordered(*own).items():
            if size and buys == is_buy and owner in self._accounts and sheet.has_rate_risk(bond):
                if not (risk := sheet.sensitivity(bond, sheet.mark(bond))):
                    return say("portfolio.no_terms", security=bond)
                dv01 += dv01_of(risk, size)
        return dv01

    def leverage(self, account: str, *own: RunningTotals) -> Decimal | Message:
        """In per cent, rounded up. Or why it is not known."""
        cash, total = self._positions.cash(account), self._total(account)
        if cause := self._unopened([account]):
            return cause
        if cash.opening is None:
            return say("portfolio.no_cash", account=account)
        if total.unmarked or (debt := self._debt(account, *own)) is None:
            return say("portfolio.unmarked", account=account, count=total.unmarked or 1)
        if (found := leverage(total.net_assets(cash), debt)) is None:
            return say("portfolio.no_net_assets", account=account)
        return rounded_up(found)

    def _dv01(self, own: RunningTotals, most: int) -> Iterator[Message]:
        ordered = self._ordered(own)
        for key in own.on_order:
            account, security, is_buy = key
            closes = (-1 if is_buy else 1) * self._owned(account, security) >= ordered[key]
            if closes or not self._sheet.has_rate_risk(security):
                continue
            if not isinstance(dv01 := self.dv01(own, is_buy=is_buy), int):
                yield DenyReason.MAX_DV01.say("denied.unknown.max_dv01", cause=dv01)
            elif dv01 > most * MONEY:
                yield DenyReason.MAX_DV01.say(total=show_money(dv01), limit=f"{most:,}")

    def _leverage(
        self, candidate: Candidate, own: RunningTotals, most: Decimal
    ) -> Iterator[Message]:
        account, valuation = candidate.request.account, candidate.valuation
        cash, is_valued = own.cash[account, Currency.CNY], valuation.net_cash is not None
        ordered = self._ordered(own)
        sales = (key for key in own.on_order if not key[2] and account in self._positions.stocked)
        is_short = any(ordered[key] > self._owned(*key[:2]) for key in sales)
        if is_valued and not (cash.borrowing or cash.reserved or cash.reserved_margin or is_short):
            return
        before, after = self._debt(account), self._debt(account, own)
        has_cash = self._positions.cash(account).opening is not None
        if is_valued and has_cash and before is not None and after is not None and after <= before:
            return
        found = (None if is_valued else valuation.unknown) or self.leverage(account, own)
        if not isinstance(found, Decimal):
            yield DenyReason.MAX_LEVERAGE.say("denied.unknown.max_leverage", cause=found)
        elif found > most:
            yield DenyReason.MAX_LEVERAGE.say(account=account, total=found, limit=most)

    def _debt(self, account: str, *own: RunningTotals) -> int | None:
        """A sale of more than is owned borrows its worth. None if that has no mark."""
        sheet, cash = self._sheet, self._positions.cash(account)
        live = [cash, *(each.cash[account, Currency.CNY] for each in (self._pending, *own))]
        borrowing, spending = sum(c.borrowing for c in live), sum(c.reserved for c in live)
        for (owner, security, buys), size in self._ordered(*own).items():
            short = size - max(0, self._owned(owner, security))
            if short > 0 and not buys and owner == account and owner in self._positions.stocked:
                unit, price = sheet.book.costs.unit(security), sheet.mark(security).price
                price = price or (sheet.master.par(security) if unit == "face" else 0)
                if (worth := holding_value(sheet.master, security, unit, short, price)) is None:
                    return None
                borrowing += worth
        margin = sum(c.reserved_margin for c in live)
        return self._total(account).debt(cash, borrowing, spending) + margin

    def _total(self, account: str) -> ProfitTotals:
        return self._sheet.total(lambda part: part[:2] == (account, Currency.CNY))

    def _owned(self, account: str, security: str) -> int:
        held = self._sheet.lines.get((account, security, "long"))
        return held.quantity if held else 0

    def _ordered(self, *own: RunningTotals) -> Counter[tuple[str, str, bool]]:
        ordered = self._positions.totals.on_order.copy()
        for each in (self._pending, *own):
            ordered.update(each.on_order)
        return ordered

    def _unopened(self, accounts: Collection[str]) -> Message | None:
        lacking = [each for each in accounts if each not in self._positions.stocked]
        return say("portfolio.no_holdings", accounts=", ".join(lacking)) if lacking else None
