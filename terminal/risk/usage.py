"""How much of each limit that adds up is in use."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import Literal, NamedTuple

from terminal.book.fold import Book
from terminal.book.orders.views import amount_text
from terminal.book.positions.holdings import cash_lines
from terminal.book.positions.profit import ProfitSheet
from terminal.book.positions.totals import RunningTotals
from terminal.model.money import Currency
from terminal.model.numbers import MONEY
from terminal.profile import Limits, Profile
from terminal.risk.exposure import Firms, cap_for, codes_of, exposures, joined_in
from terminal.risk.portfolio import PortfolioChecker
from terminal.risk.valuation import ANYONE


class LimitUsage(NamedTuple):
    limit: Literal["max_day_amount", "max_counterparty_amount", "cash", "max_dv01", "max_leverage"]
    scope: str  # a counterparty's codes or `ANYONE`; or an account, with a foreign currency
    used: int | None  # None where it is not known. Leverage is in per cent, scaled as money is
    soft: int | None
    hard: int | None

    @property
    def per_cent(self) -> int | None:
        """Of the hard limit, or else of the soft one. Rounded down, so that 100 is all of it."""
        if (most := self.soft if self.hard is None else self.hard) is None or self.used is None:
            return None
        return max(0, 100 * self.used // most) if most > 0 else 100

    @property
    def is_for_anyone(self) -> bool:
        """It counts the deals that any firm may take."""
        return self.limit == "max_counterparty_amount" and self.scope == ANYONE

    def view(self) -> dict[str, str]:
        figures = {"used": self.used, "soft": self.soft, "hard": self.hard}
        shown = {name: amount_text(figure) for name, figure in figures.items()}
        return {"limit": self.limit, "scope": self.scope, **shown}


def usages(
    book: Book,
    hard: Limits,
    soft: Limits,
    accounts: Collection[str] | None = None,
    firms: Firms = (),
    sheet: ProfitSheet | None = None,
) -> Iterator[LimitUsage]:
    """Without a `sheet`, DV01 and leverage are worked out here and now."""
    yield LimitUsage(
        "max_day_amount", "", book.positions.day_amount(accounts),
        _money(soft.max_day_amount), _money(hard.max_day_amount),
    )  # fmt: skip
    exposed = exposures(book, accounts)
    named = joined_in(hard, soft)
    firms = [*named, *firms]
    scopes = {"+".join(codes_of(code, firms)) for code in (*exposed, *(each[0] for each in named))}
    for scope in sorted(scopes):
        codes = scope.split("+")
        used = sum(exposed[code] for code in {*codes, ANYONE})
        by_caps: dict[tuple[int | None, ...], list[str]] = {}
        for code in codes:
            caps = tuple(_money(cap_for(code, limits, firms)[1]) for limits in (soft, hard))
            by_caps.setdefault(caps, []).append(code)
        for caps, alike in by_caps.items():
            yield LimitUsage("max_counterparty_amount", "+".join(alike), used, *caps)
    for account, currency, line in cash_lines(book):
        if line.opening is not None and (accounts is None or account in accounts):
            means = line.opening + line.cash_in
            asks = means if soft.check_cash and not hard.check_cash else None
            scope = account if currency is Currency.CNY else f"{account} {currency}"
            used = line.cash_out + line.reserved
            yield LimitUsage("cash", scope, used, asks, means if hard.check_cash else None)
    if hard.covers_portfolio or soft.covers_portfolio:
        if sheet is None:
            (sheet := ProfitSheet(book, book.master)).update()
        yield from _portfolio(sheet, hard, soft, accounts)


def _portfolio(
    sheet: ProfitSheet, hard: Limits, soft: Limits, accounts: Collection[str] | None
) -> Iterator[LimitUsage]:
    checker = PortfolioChecker(sheet, RunningTotals(), accounts)
    if (caps := (_money(soft.max_dv01), _money(hard.max_dv01))) != (None, None):
        sides = (checker.dv01(is_buy=each) for each in (True, False) if sheet.is_complete)
        known = [each for each in sides if isinstance(each, int)]
        yield LimitUsage("max_dv01", "", max(known) if len(known) == 2 else None, *caps)
    if (caps := (_money(soft.max_leverage), _money(hard.max_leverage))) != (None, None):
        for account in [each.id for each in sheet.book.accounts] if accounts is None else accounts:
            found = checker.leverage(account) if sheet.is_complete else None
            used = _money(found) if isinstance(found, Decimal) else None
            yield LimitUsage("max_leverage", account, used, *caps)


def _money(yuan: int | Decimal | None) -> int | None:
    return None if yuan is None else int(yuan * MONEY)


def adds_up(profile: Profile) -> bool:
    """Whether some limit counts what other gateways report."""
    caps = (
        (each.max_day_amount, each.max_counterparty_amount, each.counterparty_amounts or None)
        for each in (profile.limits, profile.soft_limits)
    )
    has_opening = bool(profile.files.opening_file or profile.files.clearing_folder)
    has_opening |= profile.limits.covers_portfolio or profile.soft_limits.covers_portfolio
    return has_opening or any(cap is not None for each in caps for cap in each)
