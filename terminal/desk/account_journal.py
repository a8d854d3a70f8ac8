"""A day's journal as a user with only some accounts gets it: events in place of raw frames.

It is derived from the journal and never stored on the server. A kind of record that is not named
here reaches no such user.
"""

import time
from collections.abc import Iterable
from datetime import date

from msgspec.structs import replace

from terminal.book import records
from terminal.book.fold import Book
from terminal.book.positions.effects import is_made
from terminal.book.records import Entry, Record, Requested
from terminal.book.state import Negotiation, Order, OrderGroup
from terminal.desk.envelopes import Bookmark
from terminal.desk.redaction import OPENING_SOURCE
from terminal.desk.stream import holds
from terminal.engine.entitlements import Entitlements
from terminal.engine.ipc.status import unquoted
from terminal.engine.scope import AccountScope
from terminal.journal.database import Journal
from terminal.journal.replay import DAMAGE
from terminal.model import events
from terminal.model.cash import EnteredFlow
from terminal.model.causes import LineFault, Milestone, StorageFault
from terminal.model.events import Event
from terminal.model.holdings import Opening
from terminal.model.marks import MarketMark, VendorMark
from terminal.model.negotiation import NegotiationState
from terminal.model.orders import LOAN_SIDES
from terminal.model.terms import Contract, Terms
from terminal.text import say

BATCH_BYTES = 128 * 1024
KEPT_SECONDS = 30
Report = tuple[Event, object]  # an event, and what it acted on


