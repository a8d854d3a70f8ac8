"""The columns and sentences of what falls due."""

from datetime import date

from terminal.book.fold import Book
from terminal.book.funding.maturities import Maturity, cash_flows
from terminal.business.catalogue import catalogue
from terminal.business.labels import business_words
from terminal.files.imports.address_book import name_of
from terminal.model.orders import Side
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.widgets import wording
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr


def due_text(book: Book, due: date) -> str:
    today = book.trade_date
    if due < today:
        return f"⚠ {wording.day_text(due)} {tr('day.overdue')}"
    word = tr("day.today") if due == today else tr("day.tomorrow") if due == book.next_day else ""
    return f"{wording.day_text(due) if due.year == today.year or word else due} {word}".strip()


def due_sentence(due: list[Maturity]) -> str:
    flows = zip(("day.cash_in", "day.cash_out"), cash_flows(due), strict=True)
    said = [tr(key, amount=wording.money_text(amount)) for key, amount in flows if amount]
    counts = {
        "day.deliveries": sum(bool(each.delivery) for each in due),
        "day.interest_unknown": sum(not each.is_interest_known for each in due),
    }
    said += [tr(key, count=count) for key, count in counts.items() if count]
    return tr("day.comma").join(said) or tr("day.nothing_due")


def securities_due(hub: Hub, each: Maturity) -> str:
    """What changes hands, or else what a borrower's repayment frees."""

    def sized(security: str, quantity: int) -> str:
        size = wording.size_text(abs(quantity), each.unit)
        return f"{hub.name_of(security) or security} {size}"

    if each.delivery:
        key = "day.get_back" if each.delivery > 0 else "day.give_back"
        return tr(key, what=sized(each.security, each.delivery))
    freed = [sized(pledge.security, pledge.quantity) for pledge in each.collateral]
    is_ours = freed and each.side == Side.BORROW
    return tr("day.freed", what=tr("deals.comma").join(freed)) if is_ours else ""


def due_with(hub: Hub, each: Maturity) -> str:
    """The counterparty, or the general repo."""
    if each.contract:
        exchange = catalogue().businesses[each.opened_by].platform.exchange
        return name_of(hub.parties, exchange, each.party, hub.master.traders) or each.counterparty
    return hub.with_name(each.security)


def due_columns(hub: Hub) -> list[Column[Maturity]]:
    def in_words(due: date) -> str:
        return due_text(hub.book, due)

    def urgency(each: Maturity) -> str:
        today, tomorrow = hub.book.trade_date, hub.book.next_day
        tones = {today: "warning", tomorrow: "accent"}
        return "danger" if each.due < today else tones.get(each.due, "text")

    return [
        col.day(tr("heading.due"), tr("day.widest_due"), lambda m: m.due, in_words, urgency),
        col.side(tr("column.side"), tr("contracts.sample_side"), lambda m: m.side),
        Column(tr("day.repo_with"), "204001.SH GC001 00", lambda m: due_with(hub, m)),
        col.cash_flow(tr("heading.maturities.cash"), lambda m: m.known_cash),
        Column(
            tr("day.securities_due"), tr("day.widest_securities"), lambda m: securities_due(hub, m)
        ),
        col.money(tr("heading.principal"), lambda m: m.principal or None),
        col.number(tr("day.rate"), "00.000", lambda m: m.rate or None, col.PRICE),
        col.money(tr("day.interest"), lambda m: m.known_interest, sample="1,000,000.00"),
        col.named("business", lambda m: local(business_words(m.business)), "muted"),
        col.account(lambda m: m.account),
        Column(tr("heading.contract"), "", lambda m: m.contract or tr("day.by_itself"), "muted"),
    ]
