"""The confirmation dialog as the client's `Confirm`, with the check's findings shown in it."""

from collections import Counter
from collections.abc import Awaitable, Callable

from shiboken6 import isValid

from terminal.client import Confirm, Consent, EngineError, Findings, Receipt, Review
from terminal.text import InputError
from ui.widgets.dialogs import MOST_LINES, Question, ask
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr

MOST_CAUSES = 6
Failure = (EngineError, InputError)


def cause_of(error: EngineError | InputError) -> str:
    return local(error.message if isinstance(error, EngineError) else error.problems[0].message)


async def send_confirmed(
    hub: Hub,
    question: Question,
    send: Callable[[Confirm], Awaitable[list[Receipt]]],
    *,
    on_checked: Callable[[Review], object] = lambda _: None,
    on_agreed: Callable[[Review], object] = lambda _: None,
) -> list[Receipt]:
    """Run `send` with the question as its `Confirm`. Gives no receipts unless the trader agrees.

    A denial, or a check that fails, is shown in place of the question. A `Failure` after the
    trader has agreed is raised.
    """
    is_checked = False

    async def confirm(review: Review) -> Consent:
        nonlocal is_checked
        is_checked = True
        on_checked(review)
        if not (_still_stands(hub, question) and await _put(hub, question, review)):
            return Consent.NO
        on_agreed(review)
        return Consent.YES

    if not isValid(question):  # its dialog was closed before this task began
        _tell_not_sent(hub, question)
        return []
    question.listen()
    try:
        return await send(confirm)
    except Failure as error:
        if is_checked:
            raise
        if _still_stands(hub, question):
            await _refuse(question, [cause_of(error)])
        return []


def _still_stands(hub: Hub, question: Question) -> bool:
    """False if the trader typed on, or the window was rebuilt, while the check ran."""
    if not isValid(question):  # it went with its owner
        _tell_not_sent(hub, question)
        return False
    question.stop_listening()
    if question.is_withdrawn:
        _tell_not_sent(hub, question)
        question.deleteLater()
    return not question.is_withdrawn


def _tell_not_sent(hub: Hub, question: Question) -> None:
    """It names the order, since the words may still show when the next one has been sent."""
    hub.told.emit(tr("typing.interrupted_order", order=question.subject), True)


async def _put(hub: Hub, question: Question, review: Review) -> bool:
    rows = len({receipt.row for receipt in review.receipts})
    if review.denials:
        await _refuse(question, _by_kind(review.denials, rows))
        return False
    notes = [tr("team.will_wait", cause=cause) for cause in _by_kind(review.approvals, rows)]
    notes += _warnings(review.warnings, rows)
    shown, counted = review.markets[:MOST_LINES], review.markets[MOST_LINES:]
    markets = _by_row(shown, rows) + [""] * len(counted)
    question.warn(_by_kind(review.soft_limits, rows), notes, markets)
    is_agreed = await ask(question)
    if question.is_withdrawn:
        _tell_not_sent(hub, question)
    return is_agreed


def _warnings(warnings: Findings, rows: int) -> list[str]:
    """Rows that share a warning have it once."""
    distinct = {(each.key, *each.args.values()): each for _, each in warnings}
    texts = list(dict.fromkeys(map(local, distinct.values())))
    return texts if len(texts) <= MOST_CAUSES else _by_kind(warnings, rows)


def _by_row(causes: Findings, rows: int) -> list[str]:
    """The slices of one row say the same, which is shown once."""
    texts = (
        local(cause) if rows == 1 else tr("sending.row", row=number, cause=cause)
        for number, cause in causes
    )
    return list(dict.fromkeys(texts))


def _by_kind(causes: Findings, rows: int) -> list[str]:
    """Every kind is shown, however many rows share it."""
    if rows == 1 or len(causes) <= MOST_CAUSES:
        return _by_row(causes, rows)
    counts = Counter(cause.code for _, cause in causes)
    firsts = {cause.code: (number, cause) for number, cause in reversed(causes)}
    return [
        tr(
            "sending.rows" if counts[code] > 1 else "sending.row",
            row=number, cause=cause, more=f"{counts[code] - 1:,}",
        )
        for code, (number, cause) in sorted(firsts.items(), key=lambda item: item[1][0])
    ]  # fmt: skip


async def _refuse(question: Question, causes: list[str]) -> None:
    owner = question.parentWidget()
    refusal = Question(owner, tr("sending.refused"), facts=[(tr("sending.what"), question.subject)])
    refusal.show_refusals(causes)
    question.deleteLater()
    await ask(refusal)
