"""One run: traders trade while faults strike, and then the book is held against the exchange."""

import asyncio
import gc
import secrets
from collections import Counter
from contextlib import AsyncExitStack, suppress
from functools import partial
from random import Random

import pytest

from terminal.client.transport.local import EngineError
from terminal.engine.ipc import messages
from terminal.journal.replay import read_day
from terminal.text import InputError
from tests.campaign import audit, firm
from tests.campaign.algos import AlgoTrader
from tests.campaign.clock import LeapingLoop, WallClock, until
from tests.campaign.desk import Desk
from tests.campaign.line import DOWN, UP, Line
from tests.campaign.terminals import Embedded, Processes
from tests.campaign.trader import Traders
from tests.campaign.venue import Venue
from tests.support.desk import book_state

FAULTS = (
    "cut", "silence", "overlap", "fail-over", "exchange unreachable", "gateway restarted",
    "engine killed", "window killed", "disk full", "journal damaged", "clock stepped",
    "byte changed", "trade date rolled", "NATS killed", "NATS frozen",
)  # fmt: skip
CALM_SECONDS = 120
FAULTS_A_DAY = 30
CLOCK_ERRORS = (-86400, -3600, -90, -7, 0, 0, 7, 90, 3600, 86400)


class Failure(AssertionError):
    pass


def run(seed, home, *, faults=FAULTS_A_DAY, real=False, desk=False, only_bytes=False):
    """Returns how often each thing happened. With `real`, in real processes and real time.

    With `desk`, also so, and through NATS. With `only_bytes`, every fault is a changed byte in
    the newest order's record.
    """
    real, option = real or desk, " --desk" if desk else " --real" if real else ""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gc, "freeze", lambda: None)
        patch.setattr(secrets, "choice", Random(seed).choice)
        with asyncio.Runner(loop_factory=None if real else LeapingLoop) as runner:
            try:
                return runner.run(Run(seed, home, patch, real, desk).play(faults, only_bytes))
            except Exception as error:
                again = f"python -m tests.campaign --seed {seed} --runs 1 --each {faults}"
                raise Failure(f"seed {seed}: {error}\n{again}{option}") from error


