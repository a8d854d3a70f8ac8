"""The dialog that records a pledge or a release made in SSE's own system."""

from uuid import uuid4

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget

from terminal.client.positions import pool
from terminal.client.tickets.figures import of_pool
from terminal.model.pool import PoolTransfer
from terminal.text import InputError
from ui.tickets import summary
from ui.tickets.editors import TextEditor
from ui.tickets.form import Form
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import STRETCH, Facts, across, badge, button, down, label, show_text, style
from ui.widgets.type_ahead import EntryDialog


class TransferDialog(EntryDialog):
    def __init__(
        self, parent: QWidget, hub: Hub, account: str, security: str, *, is_release: bool
    ) -> None:
        super().__init__(parent)
        self._hub, self._named, self._is_release = hub, (account, security), is_release
        self._key = uuid4().hex
        self._transfer: PoolTransfer | None = None
        title = tr("pool.record_release" if is_release else "pool.record_pledge")
        self.setWindowTitle(title)
        self.form, self.facts, self.face = Form(), Facts(figures=True), TextEditor()
        self.face.setPlaceholderText(tr("ticket.face_example"))
        self.form.add("face", tr("ticket.face"), self.face)
        self.problem = label(tone="problem", wrap=True)
        self.onward = button(title, self._record, minimumWidth=130)
        self._back = button(tr("dialog.back"), self.reject, minimumHeight=32)
        heading = label(f"{account} · {security} {hub.name_of(security)}", "title")
        parts = (
            across(heading, STRETCH, badge(hub.profile.environment)),
            label(tr("pool.made_elsewhere"), "hint", wrap=True),
            self.form, self.facts, self.problem, STRETCH,
            across(STRETCH, self._back, self.onward),
        )  # fmt: skip
        self.setLayout(down(*parts, margins=(18, 16), spacing=10))
        self.setMinimumWidth(440)
        self.form.edited.connect(self._revise)
        hub.bookChanged.connect(self._revise)
        self._revise()
        self.face.setFocus(Qt.FocusReason.TabFocusReason)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
        elif self._back.hasFocus():
            self.reject()
        elif not event.isAutoRepeat():
            self._record()

    def _revise(self, *_: object) -> None:
        hub, face = self._hub, self.form.text("face")
        self._transfer, effect, problem = None, None, ""
        try:
            transfer = pool.typed_transfer(
                hub.profile, *self._named, face, is_release=self._is_release, key=self._key
            )
            effect = pool.preview(hub.book, hub.master, hub.profile, transfer)
            self._transfer = transfer
        except InputError as error:
            problem = local(error.problems[0].message) if face else ""
        show_text(self.problem, problem)
        self.facts.show_facts(summary.figure_facts(of_pool(effect, is_release=self._is_release)))
        style(self.onward, "send", "other" if self._transfer else "idle")

    def _record(self) -> None:
        if (transfer := self._transfer) is None:
            return
        hub = self._hub

        async def work() -> None:
            with hub.telling_refusals():
                await hub.client.record_transfer(transfer)
                hub.told.emit(local(transfer.message), False)

        hub.spawn(work())
        self.accept()
