"""The window as a whole program."""

import os
import re
import string
import subprocess
import sys
import time
from pathlib import Path

import filelock
import pytest
from click.testing import CliRunner
from msgspec.structs import replace
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QAbstractButton, QApplication, QLabel

import ui.main
from terminal.book.records import ContractsRegistered
from terminal.business.catalogue import catalogue
from terminal.sim.demo.contracts import demo_contracts
from terminal.text import InputError, phrases
from tests.support.processes import OWN_CONSOLE, ask_to_stop
from tests.ui.driver import fill
from ui.shell import application, system
from ui.shell.welcome import Welcome
from ui.shell.window import Window
from ui.widgets.look import apply_look, look
from ui.widgets.parts import Line

ROOT = Path(__file__).parents[2]
HUSHEN = [sys.executable, "-c", "from ui.main import main; main()"]


def engine_has_gone(home):
    with filelock.FileLock(home / "data" / "demo" / "engine.lock", blocking=False):
        return True


def test_demo_trades_saves_a_picture_and_leaves_nothing_behind(hushen_home, tmp_path, chinese_font):
    picture = tmp_path / "demo.png"
    done = subprocess.run(
        [*HUSHEN, "demo", "--lang", "zh", "--screenshot", picture], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert QImage(str(picture)).size().toTuple() == (1366, 768)
    assert engine_has_gone(hushen_home)
    fills = subprocess.check_output([*HUSHEN, "export", "fills", "--profile", "demo"])
    assert b'"security":"204001.SH"' in fills


def test_window_quits_cleanly_with_its_gateway_unreachable(tmp_path, chinese_font):
    profile = tmp_path / "desk.toml"
    profile.write_text(
        'name = "Desk"\nenvironment = "test"\ndata_dir = "data"\n[[gateway]]\nid = "g"\n'
        'platform = "sse-bond"\naddresses = ["127.0.0.1:0"]\nsender_comp_id = "D"\npbu = "20001"\n'
    )
    log = tmp_path / "data" / "engine.log"
    command = [*HUSHEN, "--profile", profile]
    with subprocess.Popen(command, stderr=subprocess.PIPE, **OWN_CONSOLE) as window:
        while window.poll() is None and not (log.exists() and log.read_bytes()):
            time.sleep(0.05)
        ask_to_stop(window)
        assert (window.communicate()[1], window.returncode) == (b"", 0)


def test_commands_load_no_qt():
    probe = "import sys, ui.main; sys.exit(any(name.startswith('PySide6') for name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", probe]).returncode == 0


