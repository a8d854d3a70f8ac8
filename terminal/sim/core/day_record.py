"""One platform's record of the day: its report streams, its members' orders and their ids."""

from collections import defaultdict
from collections.abc import Callable

import msgspec

from terminal.sim.core.order_book import RestingOrder
from terminal.sim.szse.deals.records import Record, ScheduledTask

Report = tuple[int, bytes]  # MsgType, body
StreamKey = tuple[str, int]  # login PBU, partition
RequestKey = tuple[str, str]  # business PBU, ClOrdID


class PlatformChanges(msgspec.Struct):
    """What changed on one platform."""

    serial: int = 0
    reports: list[tuple[StreamKey, Report]] = []
    orders: dict[int, RestingOrder] = {}  # by number, as they now stand
    cancel_ids: list[RequestKey] = []  # and those of every other request that is no order
    last_prices: dict[str, int] = {}
    records: dict[str, Record | None] = {}  # of negotiated business, by key; None once it is gone


class Batch(msgspec.Struct):
    """What changed on the exchange: the unit in which its day is stored and restored."""

    moment: int
    platforms: dict[str, PlatformChanges]


class DayRecord:
    def __init__(self) -> None:
        self.orders: dict[RequestKey, RestingOrder] = {}
        self.cancel_ids: set[RequestKey] = set()
        self.records: dict[type, dict[str, Record]] = defaultdict(dict)  # by kind and id
        self.on_record: Callable[[Record], None] = lambda _: None  # for market data
        self._streams: dict[StreamKey, list[Report]] = {}
        self._serial = 0
        self._changes = PlatformChanges()

    @property
    def has_begun(self) -> bool:
        """Whether it has numbered anything today."""
        return self._serial > 0

    def stream(self, pbu: str, partition: int) -> list[Report]:
        """The report with index n stands at n - 1."""
        return self._streams.setdefault((pbu, partition), [])

    def has_seen(self, key: RequestKey) -> bool:
        return key in self.orders or key in self.cancel_ids

    def next_serial(self) -> int:
        self._serial += 1
        return self._serial

    def append(self, pbu: str, partition: int, report: Report) -> None:
        self.stream(pbu, partition).append(report)
        self._changes.reports.append(((pbu, partition), report))

    def keep(self, order: RestingOrder) -> None:
        """Store a member's order. Call it after each change."""
        if order.status not in ("live", "accepted"):
            order.terms = None
        self.orders[order.pbu, order.client_id] = self._changes.orders[order.number] = order

    def keep_record(self, record: Record) -> None:
        """Store a record of negotiated business. Call it after each change."""
        self.records[type(record)][record.id] = self._changes.records[record.key] = record
        self.on_record(record)

    def drop_task(self, task: ScheduledTask) -> None:
        del self.records[ScheduledTask][task.id]
        self._changes.records[task.key] = None

    def keep_id(self, key: RequestKey) -> None:
        """Store the id of a request that is no order."""
        self.cancel_ids.add(key)
        self._changes.cancel_ids.append(key)

    def keep_price(self, security: str, price: int) -> None:
        self._changes.last_prices[security] = price

    def take_changes(self) -> PlatformChanges | None:
        changes = self._changes
        if not (changes.reports or changes.orders or changes.records):
            return None
        changes.serial, self._changes = self._serial, PlatformChanges()
        return changes

    def restore(self, changes: PlatformChanges) -> None:
        self._serial = changes.serial
        for key, report in changes.reports:
            self.stream(*key).append(report)
        self.orders |= {(order.pbu, order.client_id): order for order in changes.orders.values()}
        self.cancel_ids.update(changes.cancel_ids)
        for name, record in changes.records.items():
            if record:
                self.records[type(record)][record.id] = record
            else:
                self.records[ScheduledTask].pop(name.partition(" ")[2], None)
