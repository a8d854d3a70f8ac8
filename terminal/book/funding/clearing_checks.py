"""The register of contracts and the carried general repo, against the clearing house's lists."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date

from terminal.book.fold import Book
from terminal.business.catalogue import opened_by
from terminal.model.holdings import ClearedContract, Repo
from terminal.model.numbers import show_money, show_price, show_size
from terminal.model.orders import Side
from terminal.model.terms import Contract
from terminal.refdata import cashflows
from terminal.text import Message, quoted, say, words

RepoKey = tuple[str, str, str, date]  # account, security, side and trade date


def clearing_differences(book: Book) -> list[Message]:
    """As both stood at the last close. Only accounts that the opening files list are compared."""
    found = list(_repo_differences(book))
    for account, listed in book.positions.opening.contracts.items():
        found += _contract_differences(book, account, listed)
    return found


def _contract_differences(
    book: Book, account: str, listed: tuple[ClearedContract, ...]
) -> Iterator[Message]:
    register = book.contracts
    acted_on = {each.terms.contract for each in book.negotiations.values()} | register.closed.keys()
    ours = [
        each
        for each in register.known.values()
        if each.account == account and opened_by(each).family_name == "negotiated-repo"
        if each.trade_date < book.trade_date or each.id in acted_on
        if register.closed.get(each.id) != "removed"
    ]
    theirs, pairs = list(listed), list[tuple[Contract, ClearedContract]]()
    # The clearing house may number a contract in its own way.
    for is_same in (_has_number, _has_terms):
        for cleared in theirs[:]:
            if own := next((each for each in ours if is_same(each, cleared)), None):
                ours.remove(own)
                theirs.remove(cleared)
                pairs.append((own, cleared))
    for own, cleared in pairs:
        if own.id not in acted_on:  # else its terms are no longer last night's
            yield from _term_differences(own, cleared)
    for own in ours:
        if own.trade_date < book.trade_date:
            amount = show_money(own.terms.amount, 2)
            yield say("clearing.only_registered", account=account, id=own.id, amount=amount)
    for cleared in theirs:
        yield say(
            "clearing.not_registered", account=account, id=quoted(cleared.number),
            side=_side(cleared.side), amount=show_money(cleared.amount, 2), due=cleared.due,
        )  # fmt: skip


def _has_number(own: Contract, cleared: ClearedContract) -> bool:
    if own.number.lstrip("0") != cleared.number.lstrip("0"):
        return False
    return own.id == own.number or own.trade_date == cleared.trade_date  # SSE's start afresh daily


def _has_terms(own: Contract, cleared: ClearedContract) -> bool:
    terms = own.trade_date, own.terms.side, own.terms.amount, own.terms.price
    return terms == (cleared.trade_date, cleared.side, cleared.amount, cleared.rate)


def _term_differences(own: Contract, cleared: ClearedContract) -> Iterator[Message]:
    terms = own.terms
    due = cleared.due if cleared.due == terms.maturity else own.due
    compared: dict[str, tuple[object, object]] = {
        "side": (_side(terms.side), _side(cleared.side)),
        "amount": (show_money(terms.amount, 2), show_money(cleared.amount, 2)),
        "rate": (show_price(terms.price, 3), show_price(cleared.rate, 3)),
        "due": (due, cleared.due),
    }
    if cleared.security:
        pledged = (
            f"{p.security} {show_size(p.quantity)}" for p in terms.collateral if not p.released
        )
        compared["collateral"] = (
            ", ".join(pledged),
            f"{cleared.security} {show_size(cleared.quantity)}",
        )
    for name, (ours, theirs) in compared.items():
        if ours != theirs:
            term = words(f"clearing_term.{name}")
            yield say("clearing.term_differs", id=own.id, term=term, ours=ours, theirs=theirs)


def _repo_differences(book: Book) -> Iterator[Message]:
    """A first day has no journal to differ from, and each of the demo's days begins anew."""
    listed = book.positions.opening.repos
    if not (book.carried.source and all(c.is_carried for c in book.contracts.known.values())):
        return
    ours = _open(book, (each for each in book.carried.repos if each.account in listed))
    theirs = _open(book, (each for repos in listed.values() for each in repos))
    for key in sorted(ours.keys() | theirs.keys()):
        if ours[key] != theirs[key]:
            account, security, side, traded = key
            yield say(
                "clearing.repo_differs", account=account, security=security, side=_side(side),
                date=traded, ours=show_size(ours[key]), theirs=show_size(theirs[key]),
            )  # fmt: skip


def _open(book: Book, repos: Iterable[Repo]) -> Counter[RepoKey]:
    sizes = Counter[RepoKey]()
    for each in repos:
        maturity = cashflows.repo_dates(book.market, each.trade_date, each.days).maturity
        if each.side in (Side.BORROW, Side.LEND) and maturity >= book.trade_date:
            sizes[each.account, each.security, each.side, each.trade_date] += each.quantity
    return sizes


def _side(side: str) -> tuple[str, str]:
    return words(f"clearing_term.{side}")
