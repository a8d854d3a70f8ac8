import pytest

from terminal.client.transport import desk as client
from terminal.desk import bus, serving, stream
from tests.support.fixtures import desk  # noqa: F401
from tests.support.office import Office


@pytest.fixture
async def office(desk, monkeypatch):  # noqa: F811
    monkeypatch.setattr(bus, "RETRY_SECONDS", 0.02)
    monkeypatch.setattr(serving, "WATCH_SECONDS", 0.02)
    monkeypatch.setattr(serving, "READY_SECONDS", 30)
    monkeypatch.setattr(stream, "CHECK_SECONDS", 0.2)
    monkeypatch.setattr(client.DeskClient, "RETRY_SECONDS", (0.05,))
    office = Office(desk)
    yield office
    await office.close()


@pytest.fixture
async def gateway(desk):  # noqa: F811
    return await desk.gateway()
