"""One order: its terms, and everything that has happened to it."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from terminal.book.orders import trades
from terminal.book.orders.views import history, price_text
from terminal.book.state import END_OF_DAY, HistoryEntry, Order
from terminal.business.catalogue import CORE_INPUTS, Input
from terminal.model.numbers import QUANTITY_DECIMALS, show
from terminal.model.terms import VenueFields
from terminal.refdata.calendar import show_time
from ui.widgets import deal_words, wording
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import STRETCH, Facts, across, button, down, label


def step_text(step: HistoryEntry) -> str:
    when = tr("history.close") if step.time == END_OF_DAY else show_time(step.time)
    return f"{when}   {local(step.message)}"


class OrderHistory(QDialog):
    def __init__(self, parent: QWidget, hub: Hub, order: Order) -> None:
        super().__init__(parent)
        self._hub, self._book, self._order = hub, hub.book, order
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("history.title", id=order.id))
        title = label(
            hub.order_sentence(order), wrap=True, headline=wording.side_tone(order.group.side)
        )
        self.facts = Facts(figures=False)
        self.steps = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        close = across(STRETCH, button(tr("dialog.close"), self.reject))
        self.setLayout(down(title, self.facts, self.steps, close, margins=(16, 14), spacing=10))
        self.resize(640, 480)
        hub.bookChanged.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        order = self._order
        found = self._book.order(order.group.platform.id, order.group.pbu, order.id)
        if found is not order and order.id not in self._book.parents:
            return  # it has left the book, with its fills
        self.facts.show_facts([(name, value) for name, value in self._facts() if value])
        lines = list(map(step_text, history(self._book, order)))
        if answer := wording.answer_facts(order):
            lines += ["", tr("history.answer"), *(f"{name}   {value}" for name, value in answer)]
        if (text := "\n".join(lines)) != self.steps.toPlainText():
            self.steps.setPlainText(text)

    def _facts(self) -> list[tuple[str, str]]:
        order, group = self._order, self._order.group
        business, exchange = group.business, group.platform.exchange
        title = f"{local(business.name)} · {business.id}" if business else group.business_name
        whose = tr("history.account", account=group.account, pbu=group.pbu, gateway=group.gateway)
        facts = [
            (tr("column.status"), f"{wording.status_text(order)}  {wording.remark_text(order)}"),
            (tr("column.filled"), self._filled()),
            (tr("column.business"), title),
            (tr("column.account"), whose),
            (tr("history.exchange_id"), order.venue_order_id),
        ]
        if business and order.proposed:
            facts += deal_words.facts(self._hub, business, order.proposed.terms)
            return facts
        if group.kind.unit == "face":
            per_lot = self._hub.profile.market.face_per_lot[exchange]
            lots = show(order.quantity // per_lot, QUANTITY_DECIMALS, grouped=True)
            facts.append((tr("history.on_wire"), tr(f"lots.{exchange}", lots=lots)))
        asked = order.fields
        for entry in business.inputs if business else ():
            if entry.name not in CORE_INPUTS and entry.type != "secret":
                facts.append((local(entry.label), self._value(entry, asked)))
        return facts

    def _filled(self) -> str:
        group, fills = self._order.group, list(self._book.fills_of(self._order))
        if not any(fill.quantity for fill in fills):
            return ""
        size = wording.named_size(
            trades.filled_size(self._order, self._book), trades.fill_size(fills[0]).unit, ""
        )
        price = trades.average_price(fills)
        return tr("history.filled", size=size, price=price_text(group, price)) if price else size

    def _value(self, entry: Input, fields: VenueFields) -> str:
        value, business = fields.get(entry.wire_name, ""), self._order.group.business
        if isinstance(value, list):
            return "\n".join(
                "  ".join(self._value(e, each) for e in entry.entries) for each in value
            )
        if str(value) in entry.choices:
            return local(entry.choices[str(value)])
        if isinstance(value, int) and entry.type == "number" and business:
            return show(value, business.decimals(entry.wire_name), grouped=True)
        return str(value)
