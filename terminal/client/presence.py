"""What a user knows of the desk besides its book: who is there, and what went unanswered."""

from datetime import datetime
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.reports import traders
from terminal.book.state import Order, OrderGroup
from terminal.desk.envelopes import DeskUser
from terminal.desk.roles import own_key
from terminal.engine.entitlements import may_touch
from terminal.engine.ipc import messages
from terminal.model.numbers import MONEY
from terminal.model.status import Outcome
from terminal.profile import Limits, Role
from terminal.risk.usage import LimitUsage
from terminal.text import Message, say


class Person(NamedTuple):
    """A desk's user, and what they have done today."""

    member: DeskUser
    day: traders.TraderDay | None  # None for a viewer

    @property
    def usage(self) -> LimitUsage:
        most = self.member.limits.max_day_amount
        hard = None if most is None or self.day is None else most * MONEY
        return LimitUsage("max_day_amount", "", self.day.used if self.day else 0, None, hard)


class DeskView:
    def __init__(self, name: str) -> None:
        self.name = name
        self.members: list[DeskUser] = []
        self.limits = Limits(), Limits()  # the whole desk's, hard and soft
        self.heard_at: datetime | None = None  # by the business clock
        self.unanswered: list[str] = []  # the keys of requests that may or may not have left

    @property
    def me(self) -> DeskUser | None:
        return next((member for member in self.members if member.name == self.name), None)

    @property
    def role(self) -> Role:
        return self.me.role if self.me else Role.VIEWER

    @property
    def halted_by(self) -> str:
        return self.me.halted_by if self.me else ""

    @property
    def may_lift(self) -> bool:
        """The halt that it is under, be that its own or the whole desk's."""
        return self.halted_by == self.name if self.halted_by else self.role == Role.SUPERVISOR

    def may_touch(self, order: Order) -> bool:
        """Cancel, amend or resend it."""
        return may_touch(self.role, self.name, order)

    def may_decide(self, order: Order) -> bool:
        """Approve or refuse it. Nobody decides on their own."""
        return self.role == Role.SUPERVISOR and order.group.trader != self.name

    def concerns(self, group: OrderGroup) -> bool:
        """A trader is not alerted to what becomes of a colleague's orders."""
        return self.role != Role.TRADER or group.trader in ("", self.name)

    def people(self, book: Book) -> list[Person]:
        days = traders.days(book)
        return [Person(m, None if m.role == Role.VIEWER else days[m.name]) for m in self.members]

    def doubt(self, command: messages.Command) -> None:
        if (key := getattr(command, "key", "")) and key not in self.unanswered:
            self.unanswered.append(key)

    def settle(self, book: Book) -> Message | None:
        """For a book that has caught up in a new session, when the old one can do no more."""
        if not self.unanswered:
            return None
        keys = {own_key(self.name, key) for key in self.unanswered}
        left = [
            key.partition("/")[0]
            for key, request in book.by_key.items()
            if key.partition("/")[0] in keys and request.outcome != Outcome.DENIED
        ]
        self.unanswered = []
        if not left:
            return say("desk.never_arrived")
        return say("desk.had_arrived", count=len(left), lost=len(keys - set(left)))
