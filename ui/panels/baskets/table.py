"""A basket as a table, whose bad cells are marked and can be corrected."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

from PySide6.QtCore import QRect
from PySide6.QtGui import QPainter

from terminal.client.orders.baskets import BasketLine, secret_columns
from terminal.model.numbers import parse
from terminal.model.status import OrderStatus
from terminal.text import InputError, phrases
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.editing import EditableTable, Editing
from ui.tickets.summary import price_text
from ui.widgets import wording
from ui.widgets.hub import Hub
from ui.widgets.look import local, look, tr

NUMBER, NAME, OUTCOME = "\0number", "\0name", "\0outcome"  # no file has such a heading
LONGEST_CELL = 300
SAMPLED_ROWS, SAMPLED_CHARACTERS = 40, 24  # for the columns' widths
_TONES = {OrderStatus.REJECTED: "danger", OrderStatus.UNKNOWN: "warning"}
_FIGURES = ("price", "yield", "face", "quantity", "amount")


def title_of(column: str) -> str:
    """A specification's field keeps its name."""
    return local(phrases().get(f"basket_column.{column.lstrip(chr(0))}", column))


class BasketTable(EditableTable[BasketLine]):
    """Its sort and its filter change what is shown, and never what is sent."""

    def __init__(self, hub: Hub, correct: Callable[[str, BasketLine, str], None]) -> None:
        super().__init__(hub, tr("basket.title"), [Column("", "", str)], lambda line: line.number)
        self._correct, self._secrets = correct, secret_columns()
        self.names: list[str] = []  # of the columns
        self.is_locked = False

    def show_lines(self, lines: list[BasketLine], typed_columns: list[str]) -> None:
        names = [NUMBER, *typed_columns, OUTCOME]
        if "security" in names:
            names.insert(names.index("security") + 1, NAME)
        if names != self.names:
            self.names, sampled = names, lines[:SAMPLED_ROWS] + lines[-1:]
            self.editing = {
                place: Editing(partial(self._editable_text, name), partial(self._correct, name))
                for place, name in enumerate(names)
                if not name.startswith("\0") and name not in self._secrets
            }
            self.set_columns([self._sampled(self._column(name), sampled) for name in names])
        self.fill(lines)

    def start_over(self) -> None:
        """For another basket, whose rows have the same numbers."""
        self.names = []
        self.filter.clear()
        self.clear()

    def outcome(self, line: BasketLine) -> tuple[str, str]:
        """In words, and their colour."""
        if line.problems:
            causes = (
                tr("basket.cause", column=title_of(p.field), cause=p.message)
                if p.field
                else local(p.message)
                for p in line.problems
            )
            return "✕ " + "; ".join(causes), "danger"
        if line.overlap:
            return "⚠ " + local(line.overlap), "warning"
        if request := line.request(self.hub.book):
            order = request.order
            parts = wording.status_text(order), order.id, wording.remark_text(order)
            return " · ".join(filter(None, parts)), _TONES.get(order.status, "accent")
        if line.has_left:
            return tr("basket.left"), "accent"
        if line.refusal:
            return "✕ " + tr("basket.not_sent", cause=line.refusal), "danger"
        if line.questions:
            return "⚠ " + "; ".join(tr("sending.soft", limit=q) for q in line.questions), "warning"
        return (tr("basket.clear"), "good") if line.is_checked else ("…", "muted")

    def _sampled(self, column: Column[BasketLine], lines: list[BasketLine]) -> Column[BasketLine]:
        texts = (column.text(line)[:SAMPLED_CHARACTERS] for line in lines)
        return replace(
            column, sample=max(texts, key=self.fontMetrics().horizontalAdvance, default="")
        )

    def _column(self, name: str) -> Column[BasketLine]:
        title, typed = title_of(name), partial(self._typed_text, name)

        def causes(line: BasketLine) -> str:
            return "\n".join(local(each.message) for each in line.problems if each.field == name)

        def text(line: BasketLine) -> str:
            shown = typed(line)[:LONGEST_CELL]
            if name == "yield" and shown and line.instruction:
                return f"{shown} → {price_text(line.instruction)}"
            return ("✕ " if causes(line) else "") + shown

        def paint(painter: QPainter, cell: QRect, line: BasketLine) -> None:
            if causes(line):
                painter.fillRect(cell, look.colours["danger_fill"])

        def value(line: BasketLine) -> Any:
            try:
                return parse(typed(line), is_price=name == "price")
            except InputError:
                return -inf

        if name == NUMBER:
            return col.number(
                title, "", lambda line: line.number, text=lambda _, n: str(n), tone="muted"
            )
        if name == NAME:
            return Column(title, "", self._security_name, "muted")
        if name == OUTCOME:
            return Column(title, "", lambda x: self.outcome(x)[0], lambda x: self.outcome(x)[1])
        column = Column(title, "", text, exact=typed, paint=paint, hint=causes)
        if name == "side":
            return replace(column, tone=col.side(title, "", _side).tone)
        return replace(column, rank=value, is_number=True) if name in _FIGURES else column

    def _security_name(self, line: BasketLine) -> str:
        typed = line.instruction.security if line.instruction else line.typed.get("security")
        return self.hub.name_of(str(typed))

    def _typed_text(self, name: str, line: BasketLine) -> str:
        value = line.typed.get(name, "")
        if value and name in self._secrets:
            return "••••••"
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    def _editable_text(self, name: str, line: BasketLine) -> str | None:
        value = line.typed.get(name, "")
        is_open = not self.is_locked and line.is_open(self.hub.book)
        return value if is_open and isinstance(value, str) else None


def _side(line: BasketLine) -> str:
    return line.instruction.side if line.instruction else ""
