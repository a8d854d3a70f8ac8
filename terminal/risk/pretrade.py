"""Pre-trade checks: whose turn it is, the hard limits, the soft ones and approval."""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.negotiations.checks import claim_of, why_not_now
from terminal.book.records import Proposal, Requested
from terminal.book.state import Order
from terminal.model.causes import DenyReason
from terminal.model.numbers import MONEY, show_money
from terminal.model.terms import Party
from terminal.profile import Limits, Profile
from terminal.risk.candidate import Candidate, RiskContext
from terminal.risk.checker import RiskChecker
from terminal.risk.guards import guard_breaches, market_line
from terminal.risk.public_quotes import mismatch, quote_questions
from terminal.risk.unchecked import unchecked
from terminal.text import Message, say

EVERY_LIMIT = "*"
_BATCH = 50
# The messages of these hold figures of every account's.
DESK_WIDE = (
    DenyReason.MAX_DAY_AMOUNT, DenyReason.MAX_COUNTERPARTY_AMOUNT, DenyReason.SELF_CROSS,
    DenyReason.MAX_DV01,
)  # fmt: skip


class Trader(NamedTuple):
    """A desk's user, whose limits hold besides the desk's."""

    name: str
    accounts: list[str] | None
    limits: Limits
    approval_above: int | None


class RiskVerdict(NamedTuple):
    refusal: Message | None
    questions: list[Message]  # the soft limits that it passes
    unchecked: list[Message]
    waits: Message | None = None  # why it needs approval
    market: Message | None = None  # for its confirmation
    market_price: int = 0  # for its record
    reduces_risk: bool = False  # so that no halt stops it
    quoter: Party | None = None  # whom the feed names, for its record

    def stops(self, accepted: Collection[str]) -> Message | None:
        """Why it may not go, if so. `accepted` has the codes of the questions answered with yes."""
        if self.refusal or EVERY_LIMIT in accepted:
            return self.refusal
        unanswered = (each for each in self.questions if each.code not in accepted)
        return next((DenyReason.SOFT_LIMIT.say(limit=each) for each in unanswered), None)


def verdicts(
    book: Book,
    profile: Profile,
    context: RiskContext,
    drafts: list[Requested],
    without: Collection[Order] = (),
    trader: Trader | None = None,
    *,
    explains: bool = True,
) -> Iterator[RiskVerdict]:
    """Each request's verdict, with those before it counted as sent, and `without` as not.

    Unless it `explains`, it leaves out what decides nothing: the market, and what is unchecked.
    """
    desk, claimed = RiskChecker(book, context, without=without), set[str]()
    accounts = trader.accounts if trader else None
    own = RiskChecker(book, context, accounts, without, trader.name) if trader else None

    def told(messages: Iterable[Message]) -> list[Message]:
        """A trader who is limited to some accounts learns which limit, and none of its figures."""
        if accounts is None:
            return list(messages)
        return [withheld(each.code) if each.code in DESK_WIDE else each for each in messages]

    def out_of_turn(deal: Proposal) -> Message | None:
        if (name := claim_of(deal)) and name in claimed:
            return DenyReason.TWICE.say(id=name)
        claimed.add(name)
        return why_not_now(book, deal, next(iter(without), None))

    for candidate in _candidates(drafts, book, context):
        entry = candidate.entry
        refusal = (out_of_turn(entry.deal) or mismatch(candidate)) if entry.deal else None
        refusal = refusal or next(iter(told(desk.breaches(candidate, profile.limits))), None)
        if own and trader and not refusal:
            for breach in own.breaches(candidate, trader.limits)[:1]:
                cause = told([breach])[0] if breach.code == DenyReason.SELF_CROSS else breach
                refusal = DenyReason.TRADER_LIMIT.say(name=trader.name, cause=cause)
        questions = []
        if not refusal:
            questions = told(desk.breaches(candidate, profile.questioning_limits))
            questions += guard_breaches(candidate, profile.soft_limits)
            questions += quote_questions(candidate)
            if profile.limits.check_pool or profile.soft_limits.check_pool:
                questions += desk.pool.questions(candidate)
            if entry.deal and (profile.limits.check_cash or profile.soft_limits.check_cash):
                questions += desk.short_payment(candidate)
        notes = chain(unchecked(candidate, accounts), desk.pool.unchecked(candidate))
        yield RiskVerdict(
            refusal,
            questions,
            unchecked=list(notes) if explains else [],
            waits=_why_wait(candidate, trader.approval_above) if trader else None,
            market=market_line(candidate) if explains else None,
            market_price=candidate.request.market_price,
            reduces_risk=candidate.valuation.reduces_risk,
            quoter=candidate.announced.party if candidate.announced else None,
        )
        if entry is not drafts[-1]:
            desk.count(candidate)
            if own:
                own.count(candidate)


def _candidates(drafts: list[Requested], book: Book, context: RiskContext) -> Iterator[Candidate]:
    """Valued in batches, which is measurably faster than valuing and checking by turns."""
    for start in range(0, len(drafts), _BATCH):
        yield from [Candidate.of(entry, book, context) for entry in drafts[start : start + _BATCH]]


def withheld(code: str) -> Message:
    """A reason without its figures."""
    return Message(f"withheld.{code}", cause=code)


def _why_wait(candidate: Candidate, above: int | None) -> Message | None:
    whole = candidate.whole
    if above is None or whole.reduces_risk:
        return None
    if whole.amount is None:
        return say("approval.unpriced.approval")
    if whole.amount > above * MONEY:
        return say("approval.above.approval", amount=show_money(whole.amount), limit=f"{above:,}")
    return None
