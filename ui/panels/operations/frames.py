"""Every frame of the day, decoded and searchable, with its bytes."""

from array import array
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QApplication, QDialog, QPlainTextEdit, QWidget

from terminal.client import JournalError
from terminal.client.journal.frames import DayFrame, FrameReader, FrameScan
from terminal.text import quoted
from ui.panels.operations.journal_table import JournalTable
from ui.tables.columns import Column
from ui.tables.table import FilterField
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import STRETCH, across, button, down, framed, label, tip
from ui.widgets.timers import delayed
from ui.widgets.wording import clock_text

TYPING_MS = 250
MOST_FIELDS = 40  # in a row of the table
HEX_WIDTH = 16


def hex_dump(data: bytes) -> str:
    lines = []
    for at in range(0, len(data), HEX_WIDTH):
        part = data[at : at + HEX_WIDTH]
        letters = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in part)
        lines.append(f"{at:04x}  {part.hex(' '):<{3 * HEX_WIDTH}} {letters}")
    return "\n".join(lines)


def _headline(frame: DayFrame) -> str:
    return f"{'→' if frame.sent else '←'} {frame.name}"


def _summary(frame: DayFrame) -> str:
    return "  ".join(f"{name}={quoted(value)}" for name, value in frame.fields[:MOST_FIELDS])


class FrameDetail(QDialog):
    def __init__(self, parent: QWidget, frame: DayFrame, moment: str) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("column.message"))
        listed = "\n".join(f"{name} = {quoted(value, 2000)}" for name, value in frame.fields)
        self.fields = QPlainTextEdit(listed or tr("frames.undecoded"), readOnly=True)
        self.bytes = QPlainTextEdit(hex_dump(frame.data), readOnly=True)
        fixed = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        fixed.setFamilies(["Consolas", "Menlo", "DejaVu Sans Mono", fixed.family()])
        fixed.setPixelSize(12)
        self.bytes.setFont(fixed)
        self.bytes.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.bytes.setMinimumWidth(self.bytes.fontMetrics().horizontalAdvance("0" * 77))
        about = tr("frames.about", time=moment, gateway=frame.gateway, size=len(frame.data))
        copy = button(tr("frames.copy"), lambda: QApplication.clipboard().setText(frame.data.hex()))
        top = across(label(_headline(frame), "brand"), label(about, "muted"), STRETCH, spacing=14)
        foot = across(STRETCH, copy, button(tr("dialog.close"), self.reject))
        self.setLayout(down(top, across(self.fields, self.bytes), foot, margins=(14, 12)))
        self.resize(940, 480)


class FrameTable(JournalTable[int]):
    def __init__(self, hub: Hub) -> None:
        def column(
            name: str, sample: str, text: Callable[[DayFrame], str], tone: str
        ) -> Column[int]:
            def shown(key: int) -> str:
                return text(frame) if (frame := self.frame(key)) else ""

            return Column(tr(f"column.{name}"), sample, shown, tone)

        columns = [
            # Keys rise with time, so sorting by them reads no frame.
            replace(column("time", "00:00:00.000", self._moment, "text"), rank=int),
            column("gateway", "sz-fixed-income", lambda frame: frame.gateway, "muted"),
            column("message", "← 200102 ExecutionReport", _headline, "text"),
            column("fields", "", _summary, "muted"),
        ]
        super().__init__(hub, tr("panel.frames"), columns, tr("ops.no_frames"), FilterField())
        self.is_prefiltered = True  # the scan searches the journal
        self._keys = array("q")
        self._reader: FrameReader | None = None
        self.filter.setPlaceholderText(tr("frames.search"))
        self.filter.setToolTip(tip(tr("frames.search_hint")))
        self.filter.setMaximumWidth(170)
        self.heartbeats = button(tr("frames.heartbeats"), self.start_over, "chip", checkable=True)
        self.count = label(tone="muted")
        self.count.setMinimumWidth(1)
        self.tools = framed(across(self.count, self.heartbeats, self.filter, spacing=4))
        self._typing = delayed(TYPING_MS, self, self.start_over)
        self.filter.textChanged.connect(lambda: self._typing.start())
        self.filter.returnPressed.connect(self.setFocus)
        self.queryChanged.connect(self.rearrange)
        self.opened.connect(self._show_frame)

    def frame(self, key: int) -> DayFrame | None:
        with suppress(JournalError):  # the scan says why
            return self._reader.frame(key) if self._reader else None
        return None

    def _moment(self, frame: DayFrame) -> str:
        offset = self.hub.status.clock_offset_ms
        return f"{clock_text(frame.time, offset)}.{(frame.time // 10**6 + offset) % 1000:03}"

    def _begin(self, path: Path) -> FrameScan:
        self._keys, self._reader = array("q"), FrameReader(path)
        return FrameScan(path, self.filter.text(), heartbeats=self.heartbeats.isChecked())

    def _take(self, found: list[int]) -> None:
        if found:
            self._keys.extend(found)
            self.show_items(self._keys, np.arange(len(self._keys) - 1, -1, -1, dtype=np.int64))
        reading = self.per_cent < 99 and self.is_behind and not self.failure
        self.count.setText(f"{len(self._keys):,}" + (f" · {self.per_cent}%" if reading else ""))
        nothing = "blotter.no_match" if self.filter.text() else "ops.no_frames"
        self.empty_text = self.failure or tr("frames.reading" if self.is_behind else nothing)
        if not self._keys:
            self.viewport().update()

    def _show_frame(self, key: int) -> None:
        if frame := self.frame(key):
            FrameDetail(self, frame, self._moment(frame)).show()
