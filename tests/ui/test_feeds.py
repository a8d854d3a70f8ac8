"""Feeds in the window and in the profile editor, on loopback feeds that share no code with ours."""

import tomllib
from contextlib import asynccontextmanager

import pytest
from PySide6.QtWidgets import QApplication, QPushButton

from terminal.client.setup import connection_tests
from terminal.files.day_files import price_checks
from terminal.files.profiles.draft import ProfileDraft
from terminal.marketdata.messages import Update
from terminal.model.causes import StorageFault
from terminal.model.feeds import FeedState, FeedStatus
from terminal.text import Problem, say
from tests.support.desk import Desk
from tests.support.feeds import (
    LoopbackFeed,
    sse_market,
    sse_snapshot,
    szse_logout,
    szse_quote,
    szse_snapshot,
)
from tests.support.gateway import DAY
from tests.support.keyring import install_keyring
from tests.ui.driver import cells, click, dialog, on_qt_loop, until
from ui.panels.day.morning import MorningDialog
from ui.panels.operations import feeds
from ui.panels.profiles.editor import ProfileEditor
from ui.shell.application import Application

PROFILE = """\
name = "Desk"
environment = "test"
data_dir = "data"

[[gateway]]
id = "sh"
platform = "sse-bond"
addresses = ["127.0.0.1:0"]
sender_comp_id = "D"
pbu = "20001"

[[feed]]  # the rack's
id = "sz-md"
exchange = "SZSE"
addresses = ["127.0.0.1:0"]
sender_comp_id = "DESK1"
target_comp_id = "MDGW"
"""


@pytest.fixture
def sse():
    with LoopbackFeed("SSE", sse_market(), sse_snapshot(last="100.1")) as feed:
        yield feed


@pytest.fixture
def szse():
    with LoopbackFeed("SZSE", szse_snapshot(last="100.1")) as feed:
        yield feed


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "desk.toml").write_text(PROFILE, "utf-8")
    return path


@pytest.fixture
def edit(offline, qtbot, path):
    def opened(values):
        qtbot.addWidget(editor := ProfileEditor(None, ProfileDraft(path)))
        editor.show()
        editor.pages.bring(editor.feeds)
        put(editor, values)
        return editor

    return opened


def put(editor, values):
    for place, text in values.items():
        editor.field(place).put(text)


async def save(editor):
    editor.save_button.click()
    await editor.work


async def tried(editor):
    editor.feed_test_button.click()
    await editor.work
    return editor.feed_verdict.text()


@asynccontextmanager
async def window_on(folder, *fed):
    desk, application = Desk(folder), Application(QApplication.instance(), "en")
    desk.feeds += fed
    desk.settings["trade_date"] = (await desk.gateway()).trade_date.isoformat()
    try:
        window = application.open(desk.write_profile(), (1366, 768))
        window.banners.show_mishap("")
        window.alarms = []
        window.hub.noticed.connect(lambda kind, text, _: window.alarms.append((kind, text)))
        yield window
    finally:
        await application.close()
        await desk.close()


def light(window, name):
    return window.lights.feed_lights[name].accessibleDescription().partition(" · ")[0]


def press_in_banner(window, title):
    click([b for b in window.banners.findChildren(QPushButton) if b.text() == title][-1])