class Run:
    def __init__(self, seed, home, patch, real, desk):
        self.totals = Counter()
        self._seed, self._home, self._patch, self._real = seed, home, patch, real
        self._random, self._desk = Random(seed), desk
        self._version = "2.11" if seed % 3 == 2 else ("0.10", "1.93")[seed % 2]
        self._errors = []
        self._lasting = set()  # faults that have yet to end
        self._trading = []

    async def play(self, faults, only_bytes):
        async with AsyncExitStack() as exits:
            await self._set_up(exits)
            await self._begin_day()
            rates = (1,) if self._real else (0.15, 0.25, 5)  # a second: some strike together
            spoil_order = partial(self._change_byte, of_newest_order=True)
            for strike in [spoil_order] * faults if only_bytes else self._plan(faults):
                await asyncio.sleep(self._random.expovariate(self._random.choice(rates)))
                self._check()
                await strike()
            await self._end_day()
        return self.totals

    async def _set_up(self, exits):
        random, self._loop = self._random, asyncio.get_running_loop()
        self._loop.set_exception_handler(lambda _, c: self._errors.append(c.get("exception") or c))
        self._venue = venue = Venue(self._home, self._version, self._seed)
        await venue.start()
        exits.push_async_callback(venue.stop)
        self._lines = [
            Line(name, venue, random, self.totals) for name in firm.platforms(self._version)
        ]
        for line in self._lines:
            await line.open()
            exits.push_async_callback(line.close)
        settings = {"resend": random.choice(("ask", "auto"))}
        if self._real:
            settings |= {"trade_date": venue.day.isoformat(), "environment": "simulation"}
        addresses = {line.platform.id: line.addresses for line in self._lines}
        name = firm.write_profile(self._home / "firm.toml", addresses, self._version, **settings)
        if self._desk:
            self._terminal = Desk(name, self.totals)
            await self._terminal.start()
        elif self._real:
            self._terminal = Processes(name, self.totals, self._errors)
        else:
            self._clock = WallClock(self._patch)
            self._clock.set(venue.now)
            self._clock.error = random.choice(CLOCK_ERRORS)
            self._terminal = Embedded(name, self.totals, self._errors, self._patch)
        self._terminal.open_window()
        exits.push_async_callback(self._terminal.close)
        exits.callback(asyncio.create_task(self._operate()).cancel)
        exits.callback(lambda: [task.cancel() for task in (*self._trading, *self._lasting)])

    def _plan(self, faults):
        """Drawn from a pack. Every other run has only a few kinds, so that those often meet."""
        random, kills = self._random, [self._kill_engine, self._kill_window, self._fill_disk]
        kills += [self._kill_broker, self._freeze_broker] if self._desk else []
        pack = [*[self._cut] * 5, *[self._silence, self._overlap, self._kill_engine] * 2, *kills]
        pack += [self._fail_over, self._restart_gateway, self._shut_out]
        if not self._real:
            pack += [self._step_clock, self._damage_journal, *[self._change_byte] * 2]
        if self._seed // 2 % 2:
            pack = [self._kill_engine, *random.sample(list(dict.fromkeys(pack)), 3)]
        plan = random.sample(kills, len(kills)) if self._real else []
        while len(plan) < faults:
            plan += random.sample(pack, len(pack))
        for at in () if self._real else range(0, faults, FAULTS_A_DAY):
            plan[min(faults - 1, at + random.randrange(5, 15))] = self._roll
        return plan[:faults]

    def _check(self):
        self._errors += [task.exception() for task in self._trading if task.done()]
        for error in filter(None, self._errors):
            raise AssertionError(f"unexpected error: {error!r}") from (
                error if isinstance(error, BaseException) else None
            )
        wrong = list(audit.at_any_moment(self._venue))
        assert not wrong, "\n".join(wrong)

    async def _begin_day(self):
        self._traders = Traders(self._terminal, self._venue, self._random, self.totals)
        self._trading = [asyncio.create_task(self._traders.trade()) for _ in range(3)]
        algos = AlgoTrader(self._terminal, self._venue, self._random, self.totals, self._traders)
        self._trading.append(asyncio.create_task(algos.trade()))
        if self._real:  # or its few faults would all meet an engine that is only starting
            await until(self._is_ready, CALM_SECONDS, lambda: self._terminal.window.status)
            await until(lambda: self._terminal.window.book.fills, CALM_SECONDS, lambda: "no fill")

    async def _operate(self):
        """Somebody loads the holdings, rebuilds a journal, and lifts its halt once all is back."""
        while True:
            await asyncio.sleep(1)
            await self._traders.stock()
            window = self._terminal.window
            with suppress(EngineError, InputError):
                if window.status.unusable:
                    await window.client.call(messages.Rebuild())
                elif window.status.halted and self._is_ready() and self._traders.is_stocked:
                    self._traders.forget_tickets()
                    await window.client.call(messages.Halt(False))
                    self._traders.rerun_baskets()
                    self.totals["halts lifted"] += 1

    async def _end_day(self):
        """The books must agree as the faults left them, and again with everything cancelled."""
        self._traders.resting = True
        await asyncio.gather(*self._lasting)
        for each in (self._terminal, *self._lines):
            each.mend()
        await until(
            lambda: all(t.done() for t in self._trading), CALM_SECONDS, lambda: "a call hangs"
        )
        await self._agree()
        parents = [messages.OrderRef(name) for name in self._terminal.window.book.parents]
        await self._terminal.window.client.call(messages.Cancel("parents", parents))
        await self._agree()
        deadline = self._loop.time() + CALM_SECONDS  # no timeout: it would hide what disagrees
        while any(each.state == "live" for each in self._venue.entered()):
            assert self._loop.time() < deadline, "an order outlives every cancel"
            cancel_all = messages.Cancel(str(self._loop.time()), None)
            await asyncio.wait_for(self._terminal.window.client.call(cancel_all), CALM_SECONDS)
            await self._agree()
        window = self._terminal.window
        stored = read_day(self._terminal.profile.folder, self._venue.day)
        assert book_state(stored) == book_state(window.book), "the journal and the window differ"
        self.totals["orders at the exchange"] += len(self._venue.entered())
        self.totals["children"] += sum(len(each.children) for each in window.book.parents.values())
        self.totals["fills"] += len(window.book.fills)

    def _is_ready(self):
        status = self._terminal.window.status
        ready = all(gateway.phase == "ready" for gateway in status.gateways)
        return ready and status.trade_date == self._venue.day and not status.disk

    async def _agree(self):
        def wrong():
            window = self._terminal.window
            self._terminal.free_disk()  # a real engine may have been out of reach until now
            if not self._is_ready() or window.is_behind:
                return f"not ready: {window.outage or window.status}"
            found = list(audit.when_calm(self._venue, window.book, self._version))
            return "\n".join(found or (self._terminal.audit() if self._desk else ()))

        await asyncio.sleep(0.5)
        await until(lambda: not wrong(), CALM_SECONDS, wrong, pause=1)
        self._check()

    def _line(self):
        return self._random.choice(self._lines)

    def _lasts(self, kind, seconds, then=lambda: None):
        async def end():
            await asyncio.sleep(seconds)
            then()

        self.totals[kind] += 1
        self._lasting.add(task := asyncio.create_task(end()))
        task.add_done_callback(self._lasting.discard)

    def _seconds(self, *choices):
        return choices[0] if self._real else self._random.choice(choices)

    async def _cut(self):
        random, line = self._random, self._line()
        way, count = random.choice((UP, DOWN)), random.randrange(random.choice((120, 400, 1200)))
        if random.random() < 0.6:
            line.ambush = way, count
        else:
            line.cut_after[way] = count

    async def _silence(self):
        line, seconds = self._line(), self._seconds(2, 8, 13, 25)
        for way in self._random.choice(((UP,), (DOWN,), (UP, DOWN))):
            line.silent_until[way] = self._loop.time() + seconds
        self._lasts("silence", seconds)

    async def _overlap(self):
        line = self._random.choice(
            [line for line in self._lines if line.platform.venue_id != "STEP"]
        )
        line.overlaps = True
        line.cut()

    async def _fail_over(self):
        line, seconds = self._line(), self._seconds(4, 30)
        line.dead_until[line.in_use] = self._loop.time() + seconds
        line.cut()
        self._lasts("fail-over", seconds)

    async def _shut_out(self):
        """Of one exchange. Only SSE's logon tells the trade date."""
        exchange, seconds = self._random.choice(("SSE", "SSE", "SZSE")), self._seconds(3, 20)
        for line in self._lines:
            if line.platform.exchange == exchange:
                line.dead_until = [self._loop.time() + seconds] * 2
                line.cut()
        self._lasts("exchange unreachable", seconds)

    async def _restart_gateway(self):
        await self._venue.stop()
        await asyncio.sleep(self._seconds(0.1, 3))
        await self._venue.start()
        self.totals["gateway restarted"] += 1

    async def _kill_engine(self):
        await self._terminal.kill_engine(self._random)

    async def _kill_window(self):
        await self._terminal.kill_window(self._random)
        self.totals["window killed"] += 1

    async def _kill_broker(self):
        await self._terminal.kill_broker(self._random)
        self.totals["NATS killed"] += 1

    async def _freeze_broker(self):
        await self._terminal.freeze_broker(self._random)
        self.totals["NATS frozen"] += 1

    async def _fill_disk(self):
        self._terminal.fill_disk(self._random)
        self._lasts("disk full", self._seconds(2, 6, 15), self._terminal.free_disk)

    async def _damage_journal(self):
        self._terminal.damage_journal(self._venue.day, self._random)

    async def _change_byte(self, *, of_newest_order=False):
        self._terminal.change_byte(self._venue.day, self._random, of_newest_order=of_newest_order)

    async def _step_clock(self):
        self._clock.error = self._random.choice([e for e in CLOCK_ERRORS if e != self._clock.error])
        self.totals["clock stepped"] += 1

    async def _roll(self):
        """The terminal runs on through the night."""
        await self._end_day()
        await self._venue.stop()
        self._venue.next_day()
        self._clock.set(self._venue.now)
        await self._venue.start()
        await self._begin_day()
        self.totals["trade date rolled"] += 1
