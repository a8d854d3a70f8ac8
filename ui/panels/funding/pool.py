"""The pledge pool: each account's room to borrow, and the bonds that are in it or could be."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QMenu, QWidget
from shiboken6 import isValid

from terminal.book.funding.pool import PoolLine
from terminal.client import new_key
from terminal.client.positions import pool
from terminal.client.positions.pool import PledgeableBond
from terminal.client.tickets.figures import of_pool
from terminal.model.numbers import MONEY, QUANTITY, rounded_up
from terminal.model.orders import Side
from terminal.model.pool import PoolTransfer
from terminal.text import InputError
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.panel import LazyPanel
from ui.tickets import summary
from ui.tickets.confirmation import Failure, cause_of
from ui.tickets.editors import TextEditor
from ui.tickets.form_dialog import FieldsDialog
from ui.widgets import wording
from ui.widgets.dialogs import ask
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import STRETCH, Facts, across, badge, button, label, show_text, style

MOST_ACCOUNT_ROWS = 4
MOST_WARNINGS = 3
_RATIO = 6, 2


class PoolPage(LazyPanel):
    rowChosen = Signal(object)  # for a ticket, which sends nothing by itself

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self.bonds = self.add_table(
            tr("sheet.pool_bonds"), self._bond_columns(), tr("pool.empty"), lambda b: b.bond[:2]
        )
        self.accounts = self.add_table(
            tr("pool.title"), _account_columns(), key=lambda line: line.account
        )
        self.accounts.rows.moved.connect(lambda: self.accounts.fit_height(MOST_ACCOUNT_ROWS))
        self.warning = label(tone="caution", wrap=True)
        self.warning.setContentsMargins(8, 2, 8, 2)
        self._actions = {
            tr("pool.pledge"): partial(self.move_bond, "pledge"),
            tr("pool.release"): partial(self.move_bond, "release"),
        }
        tools = [] if hub.read_only else [button(*each, "chip") for each in self._actions.items()]
        self.lay_out(self.warning, self.accounts, self.bonds, tools=tuple(tools))
        if not hub.read_only:
            self.bonds.menuOpening.connect(self._extend_menu)
            self.bonds.opened.connect(
                lambda each: self.move_bond("pledge" if each.free else "release")
            )
            self.accounts.opened.connect(self._borrow)

    def refresh(self) -> None:
        book, master = self.hub.book, self.hub.master
        self.accounts.fill(lines := pool.pools(book, master))
        self.accounts.setVisible(bool(lines))
        self.bonds.fill(pool.pledgeable_bonds(book, master, lines))
        warnings = [local(each) for each in pool.warnings(book, master)]
        if (more := len(warnings) - MOST_WARNINGS) > 0:
            warnings[MOST_WARNINGS:] = [tr("cli.more_problems", count=more)]
        show_text(self.warning, "\n".join(warnings))

    def totals_text(self) -> str:
        more = sum(each.would_add or 0 for each in self.bonds.shown)
        return tr("pool.could_add", amount=wording.round_money(more)) if more else ""

    def move_bond(self, side: str) -> None:
        """Fill a ticket for the chosen bond, or where no order can move it, record the move."""
        hub, chosen = self.hub, self.bonds.chosen
        if chosen is None:
            hub.told.emit(tr("pool.choose_a_bond"), True)
            return
        account, security = chosen.bond[:2]
        face = (chosen.free if side == "pledge" else chosen.releasable) or 0
        if row := pool.order_row(account, security, side, face):
            self.rowChosen.emit(row)
        elif not hub.is_supervisor:
            hub.told.emit(tr("pool.supervisor_records"), True)
        else:
            ask(TransferDialog(self, hub, account, security, is_release=side == "release"))

    def _borrow(self, line: PoolLine) -> None:
        self.rowChosen.emit(
            {"business": "repo", "account": line.account, "side": Side.BORROW.value}
        )

    def _extend_menu(self, menu: QMenu) -> None:
        for title, action in self._actions.items():
            menu.addAction(title, action)

    def _bond_columns(self) -> list[Column[PledgeableBond]]:
        def face(key: str, of: Callable[[PledgeableBond], int | None]) -> Column[PledgeableBond]:
            return col.size(tr(key), of, lambda _: "face", zero="")

        def worth(key: str, of: Callable[[PledgeableBond], int | None]) -> Column[PledgeableBond]:
            """Standard bonds are counted like face, and so shown in its unit."""
            return face(key, lambda each: (amount := of(each)) and amount * QUANTITY // MONEY)

        def falls(each: PledgeableBond) -> str:
            return "warning" if (each.bond.next_ratio or 0) < (each.bond.ratio or 0) else "muted"

        return [
            col.account(lambda each: each.bond.account),
            col.named("security", lambda each: each.bond.security),
            col.named("name", lambda each: self.hub.name_of(each.bond.security)),
            face("heading.in_pool", lambda each: each.bond.face),
            face("pool.free", lambda each: each.free),
            col.decimal(tr("heading.conversion_ratio"), "0.0000", lambda b: b.bond.ratio, _RATIO),
            worth("pool.would_add", lambda each: each.would_add),
            face("pool.releasable", lambda each: each.releasable),
            col.decimal(
                tr("heading.next_ratio"), "0.0000", lambda b: b.bond.next_ratio, _RATIO, falls
            ),
            worth("heading.standard_bonds", lambda each: each.bond.standard_bonds),
        ]


class TransferDialog(FieldsDialog):
    """Records a pledge or a release that was made in SSE's own system."""

    def __init__(
        self, parent: QWidget, hub: Hub, account: str, security: str, *, is_release: bool
    ) -> None:
        title = tr("pool.record_release" if is_release else "pool.record_pledge")
        super().__init__(parent, title, title)
        self._hub, self._named, self._is_release = hub, (account, security), is_release
        self._key = new_key()
        self._transfer: PoolTransfer | None = None
        self.facts, self.face = Facts(figures=True), TextEditor()
        self.face.setPlaceholderText(tr("ticket.face_example"))
        self.form.add("face", tr("ticket.face"), self.face)
        heading = label(f"{account} · {hub.with_name(security)}", "title")
        top = across(heading, STRETCH, badge(hub.profile.environment))
        self.lay_out(
            top, label(tr("pool.made_elsewhere"), "hint", wrap=True), self.form, self.facts
        )
        self.form.edited.connect(self._revise)
        hub.bookChanged.connect(self._revise)
        self._revise()
        self.face.setFocus(Qt.FocusReason.TabFocusReason)

    def _revise(self, *_: object) -> None:
        hub, face = self._hub, self.form.text("face")
        self._transfer, effect, problem = None, None, ""
        try:
            transfer = pool.typed_transfer(
                hub.profile, *self._named, face, is_release=self._is_release
            )
            effect = pool.preview(hub.book, hub.master, hub.profile, transfer)
            self._transfer = transfer
        except InputError as error:
            problem = local(error.problems[0].message) if face else ""
        show_text(self.problem, problem)
        self.facts.show_facts(summary.figure_facts(of_pool(effect, is_release=self._is_release)))
        style(self.onward, "send", "other" if self._transfer else "idle")

    def go_on(self) -> None:
        if transfer := self._transfer:
            self._hub.spawn(self._record(replace(transfer, id=f"{self._key}:{transfer.quantity}")))

    async def _record(self, transfer: PoolTransfer) -> None:
        """It stays open if the answer is lost, since trying again here records the move once."""
        try:
            await self._hub.client.record_transfer(transfer)
        except Failure as error:
            self._hub.told.emit(cause_of(error), True)
        else:
            self._hub.told.emit(local(transfer.message), False)
            if isValid(self):
                self.accept()


def _account_columns() -> list[Column[PoolLine]]:
    def room_tone(line: PoolLine) -> str:
        return "danger" if (line.room or 0) < 0 else "text"

    return [
        col.account(lambda line: line.account),
        col.money(tr("heading.room"), lambda line: line.room, room_tone),
        col.decimal(
            tr("heading.usage"), "100.00", lambda p: p.usage and rounded_up(p.usage), (2, 2)
        ),
        col.money(tr("heading.standard_bonds"), lambda line: line.standard_bonds),
        col.money(tr("heading.borrowed"), lambda line: line.borrowed),
        col.money(tr("heading.pool.reserved"), lambda line: line.reserved),
        col.money(
            tr("heading.shortfall_tomorrow"),
            lambda line: line.shortfall_tomorrow,
            lambda line: "danger" if line.shortfall_tomorrow else "muted",
        ),
    ]
