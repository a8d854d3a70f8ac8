"""The dialog that sets an alert."""

from functools import partial
from typing import cast, get_args

from PySide6.QtWidgets import QWidget

from terminal.client import Interest
from terminal.client.market.alerts import Measure, Source
from ui.tickets.editors import ChoiceEditor, SecurityField, TextEditor
from ui.tickets.form_dialog import FormDialog, Typed
from ui.widgets import alert_words
from ui.widgets.dialogs import ask
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import show_text
from ui.widgets.subscription import PriceWatch

ALERT_KEY = "Ctrl+B"
_WAYS = {"reaches": None, "above": True, "below": False}


def ask_for_alert(owner: QWidget, hub: Hub, security: str = "", level: str = "") -> None:
    ask(AlertDialog(owner, hub, security, level))


def _choices(names: tuple[str, ...] | list[Measure]) -> dict[str, str]:
    return {name: tr(f"alerts.{name}") for name in names}


class AlertDialog(FormDialog):
    def __init__(self, owner: QWidget, hub: Hub, security: str, level: str) -> None:
        super().__init__(owner, hub, tr("alerts.headline"), tr("alerts.action"), self._add)
        form, self._security = self.form, security
        self._search, self._measure = SecurityField(hub), ChoiceEditor()
        form.add("security", tr("column.security"), self._search)
        form.add("level", tr("alerts.level"), TextEditor())
        form.add("measure", tr("alerts.measure"), self._measure)
        form.add("source", tr("alerts.source"), ChoiceEditor(_choices(get_args(Source))))
        form.add("way", tr("alerts.way"), ChoiceEditor(_choices(tuple(_WAYS))))
        form.put("security", security)
        form.put("level", level)
        self._prices = PriceWatch(hub, self, lambda: Interest({self._security} - {""}))
        self._prices.changed.connect(self._show_market)
        self._search.finished.connect(partial(self.begin_at, "level"))
        form.edited.connect(self._follow)
        self._follow("")
        self.begin_at("level" if security else "security")

    def go_on(self) -> None:
        if self._search.hasFocus() and self._security and not self.form.text("level"):
            self.begin_at("level")
        else:
            super().go_on()

    def _follow(self, name: str) -> None:
        """A per cent sign makes the level a yield."""
        if name == "security":
            self._security = self._search.only_match()
            self._prices.renew()
        measures = self._hub.alerts.measures(self._security)
        self._measure.offer(_choices(measures))
        if name == "level" and self.form.text(name).endswith(("%", "％")) and "yield" in measures:
            self._measure.set_value("yield")
        self._show_market()

    def _watched(self) -> tuple[str, Source, Measure]:
        source, measure = map(self.form.text, ("source", "measure"))
        return self._security, cast(Source, source), cast(Measure, measure)

    def _show_market(self) -> None:
        hub, fields, watched = self._hub, self.form.fields, self._watched()
        now = alert_words.figure(hub.alerts.value(*watched), watched[2])
        show_text(fields["security"].aside, hub.name_of(self._security))
        show_text(fields["level"].aside, f"{tr('alerts.now')} {now or '—'}")

    async def _add(self, typed: Typed) -> None:
        hub, (security, source, measure) = self._hub, self._watched()
        security = security or typed["security"]
        alert = hub.alerts.add(security, source, measure, typed["level"], _WAYS[typed["way"]])
        named = alert_words.sentence(alert, hub.name_of(security))
        hub.told.emit(tr("alerts.set", alert=named), False)
