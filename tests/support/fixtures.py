"""Fixtures for the packages that run an engine. Their conftest files import these."""

import asyncio
import gc

import pytest

from terminal.engine import core
from terminal.net import dialer
from terminal.venues.szse_binary import session as szse
from tests.support.desk import Desk


@pytest.fixture
async def desk(tmp_path, monkeypatch):
    """With short waits. A fault in a callback, which would stop a real engine, fails the test."""
    monkeypatch.setattr(dialer, "BACK_OFF_SECONDS", (0.01, 0.02))
    monkeypatch.setattr(core, "CARE_SECONDS", 0.01)
    monkeypatch.setattr(core, "DISK_CARE_SECONDS", 0.01)
    monkeypatch.setattr(szse, "QUIET_SECONDS", 0.4)
    monkeypatch.setattr(gc, "freeze", lambda: None)
    faults = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: faults.append(context))
    desk = Desk(tmp_path / "desk")
    yield desk
    await desk.close()
    assert faults == []
