import asyncio
from contextlib import asynccontextmanager
from functools import partial

from terminal.client import replica
from terminal.client.reach import reach
from terminal.files.profiles.loading import load_profile
from terminal.net import children
from tests.support.desk import until


@asynccontextmanager
async def following(path):
    profile = load_profile(str(path))
    window = replica.BookReplica(profile, partial(reach, str(path), profile), lambda: None)
    task = asyncio.create_task(window.run())
    try:
        yield window
    finally:
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)
        await window.client.close()


async def test_window_never_trades_through_another_profiles_engine(desk):
    await desk.gateway()
    first = desk.write_profile("first.toml")
    desk.limits = {"max_order_face": 1}
    second = desk.write_profile("second.toml")
    async with following(first) as owner:
        await until(lambda: owner.status.gateways)
        async with following(second) as stranger:
            assert (await until(lambda: stranger.outage)).key == "engine.other_profile"
            assert stranger.status.obstacle("sse-bond").key == "denied.no_engine"


async def test_window_tries_again_when_the_system_cannot_start_an_engine(desk, monkeypatch):
    await desk.gateway()
    command = children.child_command
    monkeypatch.setattr(children, "child_command", lambda *_: [str(desk.folder / "removed")])
    async with following(desk.write_profile()) as window:
        assert "the engine could not start" in (await until(lambda: window.outage)).text()
        monkeypatch.setattr(children, "child_command", command)
        await until(lambda: window.status.gateways and not window.outage)