class AccountJournal:
    """One user's records of one day. They are numbered afresh, so that no gap counts the rest."""

    def __init__(self, scope: AccountScope, book: Book) -> None:
        self.records: list[Record] = []
        self._scope, self._book = scope, book  # the whole book, as far as it has been folded
        # What the user has been told of.
        self._pbus = set(scope.pbus)
        self._negotiations: set[str] = set()
        self._contracts: dict[str, str] = {}  # the PBU of each
        self._flows: set[str] = set()
        self._securities: set[str] = set()
        self._marks: dict[object, MarketMark | VendorMark] = {}
        self._undefined: set[str] = set()  # new among them, with this record
        self._pledged: set[str] = set()  # or released: the pool needs their ratios, held or not
        self._lacks_ratios = False
        self._traded: set[OrderGroup] = set()
        self._may_lack_marks = False  # of a new position, which another account had first

    def batch(self, after: int, size: int = BATCH_BYTES) -> list[Record]:
        end = after
        while end < len(self.records) and size > 0:
            end, size = end + 1, size - len(self.records[end].payload)
        return self.records[after:end]

    def take(self, record: Record, entry: Entry | None, reports: list[Report]) -> None:
        """Add the user's part of a record that the whole book has just folded."""
        if (own := self._own_part(entry, reports)) is None:
            return
        # The journal defines a security when anybody first trades it, which is not for all to know.
        defined = list(filter(None, map(self._book.master.get, sorted(self._undefined))))
        self._undefined.clear()
        first: list[Entry] = [records.SecurityDefinitions(defined)] if defined else []
        if self._lacks_ratios:
            opening = self._opening(self._book.positions.opening)
            first.append(records.OpeningBalances(OPENING_SOURCE, opening))
        marks = self._own_marks() if self._may_lack_marks else None
        for each in filter(None, (*first, own, marks)):
            sequence = len(self.records) + 1
            self.records.append(records.pack(each, sequence, record.time, record.actor))

    def _own_part(self, entry: Entry | None, reports: list[Report]) -> Entry | None:
        scope = self._scope
        match entry:
            case records.Frames() | records.Answer():
                own = [each for report in reports if (each := self._own_event(*report))]
                return records.Reported(entry.gateway, entry.platform, own) if own else None
            case Requested() if self._sees(entry.id):
                return self._request(entry)
            case records.Denied() | records.Held() if self._sees(entry.request.id):
                reason = scope.told(entry.reason, entry.request.trader)
                return replace(entry, request=self._request(entry.request), reason=reason)
            case records.ParentStarted() if self._sees(entry.request.id):
                return replace(entry, request=self._request(entry.request))
            case records.ParentChanged() | records.Dropped() if self._sees(entry.id):
                trader = self._book.requests[entry.id].entry.trader
                return replace(entry, reason=entry.reason and scope.told(entry.reason, trader))
            case (
                records.Approved() | records.Resent() | records.WrittenOff() | records.AckLatency()
            ):
                return entry if self._sees(entry.id) else None
            case records.MarkedUnknown() if ids := list(filter(self._sees, entry.ids)):
                return replace(entry, ids=ids)
            case records.Opened():
                return replace(entry, accounts=[a for a in entry.accounts if scope.covers(a.id)])
            case records.OpeningBalances():
                return records.OpeningBalances(OPENING_SOURCE, self._opening(entry.opening))
            case records.SecurityDefinitions():
                known = [each for each in entry.securities if each.security in self._securities]
                is_news = known or entry.reject_codes or entry.exchange_rates
                return replace(entry, securities=known) if is_news else None
            case records.ContractsCarried() | records.ClosingSnapshot():
                repos = [each for each in entry.repos if scope.covers(each.account)]
                unknown = [each for each in entry.unknown_repos if scope.covers(each.account)]
                self._meet(each.security for each in (*repos, *unknown))
                if isinstance(entry, records.ContractsCarried):  # less its count of records
                    entry = replace(entry, source=entry.source.partition(" ")[0])
                return replace(
                    entry,
                    contracts=self._own_contracts(entry.contracts),
                    repos=repos,
                    unknown_repos=unknown,
                    costs=[each for each in entry.costs if scope.covers(each.account)],
                    valuations=[],  # they follow with the first marks, for what is held
                    cash=[each for each in entry.cash if scope.covers(each.account)],
                    flows=self._own_flows(entry.flows),
                    pool=[each for each in entry.pool if scope.covers(each.account)],
                )
            case records.PoolTransferred() if scope.covers(entry.transfer.account):
                self._meet([entry.transfer.security])
                self._meet_pledge(entry.transfer.security)
                return entry
            case records.FlowsEntered():
                flows = self._own_flows(entry.added)
                removed = [name for name in entry.removed if name in self._flows]
                return records.FlowsEntered(flows, removed) if flows or removed else None
            case records.ContractsRegistered():
                moved = [each.id for each in entry.added if not scope.covers(each.account)]
                removed = [name for name in (*entry.removed, *moved) if name in self._contracts]
                added = self._own_contracts(entry.added)
                change = replace(entry, added=added, removed=removed)
                return change if added or removed or entry.checked else None
            case records.ContractListing():
                own_pbus = set(self._contracts.values())
                return replace(
                    entry,
                    contracts=[name for name in entry.contracts if name in self._contracts],
                    other_pbus=[pbu for pbu in entry.other_pbus if pbu in own_pbus],
                )
            case records.Marked():
                return self._own_marks()
            case records.StreamReplaced() if entry.pbu in self._pbus:
                return entry
            case records.Halted() if entry.trader in ("", scope.user):
                return entry
            case records.Noted() if entry.message.code in (*LineFault, Milestone.READY):
                return replace(entry, message=unquoted(entry.message))
        return None

    def _own_event(self, event: Event, about: object) -> Event | None:
        scope, negotiation = self._scope, None
        match about:
            case Contract():
                return event if self._own_contracts([about]) else None
            case Order() if scope.sees(about):
                self._meet_order(about)
                return event
            case Order():
                negotiation = about.negotiation
            case OrderGroup():
                return event if scope.covers(about.account) else None
            case Negotiation() if scope.sees_negotiation(about):
                self._negotiations.add(about.id)
                self._meet(_securities_in(about.terms))
                # Only a decoder needs the other names, which may be a colleague's requests'.
                return None if isinstance(event, events.Aliased) else event
            case Negotiation():
                negotiation = about
        if isinstance(event, events.StreamEnded):
            if event.stream[0] in self._pbus:
                return event
            return replace(event, stream=("", 0)) if event.finished else None
        is_known = negotiation is not None and negotiation.id in self._negotiations
        if negotiation and is_known and not scope.sees_negotiation(negotiation):
            self._negotiations.remove(negotiation.id)  # a colleague has answered it
            at, state = getattr(event, "time", 0), NegotiationState.WITHDRAWN
            return events.NegotiationEnded(negotiation.id, at, state, say("desk.taken"))
        return None

    def _sees(self, request_id: str) -> bool:
        request = self._book.requests.get(request_id)
        return request is not None and self._scope.sees(request.order)

    def _request(self, entry: Requested) -> Requested:
        self._meet_order(self._book.requests[entry.id].order)
        overridden = tuple(self._scope.told(each, entry.trader) for each in entry.overridden)
        basket = entry.basket if entry.trader == self._scope.user else None
        return replace(entry, overridden=overridden, basket=basket)

    def _opening(self, opening: Opening) -> Opening:
        covers, self._may_lack_marks = self._scope.covers, True
        holdings = tuple(each for each in opening.holdings if covers(each.account))
        self._meet(held := {each.security for each in holdings})
        held, ratios, self._lacks_ratios = held | self._pledged, self._book.positions.ratios, False
        cash = {account: yuan for account, yuan in opening.cash.items() if covers(account)}
        foreign = {
            account: sums for account, sums in opening.foreign_cash.items() if covers(account)
        }
        return Opening(
            holdings, cash, foreign,
            standard_bonds={name: n for name, n in opening.standard_bonds.items() if covers(name)},
            repos={name: repos for name, repos in opening.repos.items() if covers(name)},
            contracts={name: own for name, own in opening.contracts.items() if covers(name)},
            unstocked=tuple(filter(covers, opening.unstocked)),
            holdings_withheld=bool(opening.holdings and not holdings),
            # Which bonds have a ratio here may tell what other accounts hold.
            ratios={name: r for name, r in ratios.items() if name in held},
            next_ratios={name: r for name, r in opening.next_ratios.items() if name in held},
        )  # fmt: skip

    def _own_marks(self) -> records.Marked | None:
        """Of the user's own positions. That any other security has a mark tells who holds it."""
        marks, covers, self._may_lack_marks = self._book.marks, self._scope.covers, False
        held = {security for account, security in self._book.costs.held() if covers(account)}
        market = [m for m in marks.market.values() if m.security in held and self._is_news(m)]
        vendor = [m for m in marks.vendor.values() if m.security in held and self._is_news(m)]
        return records.Marked(market, vendor) if market or vendor else None

    def _is_news(self, mark: MarketMark | VendorMark) -> bool:
        key = mark.security, getattr(mark, "day", None)
        known, self._marks[key] = self._marks.get(key), mark
        return known != mark

    def _own_contracts(self, contracts: list[Contract]) -> list[Contract]:
        own = [each for each in contracts if self._scope.covers(each.account)]
        self._contracts |= {each.id: each.pbu for each in own}
        self._may_lack_marks |= any(each.terms.side in LOAN_SIDES for each in own)
        self._meet(name for each in own for name in _securities_in(each.terms))
        return own

    def _own_flows(self, flows: list[EnteredFlow]) -> list[EnteredFlow]:
        own = [each for each in flows if self._scope.covers(each.account)]
        self._flows.update(each.id for each in own)
        return own

    def _meet_order(self, order: Order) -> None:
        self._pbus.add(order.group.pbu)
        self._meet([order.group.security])
        if order.group not in self._traded and (order.filled or is_made(order)):
            self._traded.add(order.group)
            self._may_lack_marks = True
        if order.group.business and order.group.business.uses_pool:
            self._meet_pledge(order.group.security)
        if (details := order.details) and details.proposed and details.negotiation:
            self._meet(_securities_in(details.proposed.terms))
            known = self._book.contracts.known
            self._own_contracts([known[n] for n in details.negotiation.opened if n in known])

    def _meet_pledge(self, security: str) -> None:
        if security not in self._pledged:
            self._pledged.add(security)
            positions, covers = self._book.positions, self._scope.covers
            opening = positions.opening
            if security in positions.ratios or security in opening.next_ratios:
                held = {each.security for each in opening.holdings if covers(each.account)}
                self._lacks_ratios |= security not in held

    def _meet(self, securities: Iterable[str]) -> None:
        new = set(securities) - self._securities
        self._securities |= new
        self._undefined |= new