@on_qt_loop
async def test_light_table_banner_and_checklist_follow_a_feed(tmp_path, sse, szse):
    async with window_on(tmp_path, sse, szse) as window:
        await until(lambda: light(window, "sh-md") == light(window, "sz-md") == "live")
        click(window.lights.feed_lights["sh-md"])
        table = window.workspace.page("feeds")
        await until(lambda: cells(table, "Securities") == ["1", "1"])
        assert cells(table, "Address") == [sse.address, szse.address]
        assert "bonds" in cells(table, "Markets")[0]
        assert all(text.endswith(" ms") for text in cells(table, "Lag"))
        assert (window.banners.texts, window.alarms) == ([], [])

        szse.send(szse_quote(1), szse_quote(4))
        await until(lambda: cells(table, "Missing ticks") == ["0", "2"])
        await until(lambda: light(window, "sz-md") == "ticks missing")  # it has its own timer

        sse.close()
        await until(lambda: any(sse.address in text for text in window.banners.texts))
        assert window.banners.texts[0].startswith("sh-md (down): its prices are stale")
        assert [kind for kind, _ in window.alarms] == ["alarm"]
        assert (light(window, "sh-md"), cells(table, "Lag")[0]) == ("down", "—")
        assert sse.address in window.lights.feed_lights["sh-md"].accessibleDescription()
        window.signs.open_morning()
        lines = (await dialog(MorningDialog)).feeds.text().splitlines()
        assert [line.split("  ·  ")[:2] for line in lines] == [
            ["✕ SH prices sh-md", "down"],
            ["◐ SZ prices sz-md", "ticks missing"],
        ]
        window.signs.refresh()
        assert "1 feed(s) not live" in window.signs.morning_button.toolTip()

        szse.close()
        await until(lambda: window.lights.words.text().startswith("✕ SH prices, SZ prices: down"))


@on_qt_loop
async def test_refused_feed_waits_for_a_person_and_a_test_system_is_named(tmp_path, sse, szse):
    szse.refusal, sse.greeting = szse_logout(5, "<b>bad password"), [sse_snapshot(mode=1)]
    async with window_on(tmp_path, sse, szse) as window:
        await until(lambda: len(window.banners.texts) == 2)
        refused, test = window.banners.texts
        assert refused.startswith("sz-md (stopped trying)")
        assert "<b>bad password" in refused
        assert test == "sh-md: these prices are a test system's, and not the market's"
        assert sorted(kind for kind, _ in window.alarms) == ["alarm", "attention"]
        assert szse.logons == 1

        szse.refusal = None
        await until(lambda: window.hub.client.is_connected)
        press_in_banner(window, "Close")
        press_in_banner(window, "Reconnect")
        await until(lambda: light(window, "sz-md") == "live" and not window.banners.texts)
        assert (szse.logons, light(window, "sh-md")) == (2, "test system")


def test_silence_of_a_feed_or_of_the_process_is_a_trouble(offline, monkeypatch):
    monkeypatch.setattr(feeds, "GRACE_SECONDS", 0)
    market, monitor = offline.replica.market, feeds.FeedMonitor(offline, offline)
    silence = Problem(say("feed.silent", seconds=60))
    market.take(Update(1, [
        FeedStatus("sh-md", "SSE", FeedState.SILENT, "127.0.0.1:1", silence),
        FeedStatus("sz-md", "SZSE", FeedState.LIVE, "127.0.0.1:2", is_test=True),
        FeedStatus("mktdt00.txt", "SSE", FeedState.DOWN, problem=silence),
    ]))  # fmt: skip
    monitor.refresh()
    assert [text[:14] for text in monitor.troubles.values()] == ["sh-md (silent)"]
    market.heard_at -= 60
    monitor.refresh()
    assert [feed.state for feed in monitor.feeds] == ["down", "down"]
    assert [text.split(": ")[1] for text in monitor.troubles.values()] == [
        "the market data process does not answer"
    ]


@on_qt_loop
async def test_saving_keeps_the_feeds_and_they_can_be_added_and_removed(edit, path):
    await save(edit({"name": "Other"}))
    assert path.read_text("utf-8") == PROFILE.replace('"Desk"', '"Other"')
    editor = edit({})
    editor.feeds.add()
    put(editor, {"feed[2].exchange": "SZSE", "feed[2].resend_addresses": "127.0.0.1:3"})
    assert editor.field("feed[2].password").isVisible()
    put(editor, {"feed[2].exchange": "SSE", "feed[2].addresses": "rack"})
    assert not editor.field("feed[2].password").isVisible()
    await save(editor)
    assert "host:port" in editor.field("feed[2].addresses").problem
    assert "required" in editor.field("feed[2].sender_comp_id").problem
    put(editor, {"feed[2].addresses": "127.0.0.1:1 127.0.0.1:2", "feed[2].sender_comp_id": "D"})
    editor.feeds.names.setCurrentRow(0)
    editor.feeds.remove()
    await save(editor)
    assert tomllib.loads(path.read_text("utf-8"))["feed"] == [{
        "id": "feed-1", "exchange": "SSE", "addresses": ["127.0.0.1:1", "127.0.0.1:2"],
        "resend_addresses": ["127.0.0.1:3"], "sender_comp_id": "D", "target_comp_id": "MDGW",
    }]  # fmt: skip


