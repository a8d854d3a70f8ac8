"""The table of gateways: each one's state, address, heartbeat and streams."""

from functools import partial

from PySide6.QtWidgets import QMenu

from terminal.client import GatewayStatus
from ui.panels.operations.lights import describe
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.table import Table
from ui.widgets.dialogs import Question
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.timers import Refresher


def _state(gateway: GatewayStatus) -> str:
    sign, _, words = describe(gateway)
    return f"{sign} {words}"


def _streams(gateway: GatewayStatus) -> list[str]:
    return [
        f"{s.pbu}/{s.partition} #{s.index:,}"
        + ("" if s.state == "flowing" else f" {tr(f'stream.{s.state}')}")
        for s in gateway.streams
    ]


def _round_trip(gateway: GatewayStatus) -> str:
    """Of a gateway that is polled, and so has no heartbeat or stream to show that it is alive."""
    if not gateway.round_trip_ms:
        return ""
    return tr("frames.round_trip", milliseconds=f"{gateway.round_trip_ms:,}")


def _heartbeat(gateway: GatewayStatus) -> int | None:
    return (gateway.heartbeat_seconds or None) if gateway.connected else None


def _detail(gateway: GatewayStatus) -> str:
    reason = local(gateway.reason) if gateway.reason else ""
    return "   ".join(filter(None, (reason, _round_trip(gateway), *_streams(gateway))))


class PlatformTable(Table[GatewayStatus]):
    def __init__(self, hub: Hub) -> None:
        columns: list[Column[GatewayStatus]] = [
            Column(tr("column.gateway"), "sz-fixed-income", lambda g: g.id),
            col.status(tr("sample.state"), _state, lambda g: describe(g)[1]),
            Column(tr("column.address"), "000.00.0.0:00000", lambda g: g.address),
            col.figure(
                tr("column.heartbeat"),
                "00 s",
                lambda g: f"{seconds} s" if (seconds := _heartbeat(g)) else "",
                _heartbeat,
            ),
            Column(
                tr("column.streams"), "", _detail, tone=lambda g: "danger" if g.reason else "muted"
            ),
        ]
        super().__init__(hub, tr("panel.platforms"), columns, tr("light.no_engine"), lambda g: g.id)
        hub.statusChanged.connect(Refresher(0, self, lambda: self.fill(hub.status.gateways)).now)
        self.opened.connect(self._show_gateway)
        self.menuOpening.connect(self._fill_menu)

    def _fill_menu(self, menu: QMenu) -> None:
        if gateway := self.chosen:
            menu.addAction(tr("window.reconnect") + "…", lambda: self._show_gateway(gateway))

    def _show_gateway(self, gateway: GatewayStatus) -> None:
        question = Question(
            self.window(),
            f"{gateway.id}  {_state(gateway)}",
            tr("window.reconnect"),
            lines=_streams(gateway),
            notes=[local(gateway.reason)] if gateway.reason else [],
            safe_default=True,
        )

        self.hub.request_if(question, partial(self.hub.client.reconnect, gateway.id))
