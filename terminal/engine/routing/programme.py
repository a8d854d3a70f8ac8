"""The warning that a command's orders would near a threshold of programme trading."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from terminal.book.fold import Book
from terminal.book.orders.message_counts import PER_SECOND, WARN_PER_DAY, day_warning
from terminal.business.instruction import Instruction
from terminal.model.numbers import QUANTITY
from terminal.text import Message, say


def forecast(book: Book, orders: Iterable[Instruction]) -> list[Message]:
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
        sent = book.message_counts.get(account)
        if (total := count + (sent.total if sent else 0)) >= WARN_PER_DAY:
            warnings.append(day_warning("programme.day_ahead", account, total))
        if (burst := min(at_once[account], sum(rates[account].values()))) >= PER_SECOND:
            warnings.append(
                say("programme.second_ahead", account=account, count=burst, most=PER_SECOND)
            )
    return warnings
