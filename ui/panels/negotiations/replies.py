"""The replies to one request of ours, side by side and the best first."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QWidget

from terminal.book.state import Negotiation
from terminal.model.negotiation import NegotiationState
from ui.widgets import deal_words, price_words, wording
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import Line, across, button, caption, down, grid, label, show_text, style

ABREAST = 3


class Card(QFrame):
    def __init__(self, board: "Replies") -> None:
        super().__init__()
        self.reply: Negotiation | None = None
        self.who, self.price, self.remark = Line(), Line("brand"), Line("muted")
        self.state = label(tone="muted")
        self.lift_button = button("", partial(self._answer, board, "accept"))
        self.pass_button = button(
            "✕", partial(self._answer, board, "decline"), "chip", tr("inbox.decline")
        )
        buttons = across(self.lift_button, self.pass_button, self.state, spacing=2)
        buttons.setStretch(0, 1)
        buttons.addStrut(26)
        self.setLayout(down(self.who, self.price, self.remark, buttons, margins=(8, 5), spacing=1))
        self.price.setMinimumHeight(22)
        self.setProperty("card", True)

    def show_reply(self, hub: Hub, reply: Negotiation, *, best: bool) -> None:
        business, terms = reply.business, reply.terms
        self.reply, is_open = reply, bool(reply.open_replies) and not hub.read_only
        self.who.setText(deal_words.parties_text(hub, business, terms) or tr("deal.anonymous"))
        self.price.setText(wording.deal_price(terms) + f"  {tr('inbox.best')}" * best)
        rate = price_words.yield_text(hub, terms.security, terms.price)
        size = wording.size_text(*deal_words.size(hub, business, terms))
        self.remark.setText(f"{rate}% · {size}" if rate else size)
        self.lift_button.setText(caption(wording.side_text(terms.side)))
        style(self.lift_button, "lift", wording.side_tone(terms.side) if best else "")
        self._offer(is_open, "" if is_open else tr(f"negotiation.{reply.state}"))

    def show_silence(self, name: str, *, waiting: bool) -> None:
        self.reply = None
        self.who.setText(name)
        self.price.setText("—")
        self.remark.setText("")
        self._offer(False, tr("inbox.no_reply_yet" if waiting else "inbox.no_reply"))

    def _offer(self, is_open: bool, state: str) -> None:
        self.lift_button.setVisible(is_open)
        self.pass_button.setVisible(is_open)
        is_done = self.reply is not None and self.reply.state == NegotiationState.DONE
        show_text(self.state, state, "good" if is_done else "muted")

    def _answer(self, board: "Replies", reply: str) -> None:
        if self.reply:
            board.answered.emit(self.reply, reply)


class Replies(QWidget):
    answered = Signal(object, str)

    def __init__(self, hub: Hub) -> None:
        super().__init__()
        self._hub = hub
        self.cards: list[Card] = []
        self._grid = grid(4, 4)
        self.setLayout(self._grid)
        for column in range(ABREAST):
            self._grid.setColumnStretch(column, 1)

    def show_request(self, request: Negotiation) -> None:
        hub, replies, silent = self._hub, request.ranked_replies, request.silent_parties
        while len(self.cards) < len(replies) + len(silent):
            self._grid.addWidget(card := Card(self), *divmod(len(self.cards), ABREAST))
            self.cards.append(card)
        best = request.best_reply
        for place, card in enumerate(self.cards):
            if place < len(replies):
                card.show_reply(hub, replies[place], best=replies[place] is best)
            elif place < len(replies) + len(silent):
                name = deal_words.party_name(hub, request.business, silent[place - len(replies)])
                card.show_silence(name, waiting=request.is_live)
            card.setVisible(place < len(replies) + len(silent))
        self.setVisible(bool(replies or silent))
