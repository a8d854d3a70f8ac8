"""The window's process: Qt under asyncio, from the first window to an orderly end."""

import asyncio
import gc
import logging
import sys
from pathlib import Path

import qasync
from PySide6.QtCore import (
    QByteArray,
    QLibraryInfo,
    QLocale,
    QMessageLogContext,
    QSettings,
    QSize,
    Qt,
    QtMsgType,
    QTranslator,
    qInstallMessageHandler,
)
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QApplication

import resources
from terminal.cli.output import tell
from terminal.files.profiles import places
from terminal.files.profiles.loading import DEMO, load_profile, locate
from terminal.net.process import log_to, on_stop
from terminal.profile import Profile
from terminal.text import InputError, Language, say, system_language
from ui.panels.baskets.run import BasketSending
from ui.shell.collector import Collector
from ui.shell.screenshot import trade_and_save
from ui.shell.system import add_bundled_fonts, font_command, has_only_fcitx4, message_box
from ui.shell.welcome import Welcome
from ui.shell.window import Window
from ui.widgets.dialogs import ask
from ui.widgets.hub import Hub
from ui.widgets.look import apply_look, has_chinese_font, look, tr

DEFAULT_SIZE = QSize(1600, 900)
FRAME = QSize(16, 40)  # a title bar and borders, whose size is unknown until the window is shown
SCREENSHOT_SIZE = (1366, 768)
SWITCH_SECONDS = 0.001  # the wait for a busy thread, at each of a frame's many calls into Python
log = logging.getLogger(__name__)


class Application:
    def __init__(self, app: QApplication, language: Language | None) -> None:
        self.app = app
        self.settings = QSettings(str(places.settings_file()), QSettings.Format.IniFormat)
        self.window: Window | None = None
        self.finished = asyncio.Event()
        self.reopening: asyncio.Task[None] | None = None
        self._language = language
        self._translator = QTranslator()
        self._collector = app.findChild(Collector) or Collector(app)
        sys.setswitchinterval(SWITCH_SECONDS)
        self._apply_preferences()

    def open(self, profile_name: str, size: tuple[int, int] | None = None) -> Window:
        """With a size, the window is laid out afresh and nothing remembered is used."""
        return self._open(locate(profile_name), load_profile(profile_name), size)

    def _open(self, located: str, profile: Profile, size: tuple[int, int] | None) -> Window:
        self._demo = located == DEMO
        self.hub = Hub(located, profile, self.settings)
        log.info("opened %s (%s)", located, profile.environment)
        self.hub.start()
        window = self._show_window(size)
        if not has_chinese_font():
            missing = say("system.no_font", command=font_command())
            tell(missing)
            window.banners.show_mishap(missing.text(look.language))
        elif size is None and has_only_fcitx4() and not self.settings.contains("told_of_fcitx4"):
            self.settings.setValue("told_of_fcitx4", True)
            window.banners.show_mishap(tr("release.fcitx4"))
        return window

    async def close(self) -> None:
        if self.window is not None:
            if basket := self.window.leaving_basket:
                await basket.stopped()
            self.window.hide()
            await self.hub.stop()
            self.window.deleteLater()
            self.window = None

    def reopen(self, profile_name: str) -> None:
        """The old engine logs out before the new one logs on."""

        async def work() -> None:
            try:
                located, profile = locate(profile_name), load_profile(profile_name)
            except InputError as error:
                self.hub.broke.emit(error.problems[0].text(look.language))
                return
            if self.window is not None:
                self.window.remember()
            await self.close()
            self.settings.setValue("last_profile", profile_name)
            self._open(located, profile, None)

        if self.reopening is None or self.reopening.done():
            self.reopening = asyncio.ensure_future(work())
            self.reopening.add_done_callback(lambda task: task.cancelled() or task.result())

    def report(self, error: BaseException | None, context: str = "") -> None:
        """A bug is logged and shown, never silent."""
        log.error("%s", context or "unexpected error", exc_info=error)
        text = tr("banner.bug", cause=repr(error or context), path=places.window_log())
        if self.window is not None:
            self.hub.broke.emit(text)
        else:
            self._mishap = message_box(text)
            self._mishap.show()

    def _show_window(self, size: tuple[int, int] | None) -> Window:
        window = self.window = Window(self.hub, demo=self._demo)
        geometry = None if size else self.settings.value("geometry")
        if not (isinstance(geometry, QByteArray) and window.restoreGeometry(geometry)):
            room = window.screen().availableSize() - FRAME
            window.resize(QSize(*size) if size else DEFAULT_SIZE.boundedTo(room))
            if not size and window.size() != DEFAULT_SIZE:
                window.setWindowState(Qt.WindowState.WindowMaximized)
        window.arrange(remembered=size is None)
        window.preferenceChosen.connect(self._prefer)
        window.profileChosen.connect(self.reopen)
        window.quitAgreed.connect(self.finished.set)
        window.show()
        if window.workspace.is_shown("tickets"):
            window.tickets.take_focus()
        return window

    def _apply_preferences(self) -> None:
        is_chinese = QLocale.system().language() == QLocale.Language.Chinese
        native = "zh" if is_chinese else system_language()
        wanted = self._language or self.settings.value("language", native)
        language: Language = "zh" if wanted == "zh" and has_chinese_font() else "en"
        theme = "light" if self.settings.value("theme") == "light" else "dark"
        apply_look(self.app, language, theme, red_buys=self.settings.value("buy_colour") != "green")
        self.app.removeTranslator(self._translator)
        folder = QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
        if language == "zh" and self._translator.load("qtbase_zh_CN", folder):  # Qt's own menus
            self.app.installTranslator(self._translator)

    def _prefer(self, name: str, value: str) -> None:
        self.settings.setValue(name, value)
        if name == "language":
            self._language = None
        if (old := self.window) is None:
            return
        if basket := old.leaving_basket:
            self.hub.spawn(self._rebuild_after(basket, old))
        else:
            self._rebuild(old)

    async def _rebuild_after(self, basket: BasketSending, old: Window) -> None:
        await basket.stopped()
        self._rebuild(old)

    def _rebuild(self, old: Window) -> None:
        if old is self.window:
            old.remember()
            self._apply_preferences()
            self._show_window(None)
            old.hide()
            old.deleteLater()