def _securities_in(terms: Terms) -> list[str]:
    return [terms.security, *(pledge.security for pledge in terms.collateral)]


class SplitDay:
    """One more fold of a day's journal, from which every limited user's records are taken."""

    def __init__(self, day: date, scopes: list[AccountScope]) -> None:
        self.mark = Bookmark(day)  # the journal's last record that has been folded
        self.read_at = 0.0
        self._book, self._reports = Book(day), list[Report]()
        self._book.observer = lambda event, about: self._reports.append((event, about))
        self.journals = {scope: AccountJournal(scope, self._book) for scope in scopes}

    def advance(self, journal: Journal) -> bool:
        """Fold one batch, so that the engine is not held up. False if there was none."""
        batch = journal.batch(self.mark.sequence, BATCH_BYTES // 8)
        for record in batch:
            self._reports.clear()
            try:
                if (entry := records.unpack(record)) is not None:
                    self._book.enter(entry, record.time, record.actor)
            except DAMAGE as error:  # whose text may quote any account's record
                cause = say("damage.changed", sequence=record.sequence)
                raise journal.error(StorageFault.DAMAGED, cause=cause) from error
            for each in self.journals.values():
                each.take(record, entry, self._reports)
            self.mark = replace(self.mark, sequence=record.sequence, time=record.time)
        return bool(batch)


class SplitDays:
    """The two latest days that limited users have asked for, and any that is being read."""

    def __init__(self, entitlements: Entitlements) -> None:
        self._entitlements = entitlements
        self._days: dict[date, SplitDay] = {}

    def of(self, day: date, journal: Journal, asking: AccountScope) -> SplitDay:
        """It is begun again for a scope that it lacks, or a journal that has been replaced."""
        # A session whose user's accounts have just changed asks with the old ones, until it ends.
        split, scopes = self._days.get(day), [asking, *self._entitlements.limited_scopes]
        is_stale = split and split.mark.sequence and not holds(journal, split.mark)
        if split is None or is_stale or not split.journals.keys() >= set(scopes):
            split = self._days[day] = SplitDay(day, scopes)
        split.read_at = now = time.monotonic()
        for older in sorted(self._days)[:-2]:
            if now - self._days[older].read_at > KEPT_SECONDS:
                del self._days[older]
        return split
