"""The limits in force, in words."""

from collections.abc import Iterator

import msgspec
from PySide6.QtGui import QFont, QTextBlockFormat, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QTextEdit

from terminal.client.positions.limits import LimitsInForce, unchecked_limits
from terminal.model.numbers import MONEY
from terminal.profile import Limits
from ui.widgets import wording
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr

BULLET = "• "


class RulesInForce(QTextEdit):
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
