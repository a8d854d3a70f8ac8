"""Today's gap and what has been raised against it, as one line that follows the book."""

from decimal import Decimal

from terminal.client.positions.funding import Gap, Raised, raised_today, todays_gap
from terminal.model.numbers import PRICE
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import Line
from ui.widgets.timers import Refresher
from ui.widgets.wording import round_money

PAUSE_MS = 200


def funding_text(hub: Hub, account: str = "") -> tuple[str, str]:
    """With its tone. With no account, of them all."""
    accounts = [account] if account else None
    gap, raised = todays_gap(hub.book, accounts), raised_today(hub.book, accounts)
    parts = [_gap_text(gap, is_named=not account) if gap else tr("cash.no_opening")]
    if raised.amount:
        parts.append(tr("cash.raised", amount=raised_text(raised)))
    if gap is None:
        return " · ".join(parts), "hint"
    sums = {"pending": gap.pending, "unsettled": gap.unsettled}
    sums["others_surplus"] = gap.surplus if gap.short else 0
    parts += [tr(f"cash.{key}", amount=round_money(yuan)) for key, yuan in sums.items() if yuan]
    if gap.unknown:
        parts.append(tr("cash.unknown_accounts", accounts=", ".join(gap.unknown)))
    return " · ".join(parts), "warning" if gap.short or gap.unsettled else "good"


def raised_text(raised: Raised) -> str:
    rate = "" if raised.rate is None else f" @ {Decimal(raised.rate) / PRICE:.3f}%"
    return round_money(raised.amount) + rate


def _gap_text(gap: Gap, *, is_named: bool) -> str:
    if not gap.short:
        return tr("cash.covered", amount=round_money(gap.surplus))
    whose = ", ".join(f"{name} {round_money(amount)}" for name, amount in gap.short.items())
    return tr("cash.gap", amount=round_money(-gap.balance)) + f" ({whose})" * is_named


class FundingLine(Line):
    def __init__(self, hub: Hub) -> None:
        super().__init__()
        self._hub, self._account = hub, ""
        self._refresher = Refresher(PAUSE_MS, self, self._refresh)
        hub.bookChanged.connect(self._refresher.soon)

    def show_account(self, account: str) -> None:
        if account != self._account:
            self._account = account
            self._refresher.now()

    def _refresh(self) -> None:
        self.say(*funding_text(self._hub, self._account))
