"""The proposals that a STEP gateway lists for us (U026), read as negotiations."""

from msgspec.structs import replace

from terminal.business.catalogue import Business, catalogue
from terminal.model import events, status
from terminal.model.negotiation import NegotiationState
from terminal.model.terms import Terms
from terminal.refdata.traders import old_dealer_of
from terminal.text import quoted, say
from terminal.venues.common.book_view import NegotiationView
from terminal.venues.common.deal_report import DealReport
from terminal.venues.common.decoder import Decoder
from terminal.venues.sse_ezda.terms import END_EARLY, FAMILY, RELEASE, ROLL, SWAP
from terminal.wire.layout import Fields

_PROPOSALS = {"F": FAMILY, "X": ROLL, "C": RELEASE, "H": SWAP, "Z": END_EARLY}
_DELETED = "2"


class ProposalDecoder:
    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._contracts = decoder, decoder.book.contracts
        self._passed_over: set[str] = set()
        self._offers: dict[str, NegotiationView] = {}  # by QuoteRefID, as the next is
        self._listed: dict[str, tuple[Fields, Fields]] = {}  # its record, and the query

    def read(self, page: list[Fields], query: Fields, time: int) -> None:
        """Of a proposal that a page lists twice the last counts, so a rereading revises none."""
        latest = {r["QuoteRefID"]: r for r in page if r["MDUpdateAction"] != _DELETED}
        for record in page:
            if record["MDUpdateAction"] == _DELETED:
                self._deleted(self._offers.get(record["QuoteRefID"]), time)
            else:
                self._proposed(latest[record["QuoteRefID"]], query, time)

    def complete(self, time: int) -> None:
        """A proposal can be read before the contract that it acts on is listed."""
        for name, offer in self._offers.items():
            held = self._contracts.get(offer.terms.contract)
            if held and offer.state == NegotiationState.OUR_TURN:
                terms, wire = self._turned(offer.business, *self._listed[name])
                if (terms, wire, held.account) != (offer.terms, offer.wire, offer.account):
                    self._decoder.emit(events.Revised(offer.id, time, terms, wire, is_ours=True))

    def _proposed(self, record: Fields, query: Fields, time: int) -> None:
        decoder, name = self._decoder, record["QuoteRefID"]
        if (business_id := _PROPOSALS.get(record["ProposalType"])) is None:
            if name not in self._passed_over:
                self._passed_over.add(name)
                kind = quoted(f"U026 {record['ProposalType']}")
                decoder.announce(say("book.not_booked", type=kind))
            return
        if name in self._listed and self._listed[name][0] == record:
            return
        self._listed[name], business = (record, query), catalogue().businesses[business_id]
        terms, wire = self._turned(business, record, query)
        if name in self._offers:
            decoder.emit(events.Revised(self._offers[name].id, time, terms, wire))
        else:
            report = DealReport(decoder, wire)
            report.time = time  # only executions bear one
            self._offers[name] = report.offer(name, business, terms)

    def _turned(self, business: Business, record: Fields, query: Fields) -> tuple[Terms, Fields]:
        """The record shows the proposer's side."""
        wire = record | {
            "Side": "1" if record["Side"] == "2" else "2",
            "CounterpartyDealer": self._their_dealer(record, query),
            "CounterpartyDealerName": record["DealerName"],
            "CounterpartyAccountName": record["AccountName"],
            "Account": "",
        }
        terms = self._decoder.terms(business, wire)
        held = self._contracts.known.get(terms.contract)
        if held and business.deal and not business.deal.proposers:  # either side may have begun it
            terms = replace(terms, side=held.terms.side)
        return terms, wire

    def _their_dealer(self, record: Fields, query: Fields) -> str:
        """1.93 names only their trader, though an answer must name their dealer too.

        A trader's code holds the dealer's. One of another form tells nothing.
        """
        trader: str = record["CounterpartyTrader"]
        for stated in (record["CounterpartyDealer"], record["Dealer"]):
            if stated not in ("", query["Dealer"]):
                return str(stated)
        if dealer := old_dealer_of(trader):
            return dealer
        for contract in self._contracts.known.values():
            party = contract.terms.counterparty
            if contract.business == FAMILY and party.trader == trader and party.dealer:
                return party.dealer
        return str(record["CounterpartyDealer"])

    def _deleted(self, offer: NegotiationView | None, time: int) -> None:
        """It leaves the list whether it was accepted, declined or withdrawn."""
        if offer is None or offer.ended:
            return
        order = offer.acting
        if order and order.group.side == "decline":
            self._decoder.emit(events.Accepted(order.key, time))
        elif order is None or order.phase in status.UNANSWERED:
            self._decoder.emit(events.Delisted(offer.id, time))
