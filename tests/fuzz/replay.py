"""The book is one pure fold: whatever is asked of it between records, it ends as a replay does."""

from terminal.book import records
from terminal.desk.account_journal import AccountJournal
from terminal.engine.scope import AccountScope
from terminal.refdata.master import SecurityMaster
from tests.fuzz.busy_day import PROFILE, UNLISTED, BusyDay, samples
from tests.fuzz.checks import Reader, same

COMPARED = 0.25  # of the records with a replay, besides the last


def asked_between_records(random, folder):
    """One book is asked everything after every record, and another a little now and then."""
    day = BusyDay(random)
    files = random.choice((None, SecurityMaster(PROFILE.market, samples()[0])))
    eager, idle = (Reader(PROFILE, master=files) for _ in range(2))
    for record in day.journal:
        eager.book.apply(record)
        idle.book.apply(record)
        shown, asked = eager.shown(day.probes), idle.questions(day.probes)
        some = {name: asked[name]() for name in random.sample(list(asked), random.randrange(3))}
        same(some, shown, f"at {record.kind} {record.sequence}, a book that is always asked")
        if random.random() < COMPARED or record is day.journal[-1]:
            fresh = Reader(PROFILE, day.journal[: record.sequence], master=files)
            same(shown, fresh.shown(day.probes), f"at {record.kind} {record.sequence}, a replay")


def limited_user(random, folder):
    """Their book, asked as it goes, is the server's for their accounts."""
    day, own = BusyDay(random), random.sample(PROFILE.accounts, random.choice((1, 2)))
    names = [each.id for each in own]
    pbus = frozenset("20001" if each.exchange == "SSE" else "000100" for each in own)
    server, user, reports = Reader(PROFILE), Reader(PROFILE), []
    server.book.observer = lambda *report: reports.append(report)
    journal = AccountJournal(AccountScope("li", tuple(own), pbus), server.book)
    for record in day.journal:
        reports.clear()
        server.book.apply(record)
        if isinstance(entry := records.unpack(record), records.Reported):
            entry = records.Frames(entry.gateway, entry.platform, "", b"")  # as a journal has it
        journal.take(record, entry, reports)
        for each in journal.records[user.book.sequence :]:
            user.book.apply(each)
        others = {each.security for each in server.book.groups if each.account not in names}
        if others & set(UNLISTED.values()):  # its kind then follows an order that is withheld
            return
        shown, wanted = (each.shown(accounts=names) for each in (user, server))
        del shown["negotiations"]  # one that names no account is shown to all who could answer
        if _orders_what_others_hold(server.book, names):
            del shown["usage"]
        same(shown, wanted, f"for {names} at {record.kind} {record.sequence}, the server")


def _orders_what_others_hold(book, names):
    """Its mark is withheld, so their DV01 and leverage take the order at the files' price."""
    held = {security for account, security in book.costs.held() if account in names}
    marked = {*book.marks.market, *(security for security, _ in book.marks.vendor)} - held
    ordered = (key for key, size in book.positions.totals.on_order.items() if size)
    return any(account in names and security in marked for account, security, _ in ordered)
