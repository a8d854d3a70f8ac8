"""A STEP gateway's executions, each matched with the negotiation that it concludes."""

from msgspec.structs import replace

from terminal.business.catalogue import Business, catalogue
from terminal.business.contracts import BEGINNINGS, on_bonds
from terminal.model import events, status
from terminal.model.negotiation import NegotiationState
from terminal.model.numbers import MONEY, PRICE, QUANTITY
from terminal.model.orders import Side
from terminal.model.security import SecurityId
from terminal.model.terms import Contract, Terms
from terminal.refdata.calendar import date_number
from terminal.text import quoted, say
from terminal.venues.common.book_view import NegotiationView, OrderView
from terminal.venues.common.deal_report import DealReport
from terminal.venues.common.deals import named_contract
from terminal.venues.common.decoder import Decoder
from terminal.venues.sse_ezda.terms import END_EARLY, FAMILY, RELEASE, REPAY, ROLL, SWAP
from terminal.wire.layout import Fields

_KINDS = {
    "5": FAMILY, "6": REPAY,  # 0.10's OrdType, which tells no roll-over from these
    "619": FAMILY, "613": REPAY, "614": REPAY, "615": ROLL,
    "616": SWAP, "617": END_EARLY, "618": RELEASE,
}  # fmt: skip
_ROLLED_OUT = "614"
_SIDES = {"1": Side.BORROW, "2": Side.LEND}


class ExecutionDecoder:
    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._book, self._contracts = decoder, decoder.book, decoder.book.contracts
        self._seen: set[tuple[str, bool]] = set()  # each connection reads the day from its start
        self._settled: set[str] = set()  # the contracts whose last execution has been read

    def read(self, page: list[Fields]) -> None:
        """A roll-over's new contract goes first: only then is the old one's end no repayment."""
        for record in sorted(page, key=lambda record: _KINDS.get(_kind(record)) == REPAY):
            identity = f"{record['ExecID'].lstrip('0')} {record['Side']} {_kind(record)}"
            is_known = _kind(record) in _KINDS and record["TrdType"] in ("", "08", "8")
            if (identity, is_known) in self._seen:
                continue
            self._seen.add((identity, is_known))
            if is_known:
                self._executed(catalogue().businesses[_KINDS[_kind(record)]], record)
            else:
                kind = quoted(f"U023 {record['TrdType']} {_kind(record)}")
                self._decoder.announce(say("book.not_booked", type=kind))

    def _executed(self, business: Business, record: Fields) -> None:
        decoder, number, name = self._decoder, record["ExecID"], record["ClOrdID"]
        report, told = DealReport(decoder, record), self._told(business, record)
        order = self._book.orders.get(decoder.key("", name)) if name else None
        negotiation = order.negotiation if order else None
        if negotiation is None or not _can_conclude(business, told, negotiation):
            order, negotiation = None, self._offer_behind(business, told)
        if business.id == REPAY:
            self._settled.add((negotiation.terms if negotiation else told).contract)
            if self._is_rolled(told.contract, negotiation, record):
                return  # the record of the new contract ends the old one
        negotiation = negotiation or report.offer(number, business, told)
        key, part = (order or self._order_in(negotiation, report)).key, _part(negotiation, told)
        decoder.emit(events.Agreed(key, report.time, None, part, number, number, is_whole=False))

    def _order_in(self, negotiation: NegotiationView, report: DealReport) -> OrderView:
        sent = (order for order in negotiation.orders[::-1] if order.phase in status.ON_PART_FILL)
        if order := next((each for each in sent if each.group.side != "decline"), None):
            return order
        record, name = report.fields, report.fields["ClOrdID"]
        if not name or self._decoder.key("", name) in self._book.orders:
            name = f"{record['ExecID']}-{record['Side']}"
        named = record["Pbu"] or report.pbu, name
        return report.adopt(named, negotiation.business, negotiation.terms, negotiation)

    def _told(self, business: Business, record: Fields) -> Terms:
        """An execution says little: the rest is in the proposal, or the contract."""
        is_new, reference = business.id in (FAMILY, ROLL), self._book.reference
        fields = {
            "Side": record["Side"], "Price": record["LastPx"], "SecurityID": record["SecurityID"],
            "OrderQty": record["LastQty"], "CounterpartyDealer": record["CounterpartyDealer"],
            "RefOrderID": record["RefOrderID"], "OrigTradeDate": record["OrigTradeDate"],
        }  # fmt: skip
        if record["ApplID"]:  # 1.93 has the ratio in Yield, and the interest in SettlCurrAmt
            rolled = self._contracts.known.get(named_contract(business, fields))
            if rolled and business.id == ROLL and not record["LastQty"]:
                per_lot = reference.master.market.face_per_lot["SSE"] * QUANTITY
                fields["OrderQty"] = rolled.terms.quantity // per_lot
            fields["ContractMultiplier"] = record["Yield"] // 100
            fields["TotalValueTraded"] = fields["OrderQty"] * record["Yield"] // 10 * is_new
            fields["AccruedInterestAmt"] = record["SettlCurrAmt"]
        elif not is_new and (due := self._falling_due(record)):
            fields |= {"RefOrderID": due.number, "OrigTradeDate": date_number(due.trade_date)}
        else:
            fields["TotalValueTraded"] = record["TotalValueTraded"] // 10
        terms = self._decoder.terms(business, fields)
        held = self._contracts.known.get(terms.contract)
        if held and business.id in (REPAY, END_EARLY) and not terms.amount:
            interest = terms.interest or held.terms.interest
            terms = replace(terms, amount=held.terms.amount, interest=interest)
        return replace(terms, start=reference.trade_date) if is_new else terms

    def _falling_due(self, record: Fields) -> Contract | None:
        """0.10 does not say which contract was repaid: take the one that fits best."""
        contracts, reference = self._contracts, self._book.reference
        today, security = reference.trade_date, SecurityId("SSE", record["SecurityID"]).symbol
        face = record["LastQty"] * reference.master.market.face_per_lot["SSE"] * QUANTITY
        fitting = [
            contract
            for contract in contracts.known.values()
            if contract.business == FAMILY
            and contract.id not in self._settled
            and contracts.closed.get(contract.id, "roll") == "roll"
            and (contract.due or today) <= today
            and contract.trade_date < today
            and contract.terms.side == _SIDES.get(record["Side"])
            and security in contract.terms.securities
            and record["CounterpartyDealer"] in ("", contract.terms.counterparty.dealer)
        ]

        def fit(contract: Contract) -> tuple[bool, ...]:
            terms, amount = contract.terms, record["TotalValueTraded"] * MONEY // 1000
            return (
                amount in (terms.amount, terms.repayment),
                terms.quantity == face,
                terms.price == record["LastPx"] * PRICE // 1000,
                contract.id in contracts.closed,  # it was rolled, and this is its end
                contract.due == today,
            )

        return max(fitting, key=fit, default=None)

    def _offer_behind(self, business: Business, told: Terms) -> NegotiationView | None:
        """The proposal that was accepted, here or at another screen of the firm."""
        kinds = (FAMILY, ROLL) if business.id == FAMILY else (business.id,)
        fitting = [
            offer
            for offer in self._book.negotiations[::-1]
            if offer.incoming
            and "QuoteRefID" in offer.wire
            and offer.business.id in kinds
            and offer.ended != NegotiationState.DECLINED
            and _fits(offer, told)
        ]
        # Of two alike, one that is still listed may yet be accepted.
        return max(fitting, key=lambda o: (o.acting is not None, bool(o.ended)), default=None)

    def _is_rolled(
        self, contract: str, negotiation: NegotiationView | None, record: Fields
    ) -> bool:
        if negotiation is not None:
            return negotiation.business.id == ROLL
        return bool(contract) and any(
            roll.ended == NegotiationState.DONE
            or (roll.acting and (roll.incoming or _kind(record) == _ROLLED_OUT))
            for roll in self._book.negotiations
            if roll.business.id == ROLL and roll.terms.contract == contract
        )


