"""The Limits tab: how much of each limit is used, beside the limits in force."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

import msgspec
from PySide6.QtCore import QRect
from PySide6.QtGui import QFont, QPainter, QTextBlockFormat, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QTextEdit

from terminal.client.positions.limits import LimitsInForce, unchecked_limits
from terminal.model.numbers import MONEY
from terminal.profile import Limits
from terminal.risk.usage import LimitUsage
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.panel import LazyPanel
from ui.widgets import wording
from ui.widgets.hub import Hub
from ui.widgets.look import local, look, tr
from ui.widgets.parts import across

T = TypeVar("T")
NEARLY_USED = 80  # per cent
BULLET = "• "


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


class RulesInForce(QTextEdit):
    """The limits in force, in words."""

    def __init__(self, hub: Hub) -> None:
        super().__init__(readOnly=True, tabChangesFocus=True)
        self._hub = hub
        self.setMinimumHeight(1)
        self.setProperty("panel", True)
        self.setAccessibleName(tr("day.in_force"))

    def refresh(self) -> None:
        if (lines := list(_in_force(self._hub))) == self.toPlainText().splitlines():
            return
        self.clear()
        cursor, indent = QTextCursor(self.document()), self.fontMetrics().horizontalAdvance(BULLET)
        for line in lines:
            block, letters = QTextBlockFormat(), QTextCharFormat()
            if line.startswith(BULLET):
                block.setLeftMargin(indent)
                block.setTextIndent(-indent)
            else:
                letters.setFontWeight(QFont.Weight.Bold)
            if cursor.position():
                cursor.insertBlock(block)
            cursor.insertText(line, letters)


def _in_force(hub: Hub) -> Iterator[str]:
    limits, lacking = LimitsInForce(hub.profile, hub.desk), unchecked_limits(hub)
    hard, soft = dict(_rules(hub, limits.hard)), dict(_rules(hub, limits.soft))
    soft |= dict.fromkeys(map(local, limits.guards()), "")
    own = limits.own
    sections = {
        "rule.denied": [text for text, name in hard.items() if name not in lacking],
        "rule.own": [text for text, _ in _rules(hub, own)] if own else [],
        "rule.asked": [t for t, name in soft.items() if name not in lacking and t not in hard],
        "rule.unchecked": [text for text, name in (hard | soft).items() if name in lacking],
    }
    for title, rules in sections.items():
        if rules:
            yield tr(title)
            yield from (BULLET + rule for rule in rules)


def _rules(hub: Hub, limits: Limits) -> Iterator[tuple[str, str]]:
    """Each in words, with its key."""
    for name, value in msgspec.structs.asdict(limits).items():
        if isinstance(value, dict):
            for codes, most in value.items():
                yield tr(f"rule.{name}", name=firm_name(hub, codes), value=_yuan(most)), name
        elif isinstance(value, frozenset | bool) or name == "repeat_seconds":
            if value:
                shown = ", ".join(sorted(value)) if isinstance(value, frozenset) else value
                yield tr(f"rule.{name}", value=shown), name
        elif value is not None:
            yield tr(f"rule.{name}", value=_yuan(value) if isinstance(value, int) else value), name


def _yuan(whole: int) -> str:
    return wording.yuan_text(whole * MONEY)


def firm_name(hub: Hub, codes: str) -> str:
    """`codes` as a limit spells them: those of one firm are joined with +."""
    each, members = codes.split("+"), hub.replica.heard.reference.counterparties
    parties = (entry.party for entry in hub.parties)
    names = [party.name for party in parties if {party.code, party.pbu} & set(each)]
    names += [members[code].name for code in each if code in members]
    return f"{next(filter(None, names), '')} {codes}".strip()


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
        others = limits.others(hub, hub.parties, hub.profit)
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
            col.money(tr("day.used"), lambda usage: usage.used),
            cap(tr("day.hard"), lambda usage: usage.hard),
            cap(tr("day.soft"), lambda usage: usage.soft),
        ]