def test_missing_library_gets_the_command_that_installs_it(tmp_path):
    (tmp_path / "PySide6.py").write_text(
        "raise ImportError('libEGL.so.1: cannot open shared object file: No such file')"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([*HUSHEN, "demo"], env=environment, capture_output=True, text=True)
    assert done.returncode == 2
    assert re.fullmatch(
        r"The window needs .* libEGL\.so\.1\. .*\n  sudo \S+ install .*\n", done.stderr
    )


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
def test_missing_display_gets_a_plain_message(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(InputError, match="There is no display"):
        system.require_qt(may_hide=False)


def test_missing_chinese_font_gets_english_and_the_command(qapp, qt_loop, monkeypatch, capsys):
    monkeypatch.setattr(application, "has_chinese_font", lambda: False)
    monkeypatch.setattr(application.Hub, "start", lambda _: None)
    program = application.Application(qapp, "zh")
    banners = program.open("demo", (1366, 768)).banners.texts
    qt_loop.run_until_complete(program.close())
    assert look.language == "en"
    assert re.search(r"install \S*noto\S*cjk", banners[0])
    assert banners[0] in capsys.readouterr().err


def test_fcitx4_is_told_of_once_and_not_in_a_screenshot(qapp, qt_loop, chinese_font, monkeypatch):
    installed = {"fcitx5"}
    monkeypatch.setenv("XMODIFIERS", "@im=fcitx")
    monkeypatch.setattr(system.shutil, "which", installed.__contains__)
    monkeypatch.setattr(application.Hub, "start", lambda _: None)
    program = application.Application(qapp, "en")

    def is_told(size=None):
        banners = program.open("demo", size).banners.texts
        qt_loop.run_until_complete(program.close())
        return any(text.startswith("Fcitx 4, and so Sogou, cannot type") for text in banners)

    assert not is_told()
    installed.clear()
    assert [is_told(application.SCREENSHOT_SIZE), is_told(), is_told()] == [False, True, False]


def test_welcome_names_the_fault_of_a_broken_profile(offline, qtbot, tmp_path):
    (tmp_path / "bad.toml").write_text('name = "x"\n')
    welcome = Welcome(offline.settings)
    qtbot.addWidget(welcome)
    welcome.choose(str(tmp_path / "bad.toml"))
    assert (welcome.chosen, welcome.problem.text()) == ("", "environment: is required")


def test_environments_differ_in_words_and_in_colour(offline):
    seen = []
    for environment in ("simulation", "test", "production"):
        offline.profile = replace(offline.profile, environment=environment)
        window = Window(offline, demo=False)
        badge = next(w for w in window.findChildren(QLabel) if w.property("environment"))
        assert environment.upper() in badge.text()
        assert badge.text() in window.windowTitle()
        seen.append(badge.grab().toImage().pixelColor(4, 8).name())
        window.deleteLater()
    assert len(set(seen)) == 3


def clipped(window):
    """Labels and buttons that are narrower than their text."""
    widgets = [*window.findChildren(QLabel), *window.findChildren(QAbstractButton)]
    return [
        widget.text()
        for widget in widgets
        if widget.isVisible()
        and not isinstance(widget, Line)
        and not widget.property("wordWrap")
        and (
            widget.fontMetrics().horizontalAdvance(widget.text().replace("&&", "&"))
            > widget.visibleRegion().boundingRect().width()
            > 0
        )
    ]


@pytest.mark.parametrize("language", ["zh", "en"])
def test_nothing_is_clipped_on_a_small_screen(offline, qapp, language, chinese_font):
    apply_look(qapp, language, "light", red_buys=True)
    offline.book.enter(
        ContractsRegistered(demo_contracts(offline.profile.market, offline.book.trade_date))
    )
    window = Window(offline, demo=True)
    window.resize(1366, 700)
    window.arrange(remembered=False)
    window.show()
    for business in catalogue().businesses.values():
        ticket = window.tickets.open_business(business)
        fill(ticket, business.example)
        QApplication.processEvents()
        assert clipped(ticket) == [], business.id
    for family, ticket in window.tickets.families.items():
        window.tickets.bring(ticket)
        QApplication.processEvents()
        assert clipped(window) == [], family
    for page in (window.inbox, window.contracts):
        window.bring(page)
        QApplication.processEvents()
        assert clipped(window) == [], page
    assert window.size().toTuple() == (1366, 700)
    window.hide()
    window.deleteLater()


@pytest.mark.parametrize("scale", ["1.5", "2", "3"])
def test_nothing_is_clipped_at_a_larger_scale(scale):
    test = f"{__file__}::test_nothing_is_clipped_on_a_small_screen[en]"
    environment = os.environ | {"QT_SCALE_FACTOR": scale}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-n0", test], env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode()


def test_each_phrase_has_the_same_blanks_in_both_languages():
    def blanks(text):
        return {name for _, name, _, _ in string.Formatter().parse(text) if name}

    assert [key for key, (zh, en) in phrases().items() if blanks(zh) != blanks(en)] == []


def test_each_phrase_that_the_code_names_exists():
    call = re.compile(r'\b(?:tr|say|refuse|words)\(\s*"(\w+\.[\w.]+)"')
    sources = [*ROOT.glob("terminal/**/*.py"), *ROOT.glob("ui/**/*.py")]
    named = {key for path in sources for key in call.findall(path.read_text(encoding="utf-8"))}
    assert len(named) > 200
    assert named - set(phrases()) == set()


def test_language_may_be_given_before_the_demo_command(monkeypatch):
    opened = []
    monkeypatch.setattr(ui.main, "_open_window", lambda *asked: opened.append(asked[1]))
    for words in (["--lang", "zh", "demo"], ["demo", "--lang", "zh"], ["demo"]):
        CliRunner().invoke(ui.main.main, words)
    assert opened == ["zh", "zh", None]
