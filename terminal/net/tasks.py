"""What asyncio lacks: waiting for a condition, and tasks that outlive the block that began them."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine, Hashable
from contextlib import asynccontextmanager
from typing import Any, TypeVar

T = TypeVar("T")


class Watchable:
    """Something whose changes any number of tasks may wait for."""

    def __init__(self) -> None:
        self._change = asyncio.Event()

    def changed(self) -> None:
        self._change.set()  # which has woken those who wait
        self._change.clear()

    async def next_change(self) -> None:
        await self._change.wait()

    async def until(
        self,
        holds: Callable[[], bool],
        seconds: float | None = None,
        progress: Callable[[], Hashable] = lambda: None,
    ) -> bool:
        """Whether it came to hold in time. Each new value of `progress` starts the time afresh."""
        seen: set[Hashable] = set()
        try:
            async with asyncio.timeout(None) as limit:
                while not holds():
                    if seconds is not None and (reached := progress()) not in seen:
                        seen.add(reached)
                        limit.reschedule(asyncio.get_running_loop().time() + seconds)
                    await self._change.wait()
        except TimeoutError:
            return holds()
        return True


class Tasks:
    """Tasks that are stopped together. One that fails is reported, and the others go on."""

    def __init__(self, on_error: Callable[[BaseException], None]) -> None:
        self._on_error = on_error
        self._running: set[asyncio.Task[Any]] = set()

    def spawn(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        task = asyncio.ensure_future(work)
        self._running.add(task)
        task.add_done_callback(self._ended)
        return task

    def cancel(self) -> None:
        for task in self._running:
            task.cancel()

    async def stop(self) -> None:
        self.cancel()
        await asyncio.gather(*self._running, return_exceptions=True)

    def _ended(self, task: asyncio.Task[Any]) -> None:
        self._running.discard(task)
        if not task.cancelled() and (error := task.exception()):
            self._on_error(error)


@asynccontextmanager
async def in_background(work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    """It runs for as long as the block does. If it has failed, that is raised at the end."""
    task = asyncio.create_task(work)
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()
