"""Sending with one click: when it may be armed, what it may send, and when it disarms."""

from collections.abc import Callable
from math import ceil, inf

from terminal.business.instruction import Instruction
from terminal.client.ladder.entry import LadderEntry
from terminal.client.ladder.levels import Cell, middle, nearest_row
from terminal.client.market.prices import Condition, condition
from terminal.client.positions.limits import LimitsInForce
from terminal.client.review import Review
from terminal.client.tickets.figures import valued
from terminal.client.tickets.state import ClientState
from terminal.model.numbers import MONEY
from terminal.text import InputError, Message, Problem, refuse, say

DEFAULT_CAP = 2_000_000  # yuan
IDLE_SECONDS = 60
LONGEST_SECONDS = 15 * 60
DOUBLE_CLICK_SECONDS = 0.6


class OneClick:
    """It is armed for one security, account and size. `clock` gives monotonic seconds."""

    def __init__(self, state: ClientState, clock: Callable[[], float]) -> None:
        self._state, self._clock = state, clock
        self._armed: tuple[LadderEntry, str, str, Instruction] | None = None
        self._armed_at = self._used_at = 0.0
        self._pressed: tuple[object, float] = None, -inf
        self._read: set[str] = set()
        self.disarmed_by: Message | None = None

    @property
    def cap(self) -> int:
        """In yuan: the least that any of the user's limits gives."""
        limits = LimitsInForce(self._state.profile, self._state.replica.desk)
        given = (
            each.max_one_click_amount for each in (limits.hard, limits.soft, limits.own) if each
        )
        return min((each for each in given if each is not None), default=DEFAULT_CAP)

    @property
    def seconds_left(self) -> int:
        ends = min(self._used_at + IDLE_SECONDS, self._armed_at + LONGEST_SECONDS)
        return max(0, ceil(ends - self._clock()))

    def is_armed(self) -> bool:
        """It first disarms if there is cause, and nothing but `arm` arms it again."""
        if self._armed:
            entry, account, size, sample = self._armed
            if (entry.account, entry.size) != (account, size):
                self.disarm(say("one_click.changed"))
            elif not self.seconds_left:
                self.disarm(say("one_click.timed_out"))
            elif cause := self._obstacle(sample):
                self.disarm(cause)
        return self._armed is not None

    def arm(self, entry: LadderEntry) -> None:
        """Raises InputError."""
        if not self.cap:
            raise refuse("one_click.off")
        quote = self._state.replica.todays_quote(entry.security)
        if not (price := quote and middle(quote)):
            raise refuse("one_click.not_live")
        sample = entry.order(Cell(True, nearest_row(price, entry.tick))).instruction
        assert sample is not None
        if cause := self._obstacle(sample) or self._above_cap(sample):
            raise InputError(Problem(cause))
        self._armed, self.disarmed_by = (entry, entry.account, entry.size, sample), None
        self._armed_at = self._used_at = self._clock()

    def disarm(self, cause: Message | None = None) -> None:
        if self._armed:
            self._armed, self.disarmed_by = None, cause

    def press(self, target: object) -> bool:
        """Note a click or a key. False for one that repeats the last, as a double click does."""
        now, (last, before) = self._clock(), self._pressed
        self._pressed = target, now
        if not self.is_armed():
            return True
        self._used_at = now
        return target != last or now - before >= DOUBLE_CLICK_SECONDS

    def why_ask(self, instruction: Instruction, review: Review | None = None) -> Message | None:
        """Why it needs a confirmation. Ask again with the review, just before it leaves."""
        if not (self.is_armed() and self._armed):
            return self.disarmed_by or say("one_click.unarmed")
        entry = self._armed[0]
        if (instruction.security, instruction.account.id) != (entry.security, entry.account):
            return say("one_click.changed")
        if review and (found := review.denials or review.soft_limits or review.approvals):
            return found[0][1]
        unread = (n for _, n in (review.warnings if review else ()) if n.text() not in self._read)
        return self._above_cap(instruction) or next(unread, None)

    def note_read(self, review: Review) -> None:
        """A caution that was agreed to in a confirmation stops no later click. A limit does."""
        self._read |= {note.text() for _, note in review.warnings}

    def _obstacle(self, instruction: Instruction) -> Message | None:
        replica = self._state.replica
        if condition(replica, instruction.security) is not Condition.TRADING:
            return replica.obstacle(instruction) or say("one_click.not_live")
        return replica.obstacle(instruction)

    def _above_cap(self, instruction: Instruction) -> Message | None:
        """Face value counts too, so that a low price lets no more of a bond through."""
        amount = valued(instruction, self._state).amount
        face = (instruction.size or 0) if instruction.kind.unit == "face" else 0
        if amount is None or max(amount, face * MONEY) > self.cap * MONEY:
            return say("one_click.above_cap", cap=f"{self.cap:,}")
        return None
