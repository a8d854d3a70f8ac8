"""The Limits tab: how much of each limit is used, beside the limits in force."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from PySide6.QtCore import QRect
from PySide6.QtGui import QPainter

from terminal.client.positions.limits import LimitsInForce
from terminal.risk.usage import LimitUsage
from ui.panels.day.rules import RulesInForce, firm_name
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.panel import LazyPanel
from ui.widgets import wording
from ui.widgets.hub import Hub
from ui.widgets.look import look, tr
from ui.widgets.parts import across

T = TypeVar("T")
NEARLY_USED = 80  # per cent


def usage_tone(usage: LimitUsage) -> str:
    if usage.used is None or (usage.hard is not None and usage.used >= usage.hard):
        return "danger"
    asks = usage.soft is not None and usage.used >= usage.soft
    return "warning" if asks or (usage.per_cent or 0) >= NEARLY_USED else "accent"


def share_column(title: str, sample: str, of: Callable[[T], LimitUsage]) -> Column[T]:
    def tone(row: T) -> str:
        return usage_tone(of(row)).replace("accent", "text")

    return col.number(title, sample, lambda r: of(r).per_cent, text=lambda _, n: f"{n}%", tone=tone)


def paint_bar(painter: QPainter, area: QRect, usage: LimitUsage) -> None:
    if (share := usage.per_cent) is None:
        return
    x, y, width, height = area.x(), area.y(), area.width(), area.height()
    painter.fillRect(area, look.colours["line"])
    used = max(width * min(100, share) // 100, 2 * ((usage.used or 0) > 0))
    painter.fillRect(x, y, used, height, look.colours[usage_tone(usage)])
    if usage.soft is not None and usage.hard and usage.soft < usage.hard:
        mark = x + width * usage.soft // usage.hard
        painter.fillRect(mark, y - 2, 2, height + 4, look.colours["text"])


def _paint_cell(painter: QPainter, cell: QRect, usage: LimitUsage) -> None:
    paint_bar(painter, QRect(cell.left() + 6, cell.center().y() - 3, cell.width() - 56, 8), usage)


class LimitsPage(LazyPanel):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self.usage = self.add_table(tr("key.limits"), self._columns(), key=lambda usage: usage[:2])
        self.rules = RulesInForce(hub)
        row = across(self.usage, self.rules, spacing=8)
        row.setStretch(0, 5)
        row.setStretch(1, 2)
        self.lay_out(row)
        hub.quotesChanged.connect(self.refresh_soon)
        hub.statusChanged.connect(self.refresh_soon)
        hub.partiesChanged.connect(self.refresh_soon)

    def refresh(self) -> None:
        hub, limits = self.hub, LimitsInForce(self.hub.profile, self.hub.desk)
        others = limits.others(hub.book, hub.parties, hub.master.traders, limits.sheet(hub.replica))
        others.sort(key=lambda each: -(each.per_cent or 0))
        self.usage.fill([*limits.day_amounts(hub.book), *others])
        self.rules.refresh()

    def totals_text(self) -> str:
        return tr("day.limits_of_today" if self.hub.read_only else "day.limits_note")

    def _columns(self) -> list[Column[LimitUsage]]:
        def title(usage: LimitUsage, *, coded: bool = False) -> str:
            if usage.is_for_anyone:
                return tr("day_limit.anyone")
            if usage.limit == "max_counterparty_amount":
                name = firm_name(self.hub, usage.scope)
                short = name.removesuffix(f" {usage.scope}")
                return tr("day_limit.firm", name=name if coded else short)
            if usage.limit == "max_day_amount" and usage.scope:
                return tr("team.own_day", name=usage.scope)
            if usage.limit == "max_dv01" and usage.scope:
                return tr("day_limit.own_dv01", name=usage.scope)
            return tr(f"day_limit.{usage.limit}", name=usage.scope)

        def cap(title: str, of: Callable[[LimitUsage], int | None]) -> Column[LimitUsage]:
            def text(usage: LimitUsage, most: int) -> str:
                is_ratio = usage.limit == "max_leverage"
                return wording.money_text(most) if is_ratio else wording.round_money(most)

            return col.number(title, "", of, col.MONEY, text)

        share: Column[LimitUsage] = share_column(tr("day.share"), "0" * 16, lambda usage: usage)
        return [
            Column(
                tr("day.limit"),
                tr("day_limit.firm", name="演示证券 000000"),
                title,
                exact=partial(title, coded=True),
            ),
            replace(share, paint=_paint_cell),
            col.money(tr("day.used"), lambda usage: usage.used, sample="1,000,000,000.00"),
            cap(tr("day.hard"), lambda usage: usage.hard),
            cap(tr("day.soft"), lambda usage: usage.soft),
        ]
