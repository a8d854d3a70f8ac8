"""Each account's orders and cancels, counted against the exchanges' high-frequency thresholds."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from terminal.business.instruction import Instruction
from terminal.model.numbers import QUANTITY
from terminal.text import Message, say

# Both exchanges' rules on programme trading, in force since 2025-07-07.
PER_SECOND, PER_DAY = 300, 20_000
WARN_PER_SECOND, WARN_PER_DAY = 240, 15_000
_DAY_MARKS = (WARN_PER_DAY, 19_000, PER_DAY)


@dataclass(slots=True)
class MessageCount:
    """What this journal has sent for one account."""

    orders: int = 0
    cancels: int = 0
    busiest_second: int = 0
    _recent: deque[int] = field(default_factory=deque)  # the times of the last second's

    @property
    def total(self) -> int:
        return self.orders + self.cancels

    def summary(self, account: str) -> Message:
        return day_warning("programme.count", account, self.total)

    def count(self, account: str, time: int, *, is_cancel: bool) -> Message | None:
        """Returns a warning, once for each mark that the day reaches."""
        if is_cancel:
            self.cancels += 1
        else:
            self.orders += 1
        recent = self._recent
        recent.append(time)
        while not 0 <= time - recent[0] < 10**9:
            recent.popleft()
        if is_busiest := len(recent) > self.busiest_second:
            self.busiest_second = len(recent)
        if self.total in _DAY_MARKS:
            return day_warning("programme.day", account, self.total)
        if is_busiest and len(recent) in (WARN_PER_SECOND, PER_SECOND):
            return say("programme.second", account=account, count=len(recent), most=PER_SECOND)
        return None


def forecast(counts: Mapping[str, MessageCount], orders: Iterable[Instruction]) -> list[Message]:
    """The warnings for orders that have yet to be sent."""
    to_come, at_once = Counter[str](), Counter[str]()
    rates = defaultdict[str, dict[str, int]](dict)
    for each in orders:
        account = each.account.id
        to_come[account] += len(each.algo.sizes((each.size or 0) * QUANTITY)) if each.algo else 1
        at_once[account] += 1
        rates[account][each.gateway.id] = each.gateway.messages_per_second
    warnings = []
    for account, count in to_come.items():
        sent = counts.get(account)
        if (total := count + (sent.total if sent else 0)) >= WARN_PER_DAY:
            warnings.append(day_warning("programme.day_ahead", account, total))
        if (burst := min(at_once[account], sum(rates[account].values()))) >= PER_SECOND:
            warnings.append(
                say("programme.second_ahead", account=account, count=burst, most=PER_SECOND)
            )
    return warnings


def day_warning(phrase: str, account: str, count: int) -> Message:
    return say(phrase, account=account, count=f"{count:,}", most=f"{PER_DAY:,}")
