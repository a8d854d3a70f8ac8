"""What the broker and the engine refuse, each tried with a user's own credential."""

import shutil
from typing import get_args

import msgspec
import pytest
from msgspec.structs import replace

from terminal.client.transport.local import EngineError
from terminal.desk import certificates, envelopes, roles, setup, subjects
from terminal.desk.bus import Bus
from terminal.engine.ipc import messages
from terminal.files.profiles.loading import load_profile
from terminal.text import InputError
from tests.support.desk import BOND, journal_records, until
from tests.support.gateway import DAY
from tests.support.office import cancel, submit

SESSION = "0" * 16
encode = msgspec.msgpack.encode


@pytest.mark.parametrize("accounts", [{}, {"accounts": ["prop-sz"]}])
async def test_broker_keeps_a_user_to_their_own_subjects(office, desk, gateway, caplog, accounts):
    await office.open(alice=accounts)
    alice, bob, boss = (load_profile(office.path(n)).desk for n in ("alice", "bob", "boss"))
    bus, api = await Bus.open(alice), "$JS.API"
    unwritable = [
        subjects.requests(boss.login), subjects.requests("alice.0"), f"{subjects.RECORDS}.{DAY}",
        subjects.replies(bob.login, SESSION), subjects.feed(bob.login, SESSION), subjects.PROBE,
        f"{api}.STREAM.PURGE.{subjects.STREAM}", f"{api}.STREAM.MSG.GET.{subjects.STREAM}",
        f"{api}.DIRECT.GET.{subjects.STREAM}", f"{api}.CONSUMER.CREATE.{subjects.STREAM}",
        f"{api}.STREAM.LIST",
    ]  # fmt: skip
    unreadable = [
        subjects.requests(bob.login), subjects.replies(bob.login, "*"), f"{subjects.RECORDS}.*",
        subjects.feed(bob.login, "*"), subjects.replies("alice.*", "*"), f"{subjects.ROOT}.>", ">",
    ]  # fmt: skip
    if accounts:
        unreadable.append(subjects.feed(alice.login, SESSION))
    for subject in unwritable:
        await bus.publish(subject, encode(envelopes.Join(SESSION)))
    for subject in unreadable:
        await bus.nats.subscribe(subject)
    await until(lambda: caplog.text.count("permissions violation") == len(unwritable + unreadable))
    await bus.close()
    assert office.broker.log.count("Violation") == len(unwritable + unreadable)


async def test_no_other_password_or_authority_opens_the_desk(office, gateway):
    await office.open(tls=True)
    own = load_profile(office.path("alice")).desk
    for changes, cause in [
        ({"name": "boss"}, "login_refused"),
        ({"password": ""}, "login_refused"),
        ({"authority": certificates.issue(["127.0.0.1"]).authority}, "untrusted"),
    ]:
        with pytest.raises(EngineError) as refused:
            await Bus.open(replace(own, **changes))
        assert refused.value.message.code == cause


async def test_viewer_can_send_nothing_and_it_is_logged(office, desk, gateway, caplog):
    await office.open()
    order_id, viewer = await desk.place(), await office.command("ops")
    for attempt in (submit(viewer), cancel(viewer), viewer.call(messages.Halt(True))):
        with pytest.raises(EngineError, match="can only watch"):
            await attempt
    (found,) = await viewer.call(messages.Find([messages.OrderRef(order_id)]))
    assert (found.order["status"], len(gateway.orders), desk.engine.halted) == ("open", 1, False)
    assert caplog.text.count("refused a request of ops") == 3
    await until(lambda: any(r.actor == "ops" for r in journal_records(desk.folder)))


def test_command_that_the_table_does_not_name_is_a_supervisors():
    class Later(msgspec.Struct):
        pass

    allowed = [roles.may(role, Later) for role in ("viewer", "trader", "supervisor")]
    assert allowed == [False, False, True]
    watching = {c.__name__ for c in get_args(messages.Command) if roles.may("viewer", c)}
    assert watching == {"Find", "Await"}


async def test_trader_cannot_do_what_concerns_the_whole_desk(office, gateway):
    await office.open()
    trader = await office.command("alice")
    for command in (
        messages.Reconnect("sse-bond"),
        messages.WriteOff("x"),
        messages.RegisterContracts([], []),
    ):
        with pytest.raises(EngineError, match="only a supervisor"):
            await trader.call(command)
    await (await office.command("boss")).call(messages.Reconnect("sse-bond"))
    await until(lambda: len(gateway.logons) == 2)