@on_qt_loop
async def test_password_goes_to_the_keyring_and_follows_a_renamed_feed(edit, path, monkeypatch):
    held = install_keyring(monkeypatch)
    await save(editor := edit({"feed[1].password": "x" * 17}))
    assert "at most 16 fit" in editor.field("feed[1].password").problem
    await save(edit({"feed[1].password": "s3cret"}))
    await save(edit({"feed[1].id": "sz2"}))
    assert held == {"test/MDGW/DESK1/sz-md": "s3cret", "test/MDGW/DESK1/sz2": "s3cret"}
    assert "s3cret" not in path.read_text("utf-8")


@on_qt_loop
async def test_connection_test_reports_logon_data_and_resend_port(edit, szse):
    szse.greeting = [szse_snapshot(at=20261224103107000)]
    editor = edit({"feed[1].addresses": szse.address, "feed[1].password": "typed"})
    said = await tried(editor)
    assert said.startswith(f"● sz-md: Logged on at {szse.address}, and off again")
    assert "2026-12-24 10:31:07" in said
    assert "no resend address" in said
    assert szse.heard[0][52:68] == b"typed".ljust(16)
    with LoopbackFeed("SZSE") as resend:
        put(editor, {"feed[1].resend_addresses": resend.address})
        assert f"The resend port {resend.address} took the logon too" in await tried(editor)
        resend.refusal = szse_logout(5, "not here")
        said = await tried(editor)
    assert said.startswith("✕")
    assert "not here" in said.partition("at the resend port")[2]
    await until(lambda: szse.connections == 0)


@on_qt_loop
async def test_connection_test_says_what_is_wrong(edit, sse, szse, monkeypatch):
    szse.refusal = szse_logout(5, "wrong password")
    said = await tried(edit({"feed[1].addresses": szse.address}))
    assert (said[:22], szse.logons) == ("✕ sz-md: Not logged on", 1)
    assert "wrong password" in said

    sse.greeting = [sse_snapshot(mode=1)]
    editor = edit({"feed[1].exchange": "SSE", "feed[1].addresses": sse.address})
    assert "from a test system" in await tried(editor)
    put(editor, {"environment": "production"})
    assert "no prices to use: these prices are a test system's" in await tried(editor)
    sse.greeting = [sse_snapshot(at=20200102100000000)]
    assert "are of 2020-01-02, not of" in await tried(editor)

    monkeypatch.setattr(connection_tests, "TRIAL_SECONDS", 1)
    sse.greeting = []
    assert "no data within 1 s" in await tried(editor)
    sse.close()
    assert f"cannot reach {sse.address}" in await tried(editor)


@on_qt_loop
async def test_connection_test_leaves_a_running_feed_its_one_connection(tmp_path, sse):
    async with window_on(tmp_path, sse) as window:
        await until(lambda: light(window, "sh-md") == "live")
        next(a for a in window.menu.actions() if a.text() == "Edit the profile…").trigger()
        editor = await dialog(ProfileEditor)
        for address in (sse.address, sse.address.replace("127.0.0.1", "localhost")):
            put(editor, {"feed[1].addresses": address})
            assert "one connection, so it was left alone" in await tried(editor)
        assert (sse.logons, sse.connections, light(window, "sh-md")) == (1, 1, "live")
        editor.reject()


def test_price_file_that_only_stands_by_is_not_missed_in_the_morning():
    missing = Problem(StorageFault.MISSING.say(path="mktdt02.txt"))
    file = FeedStatus("mktdt02.txt", "SSE", FeedState.DOWN, problem=missing)
    for exchange, states in ("SZSE", ["missing"]), ("SSE", []):
        sources = [FeedStatus("md", exchange, FeedState.LIVE, "127.0.0.1:1"), file]
        assert [check.state for check in price_checks(sources, DAY)] == states
