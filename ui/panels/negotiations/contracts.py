"""The open contracts, with those that are overdue or due soonest first."""

import asyncio
from datetime import date
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, Signal
from PySide6.QtWidgets import QMenu

from terminal.book.funding.maturities import due_today, maturity_of
from terminal.book.orders.trades import Size
from terminal.business.catalogue import opened_by
from terminal.business.contracts import ENDINGS
from terminal.business.labels import action_words
from terminal.client.orders.contract_batches import repayable
from terminal.client.orders.negotiations import actions_on, contracts_in_negotiation
from terminal.files.imports.contracts import read_contracts
from terminal.model.terms import Contract
from terminal.text import InputError, Message
from ui.panels.day.maturities import due_sentence
from ui.panels.negotiations.actions import copy_terms
from ui.panels.negotiations.batches import ContractBatches
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.panel import TablePanel
from ui.widgets import deal_words, wording
from ui.widgets.dialogs import Question, ask
from ui.widgets.file_dialogs import choose_files, tell_problems
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import across, button, framed, tip
from ui.widgets.timers import Refresher

_BUTTONS = ("repay", "roll", "end_early", "swap")
_FOR_MANY = ("repay", "roll")


class ContractsPage(TablePanel):
    actionChosen = Signal(object, object)  # a contract, and the business that acts on it

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._busy: set[str] = set()  # contracts on which something is being negotiated
        self.table = self.add_table(
            tr("contracts.tab"), self._columns(), tr("contracts.empty"), lambda each: each.id
        )
        self.buttons = {
            action: button(tr(f"contracts.{action}"), partial(self.begin, action))
            for action in _BUTTONS
        }
        self.batches = ContractBatches(self, hub)
        self.repay_all_button = button("", self.batches.repay_all, hint=tr("batch.repay_all_hint"))
        self.more_button = button(tr("panel.more"), self._show_menu_below)
        self.import_button = button(
            tr("contracts.import"), lambda: hub.spawn(self._choose_file()), "chip"
        )
        actions = (self.repay_all_button, *self.buttons.values(), self.more_button)
        self.tools = framed(across(*actions, spacing=4))
        self.lay_out(self.table, tools=(self.import_button, self.filter))
        self.table.rows.moved.connect(self._offer_actions)
        self.table.rows.selectionChanged.connect(self._offer_actions)
        self.table.opened.connect(lambda: self._show_menu_below())
        self.table.menuOpening.connect(self._fill_menu)
        refresher = Refresher(0, self, self.refresh)
        hub.bookChanged.connect(refresher.now)
        hub.partiesChanged.connect(refresher.now)

    def refresh(self) -> None:
        self._busy = contracts_in_negotiation(self.hub.book)
        due = sum(each.id not in self._busy for each in repayable(self.hub))
        self.repay_all_button.setText(tr("batch.repay_all", count=due))
        self.repay_all_button.setEnabled(bool(due) and not self.hub.read_only)
        self.table.fill(sorted(self.hub.book.contracts.open, key=self._days_left))

    def totals_text(self) -> str:
        shown = {contract.id for contract in self.table.shown}
        due = [each for each in due_today(self.hub.book) if each.contract in shown]
        return tr("contracts.totals", count=len(shown), due=due_sentence(due))

    def begin(self, action: str) -> None:
        if len(several := self.table.selection) > 1 and action in _FOR_MANY:
            (self.batches.repay if action == "repay" else self.batches.roll)(several)
        elif contract := self.table.chosen:
            for business, _ in actions_on(contract, self.hub.profile, self.hub.context):
                if business.action == action:
                    self.actionChosen.emit(contract, business)

    def show_terms(self, contract: Contract) -> None:
        headline, facts = self._describe(contract)
        ask(Question(self.window(), headline, facts=facts))

    def copy(self, contract: Contract) -> None:
        numbers = (tr("term.contract"), contract.number)
        copy_terms(self.hub, opened_by(contract), contract.terms, contract.account, numbers)

    def strike_off(self, contract: Contract) -> None:
        headline, facts = self._describe(contract)
        question = Question(
            self.window(),
            tr("contracts.strike_question", deal=headline),
            tr("contracts.strike_action"),
            facts=facts,
            notes=[tr("contracts.strike_note")],
            safe_default=True,
        )
        remove = partial(self.hub.client.register_contracts, removed=[contract.id])
        self.hub.request_if(question, remove)

    async def import_file(self, path: Path) -> None:
        hub = self.hub
        skipped: list[Message] = []
        try:
            found = await asyncio.to_thread(
                read_contracts, path, hub.profile, skipped.append, hub.master
            )
        except InputError as error:
            await tell_problems(self.window(), tr("contracts.bad", name=path.name), error)
            return
        known = sum(each.id in hub.book.contracts.known for each in found)
        question = Question(
            self.window(),
            tr("contracts.import_question", count=len(found), name=path.name),
            tr("contracts.import_action"),
            lines=[f"{c.id}  ·  {deal_words.headline(hub, opened_by(c), c.terms)}" for c in found],
            notes=[tr("contracts.replaces", count=known)] * bool(known) + [*map(local, skipped)],
        )
        if await ask(question):
            await hub.attempt(hub.client.register_contracts(found))

    def _columns(self) -> list[Column[Contract]]:
        hub = self.hub

        def tone(each: Contract) -> str:
            left = self._days_left(each)
            if each.id in self._busy:
                return "accent"
            return "danger" if left < 0 else "muted" if left else "warning"

        def pledged(each: Contract) -> str:
            names = (hub.name_of(security) or security for security in each.terms.securities)
            is_auction = opened_by(each).is_booking
            floor = f" {tr('deals.floor', price=wording.deal_price(each.terms))}" * is_auction
            return tr("deals.comma").join(names) + floor

        def repayment(each: Contract) -> int | None:
            maturity = maturity_of(hub.book, each)
            return (maturity.known_cash or None) if maturity else None

        def size(each: Contract) -> Size:
            return deal_words.size(hub, opened_by(each), each.terms)

        def rate(each: Contract) -> str:
            """An auction's booking has a price, which stands with its bond."""
            return "" if opened_by(each).is_booking else wording.deal_price(each.terms)

        return [
            col.day(tr("contracts.due"), "00-00 Wed", lambda c: c.due, wording.day_text),
            Column(
                tr("column.status"),
                tr("contracts.sample_state"),
                self._state_text,
                tone,
                rank=self._days_left,
            ),
            col.side(tr("column.side"), tr("contracts.sample_side"), lambda c: c.terms.side),
            col.counterparty(lambda c: deal_words.parties_text(hub, opened_by(c), c.terms)),
            col.size(tr("contracts.size"), lambda c: size(c).quantity, lambda c: size(c).unit, ""),
            col.figure(
                tr("contracts.price"),
                "00.000%",
                rate,
                lambda c: c.terms.price if rate(c) else None,
                col.PRICE,
            ),
            col.cash_flow(tr("contracts.cash_due"), repayment),
            Column(tr("contracts.securities"), tr("sample.name"), pledged),
            Column(
                tr("column.business"),
                tr("contracts.sample_business"),
                lambda c: local(opened_by(c).name),
                "muted",
            ),
            col.account(lambda c: c.account),
            Column(tr("term.contract"), "", lambda c: c.id, "muted"),
        ]

    def _days_left(self, contract: Contract) -> int:
        return ((contract.due or date.max) - self.hub.book.trade_date).days

    def _state_text(self, contract: Contract) -> str:
        left = self._days_left(contract)
        if contract.id in self._busy:
            return tr("contracts.busy")
        if opened_by(contract).is_booking and not left:
            return tr("contracts.auction_today")
        if left <= 0 and (due := maturity_of(self.hub.book, contract)) and due.is_automatic:
            return tr("contracts.by_itself")
        if left <= 0:
            return tr("contracts.overdue" if left else "contracts.today")
        return tr("contracts.days_left", days=left) if contract.due else ""

    def _describe(self, contract: Contract) -> tuple[str, list[deal_words.Fact]]:
        hub, business = self.hub, opened_by(contract)
        facts = [
            (tr("term.contract"), f"{contract.id} · {tr(f'contracts.{contract.origin}')}"),
            (tr("column.business"), f"{local(business.name)} · {contract.account}"),
            *deal_words.facts(hub, business, contract.terms),
        ]
        return deal_words.headline(hub, business, contract.terms), facts

    def _offer_actions(self) -> None:
        contract, hub = self.table.chosen, self.hub
        causes = dict.fromkeys(
            _BUTTONS, tr("contracts.not_this" if contract else "contracts.choose")
        )
        titles = {action: tr(f"contracts.{action}") for action in _BUTTONS}
        for business, cause in actions_on(contract, hub.profile, hub.context) if contract else ():
            causes[business.action] = local(cause or "")
            if business.action in ENDINGS:  # a loan is returned, and not bought back
                titles[business.action] = local(action_words(business))
        if len(self.table.rows.chosen()) > 1:
            causes |= dict.fromkeys(_FOR_MANY, "")
        for action, each in self.buttons.items():
            each.setText(titles[action])
            each.setEnabled(not causes[action])
            each.setToolTip(tip(causes[action]))
        self.more_button.setEnabled(contract is not None)

    def _show_menu_below(self) -> None:
        position = self.table.rows.position_of(self.table.rows.current) or 0
        corner = QPoint(self.table.columnWidth(0), self.table.rowViewportPosition(position) + 20)
        if self.more_button.underMouse():
            self.table.show_menu(self.more_button.mapToGlobal(self.more_button.rect().bottomLeft()))
        else:
            self.table.show_menu(self.table.viewport().mapToGlobal(corner))

    def _fill_menu(self, menu: QMenu) -> None:
        for action in _FOR_MANY if len(self.table.rows.chosen()) > 1 else ():
            menu.addAction(tr(f"contracts.{action}"), partial(self.begin, action))
        if (contract := self.table.chosen) is None:
            return
        for business, cause in actions_on(contract, self.hub.profile, self.hub.context):
            entry = menu.addAction(
                local(business.name), partial(self.actionChosen.emit, contract, business)
            )
            entry.setEnabled(not cause)
            entry.setToolTip(tip(local(cause or "")))
        menu.addSeparator()
        menu.addAction(tr("contracts.terms"), partial(self.show_terms, contract))
        menu.addAction(tr("confirmation.copy_contract"), partial(self.copy, contract))
        menu.addAction(tr("contracts.strike"), partial(self.strike_off, contract))

    async def _choose_file(self) -> None:
        title, patterns = tr("contracts.import"), "*.csv *.xlsx *.xls"
        for path in await choose_files(self.window(), self.hub, title, patterns):
            await self.import_file(path)