async def _main(
    app: QApplication, name: str | None, language: Language | None, picture: Path | None
) -> None:
    application = Application(app, language)
    loop = asyncio.get_running_loop()
    loop.set_exception_handler(lambda _, c: application.report(c.get("exception"), c["message"]))
    sys.excepthook = lambda _, error, __: application.report(error)
    if name is None:
        welcome = Welcome(application.settings)
        if not await ask(welcome):
            return
        name = welcome.chosen
        application.settings.setValue("last_profile", name)
    on_stop(application.finished.set)
    try:
        window = application.open(name, SCREENSHOT_SIZE if picture else None)
        gc.freeze()
        if picture:
            await trade_and_save(window, picture)
        else:
            await application.finished.wait()
            if application.reopening:
                await application.reopening
            if application.window:
                application.window.remember()
    finally:
        await application.close()
        application.settings.sync()


def run(profile_name: str | None, language: Language | None, picture: Path | None) -> int:
    if profile_name is not None:
        load_profile(profile_name)  # a broken one is told on the command line that named it
    log_to(places.window_log(), megabytes=1, older=2, console=True)
    qInstallMessageHandler(_log_qt_message)
    app = QApplication(["hushen"])
    app.setQuitOnLastWindowClosed(False)
    app.setDesktopFileName("hushen")
    add_bundled_fonts()
    icon = QPixmap()
    icon.loadFromData(resources.read_text("icon.svg").encode())
    app.setWindowIcon(QIcon(icon))
    with qasync.QEventLoop(app) as loop:
        asyncio.set_event_loop(loop)
        loop.run_until_complete(_main(app, profile_name, language, picture))
    return 0


def _log_qt_message(kind: QtMsgType, context: QMessageLogContext, text: str) -> None:
    # Offscreen has no window manager, and Qt itself replaces a locale that is not UTF-8.
    if not text.startswith(("This plugin does not support", "Detected locale")):
        log.warning("Qt: %s", text)