def _kind(record: Fields) -> str:
    return str(record["ApplID"] or record["OrdType"])


def _can_conclude(business: Business, told: Terms, negotiation: NegotiationView) -> bool:
    """A record about a contract may repeat the id of the request that opened it."""
    is_half_a_roll = negotiation.business.id == ROLL and business.id in (FAMILY, REPAY)
    return told.side == negotiation.terms.side and (
        is_half_a_roll or negotiation.business is business
    )


def _fits(offer: NegotiationView, told: Terms) -> bool:
    terms = offer.terms
    if told.side != terms.side or told.contract not in ("", terms.contract):
        return False
    if offer.deal.action not in BEGINNINGS:
        return offer.ended != NegotiationState.DONE
    bond, booked = told.collateral[0], len(offer.opened)
    has_bond = any(
        pledge.security == bond.security and bond.quantity in (0, pledge.quantity)
        for pledge in terms.collateral
    )
    is_theirs = told.counterparty.dealer in ("", terms.counterparty.dealer)
    return has_bond and is_theirs and told.price == terms.price and booked < len(terms.collateral)


def _part(negotiation: NegotiationView, told: Terms) -> Terms:
    """A proposal of several bonds becomes one contract for each."""
    terms = negotiation.terms
    if negotiation.deal.action not in BEGINNINGS:
        return terms
    bond = told.collateral[0]
    pledge = next((each for each in terms.collateral if each.security == bond.security), bond)
    return on_bonds(terms, [pledge])
