"""What the route needs of the engine that owns it."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, Protocol

from terminal.engine.clock import Clock
from terminal.engine.entitlements import Entitlements
from terminal.engine.gateways.connection import GatewayConnection
from terminal.engine.reference_data import ReferenceData
from terminal.engine.trading_day import TradingDay


class RouterOwner(Protocol):
    trading_day: TradingDay
    clock: Clock
    reference_data: ReferenceData
    connections: dict[str, GatewayConnection]
    entitlements: Entitlements

    def changed(self) -> None: ...

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]: ...

    async def until(self, holds: Callable[[], bool], seconds: float) -> bool: ...
