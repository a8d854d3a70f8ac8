"""The dialog in which a person enters a flow of cash."""

from PySide6.QtWidgets import QWidget

from terminal.client.api import new_key
from terminal.client.positions.funding import typed_flow
from ui.tickets.editors import ChoiceEditor, TextEditor
from ui.tickets.form_dialog import FormDialog, Typed
from ui.widgets.hub import Hub
from ui.widgets.look import tr


def flow_dialog(owner: QWidget, hub: Hub, account: str) -> FormDialog:
    keys: dict[tuple[str, ...], str] = {}  # trying again after a lost answer enters it once

    async def take(typed: Typed) -> None:
        way = typed["way"]
        flow = typed_flow(typed["amount"], typed["date"], is_payment=way == "payment")
        key = keys.setdefault(tuple(typed.values()), new_key())
        await hub.client.enter_flow(
            typed["account"], *flow, typed["note"], is_expected=way == "expected", key=key
        )

    dialog = FormDialog(
        owner, hub, tr("cash.enter_title"), tr("cash.enter_action"), take, tr("cash.enter_hint")
    )
    accounts = {each.id: each.id for each in hub.profile.accounts}
    ways = ["payment", "expected", *["arrived"] * hub.is_supervisor]
    form = dialog.form
    form.add("account", tr("column.account"), ChoiceEditor(accounts))
    form.add("way", tr("cash.way"), ChoiceEditor({way: tr(f"cash.way_{way}") for way in ways}))
    form.add("amount", tr("cash.amount"), TextEditor(), tr("ticket.face_example"))
    form.add("date", tr("heading.date"), TextEditor())
    form.add("note", tr("cash.note"), TextEditor())
    form.put("account", account)
    form.put("date", hub.book.trade_date.isoformat())
    dialog.begin_at("amount")
    return dialog
