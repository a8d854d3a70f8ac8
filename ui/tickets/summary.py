"""A request in words, for the send button and the confirmation."""

from datetime import timedelta
from decimal import Decimal

from PySide6.QtWidgets import QWidget

from terminal.business.catalogue import CORE_INPUTS, Input
from terminal.business.instruction import Instruction, Row
from terminal.client.tickets import figures, typed
from terminal.client.tickets.deals import deal_notes
from terminal.client.tickets.draft import TicketDraft
from terminal.model.algo import AlgoKind
from terminal.model.money import Currency, Money
from terminal.model.numbers import PRICE, QUANTITY, show
from ui.widgets import deal_words, wording
from ui.widgets.deal_words import Fact
from ui.widgets.dialogs import Question
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr

UNFINISHED = "—"  # in place of a figure, until enough has been typed


def figure_facts(found: list[figures.Figure]) -> list[Fact]:
    return [(tr(figure.title), _figure_text(figure)) for figure in found]


def _figure_text(figure: figures.Figure) -> str:
    match figure.value:
        case None:
            return UNFINISHED
        case figures.NetCash(amount, currency):
            money = wording.currency_text(abs(amount), currency)
            return tr("amounts.receive" if amount > 0 else "amounts.pay", money=money)
        case Money(amount, Currency.CNY):
            return wording.money_text(amount)
        case Money(amount, currency):
            return wording.currency_text(amount, currency)
        case Decimal() as per_hundred:
            return f"{per_hundred:.8f}"
        case message:
            return local(message)


def price_text(instruction: Instruction) -> str:
    if instruction.price is None:
        return ""
    unit = "%" if instruction.business.is_priced_by_rate else ""
    return typed.price_text(instruction.price, instruction.kind) + unit


def size_text(instruction: Instruction) -> str:
    if size := instruction.size:
        return wording.named_size(size * QUANTITY, instruction.kind.unit, instruction.side)
    return wording.cash_text(instruction.flags)


def terms(instruction: Instruction) -> str:
    order_type, price = instruction.order_type, price_text(instruction)
    at_market = order_type is not None and order_type.price != "limit"
    priced = tr("ticket.at_market") if at_market else price and f"@ {price}"
    return " ".join(filter(None, (size_text(instruction), priced)))


def short(instruction: Instruction) -> str:
    if instruction.terms:
        return wording.deal_sentence(instruction.business, instruction.terms, instruction.kind.unit)
    order = f"{wording.side_text(instruction.side)} {terms(instruction)}".strip()
    count = len(instruction.child_sizes)
    return tr("slicing.button", order=order, count=count) if count else order


def sentence(instruction: Instruction, hub: Hub) -> str:
    if instruction.terms:
        said = deal_words.headline(hub, instruction.business, instruction.terms)
        if instruction.reply:
            return tr("deals.acting", action=tr(f"inbox.{instruction.reply}"), deal=said)
        return said
    entry = instruction.business.input("security")
    security = "" if entry and entry.choices else instruction.security
    named = hub.with_name(security)
    if not named:
        return f"{local(instruction.business.name)} {terms(instruction)}".strip()
    order = " ".join(f"{wording.side_text(instruction.side)} {named} {terms(instruction)}".split())
    count = len(instruction.child_sizes)
    return tr("slicing.question", order=order, count=count) if count else order


def size_facts(instruction: Instruction, hub: Hub) -> list[Fact]:
    lots = figures.lots(instruction, hub)
    if lots is None:
        return []
    on_wire = tr(f"lots.{instruction.business.platform.exchange}", lots=f"{lots:,}")
    title = tr("ticket.principal" if instruction.business.amount == "principal" else "ticket.face")
    return [(title, tr("ticket.face_in_full", face=f"{instruction.size:,}", lots=on_wire))]


def _slicing_facts(instruction: Instruction) -> list[Fact]:
    if (algo := instruction.algo) is None:
        return []
    sizes = instruction.child_sizes
    first, last = (
        wording.named_size(size, instruction.kind.unit, instruction.side)
        for size in (sizes[0], sizes[-1])
    )
    how = tr("slicing.how_iceberg", size=first)
    if algo.kind is AlgoKind.TWAP:
        span = timedelta(seconds=(len(sizes) - 1) * algo.every_ms // 1000)
        how = tr("slicing.how_twap", size=first, every=show(algo.every_ms, 3), span=span)
    return [(tr("slicing.title"), how), *[(tr("slicing.last"), last)] * (last != first)]


def _whose(instruction: Instruction) -> list[Fact]:
    business, account = instruction.business, instruction.account
    return [
        (tr("column.business"), wording.business_title(business)),
        (tr("column.account"), f"{account.id} · {account.number}"),
    ]


def deal_question(parent: QWidget, instruction: Instruction, hub: Hub) -> Question:
    business, reply = instruction.business, instruction.reply
    assert instruction.terms is not None
    return Question(
        parent,
        sentence(instruction, hub),
        f"{tr(f'inbox.{reply}')}  Enter" if reply else tr("deals.send"),
        environment=hub.profile.environment,
        tone="other" if reply == "decline" else wording.side_tone(instruction.side),
        facts=figure_facts(figures.cash_today(instruction, hub))
        + _whose(instruction)
        + deal_words.facts(hub, business, instruction.terms)
        + figure_facts(figures.accrued_on_deal(instruction, hub)),
        notes=[local(note) for note in deal_notes(instruction)],
        must_be_read=instruction.revision > 1,
    )


def order_question(
    parent: QWidget, instruction: Instruction, draft: TicketDraft, hub: Hub, sums: list[Fact]
) -> Question:
    headline, lines = sentence(instruction, hub), []
    if len(draft.slices) > 1:
        headline = tr("ticket.split_question", order=headline, count=len(draft.slices))
        lines = [sentence(each, hub) for each in draft.slices]
    return Question(
        parent,
        headline,
        tr("dialog.send", side=wording.side_text(instruction.side)),
        environment=hub.profile.environment,
        tone=wording.side_tone(instruction.side),
        facts=facts(instruction, draft.row(), hub) + sums,
        lines=lines,
        notes=[local(caution) for caution in instruction.cautions],
    )


def facts(instruction: Instruction, row: Row, hub: Hub) -> list[Fact]:
    business, found = instruction.business, _whose(instruction) + size_facts(instruction, hub)
    found += _slicing_facts(instruction)
    price = int((instruction.price or 0) * PRICE)
    found += deal_words.bond_facts(hub, instruction.security, instruction.side, price)
    if instruction.order_type:
        found.append((tr("ticket.order_type"), local(instruction.order_type.name)))
        if instruction.order_type.price == "protection":
            found.append((tr("ticket.protection"), price_text(instruction)))
    for entry in business.inputs:
        value = row.get(entry.name)
        if value and (entry.name not in CORE_INPUTS or entry.choices):
            found.append((local(entry.label), _value(entry, value)))
        elif entry.name in ("security", "quantity") and not entry.required and entry.hint:
            shown = row.get(entry.name, row.get("face"))
            if shown is not None and not (instruction.size if entry.name == "quantity" else shown):
                found.append((local(entry.label), tr("ticket.left_blank", hint=entry.hint)))
    return found


def _value(entry: Input, value: str | list[Row]) -> str:
    if isinstance(value, list):
        return "\n".join(
            "   ".join(f"{local(e.label)} {_value(e, row[e.name])}" for e in entry.entries)
            for row in value
        )
    return "••••••" if entry.type == "secret" else local(entry.choices.get(value, value))