async def test_malformed_and_oversized_requests_are_refused_and_logged(
    office, desk, gateway, caplog
):
    await office.open()
    trader = await office.command("alice")
    nested = BOND
    for _ in range(50):
        nested = {"counterparty": nested}
    commands = [
        messages.Submit("k", [(1, BOND | {"price": 100.5})]),
        messages.Submit("k", [(1, BOND | {"face": b"1"})]),
        messages.Submit("k", [(1, BOND | {"counterparty": {1: "2"}})]),
        messages.Submit("k", [(1, nested)]),
        messages.Submit("k" * 1000, [(1, BOND)]),
        messages.Submit("", [(1, BOND)]),
        messages.Await([], float("nan")),
        messages.Hello("boss"),
        {"type": "Submit"},
        {"type": "Nothing"},
        7,
    ]
    for command in commands:
        with pytest.raises(EngineError, match="malformed"):
            await trader.call(command)
    with pytest.raises(InputError, match="split the basket"):
        await submit(trader, BOND | {"UserInfo": "x" * envelopes.LARGEST_REQUEST})
    session, good = trader._session, msgspec.Raw(encode(messages.Submit("k", [(1, BOND)])))
    large = msgspec.Raw(encode("x" * envelopes.LARGEST_REQUEST))
    raw = [
        b"", b"\xc1", b"\x91" * 100_000, encode({"type": "Join", "session": "a.>"}),
        encode(envelopes.Ask(session, 1, 2**60, good)),  # a number that has been used
        encode(envelopes.Ask(session, 100, 2**60, good)),  # it would never expire
        encode(envelopes.Ask(session, 101, 0, large)),
        encode(envelopes.Ask(SESSION, 102, 0, good)),
    ]  # fmt: skip
    for data in raw:
        await trader._bus.publish(subjects.requests(trader._desk.login), data)
    await until(lambda: caplog.text.count("refused a request of alice") == len(commands + raw))
    assert "split the basket" in caplog.text
    assert desk.statuses == []
    (receipt,) = await submit(await office.command("alice"))
    await desk.status(receipt.id, "open")


async def test_no_row_of_a_users_stops_the_engine(office, desk, gateway):
    await office.open()
    trader = await office.command("alice")
    columns = (*BOND, "account", "counterparty", "collateral", "contract", "negotiation", "NoLegs")
    odd = (None, True, [], [[]], ["x"], [{"x": None}], {"x": [True]}, "\0")
    for business in ("bond", "negotiated-repo", "accept", "repay"):
        rows = [BOND | {"business": business, name: value} for name in columns for value in odd]
        with pytest.raises(InputError):
            await submit(trader, *rows)
    assert not desk.engine.failed.done()


async def test_gateways_password_never_leaves_the_server(office, desk, monkeypatch):
    monkeypatch.setenv("GATEWAY_SECRET", "hunter2hunter2")
    desk.gateway_settings["password_env"] = "GATEWAY_SECRET"
    gateway = await desk.gateway("szse-equity")
    await office.open()
    window = await office.window("ops")
    day = window.book.trade_date
    assert gateway.logons[0]["Password"] == "hunter2hunter2"
    assert any(r.kind == "frames" for r in journal_records(window.profile.folder, day))
    files = [path for path in office.folder.rglob("*") if path.is_file()]  # JetStream's among them
    assert [path for path in files if b"hunter2" in path.read_bytes()] == []


async def test_revoked_credential_stays_dead_when_its_name_is_added_again(office, desk, gateway):
    await office.open()
    window = await office.window("ops")
    shutil.copy(office.path("ops"), office.path("old"))
    setup.change(office.folder, [], ["ops"])
    setup.change(office.folder, [setup.parse_user("ops:supervisor")], [])
    await until(lambda: window.outage and window.outage.code == "not_a_user")
    with pytest.raises(EngineError, match="not a user of this desk"):  # NATS still admits it
        await office.command("old")
    old, new = (load_profile(office.path(name)).desk for name in ("old", "ops"))
    bus = await Bus.open(old)
    await bus.publish(subjects.requests(new.login), encode(envelopes.Join(SESSION)))
    await until(lambda: "Publish Violation" in office.broker.log)
    await bus.close()
    await office.broker.reload()
    (receipt,) = await submit(await office.command("ops"))
    await desk.status(receipt.id, "open")


async def test_unknown_actor_has_no_rights(office, desk, gateway):
    await office.open()
    working, engine = await desk.place(), desk.engine
    for command, attempt in (
        (messages.Submit("k", [(1, BOND)]), engine.router.submit),
        (messages.Cancel("k", [messages.OrderRef(working)]), engine.router.cancel),
    ):
        with pytest.raises(InputError):
            await attempt(command, "stranger")
    assert await engine.router.cancel(messages.Cancel("k", None), "stranger") == []
    with pytest.raises(InputError, match="not a user"):
        engine.halt(True, "stranger")
    assert (desk.statuses, gateway.cancels, engine.halted) == (["open"], [], False)


async def test_order_of_a_revoked_trader_is_not_resent_after_a_restart(office, desk, gateway):
    await office.open()
    gateway.on_order = gateway.lose_and_cut
    (lost,) = await submit(await office.command("bob"))
    await desk.status(lost.id, "unknown")
    setup.change(office.folder, [], ["bob"])
    await office.serve()
    with pytest.raises(InputError, match="bob may no longer trade"):
        await (await office.command("boss")).resend(lost.id)


async def test_feed_left_by_a_killed_engine_ends_before_the_next_publishes(office, desk, gateway):
    """Or it would go on feeding a user whose accounts have been narrowed since."""
    await office.open()
    await office.stop()
    bus = await Bus.open(load_profile(office.path("server")).desk)
    jetstream, bob = bus.nats.jetstream(), load_profile(office.path("bob")).desk
    feed = subjects.feed(bob.login, SESSION)
    await jetstream.add_consumer(subjects.STREAM, name="left", deliver_subject=feed)
    await office.serve()
    assert await jetstream.consumers_info(subjects.STREAM) == []
    await bus.close()
