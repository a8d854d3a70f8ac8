"""Trade reports in their four modes (3.2.2.5): matched, unanswered, accepted, and combined."""

from msgspec.structs import replace

from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.core.timetable import clock_number
from terminal.sim.ezda.day_record import EzdaContract
from terminal.sim.internet.market import Handler, amount_of, check_price, check_size
from terminal.sim.internet.messages import pick, stated
from terminal.sim.internet.records import BUY, LOT, OPPOSITE, SELL, InternetOrder
from terminal.sim.internet.repo import BOND_OUT, FEN, RATE_TICK, REPO, TRI_PARTY, RepoReport
from terminal.wire.layout import Fields

MATCHED, COMBINED = "600210", "600220"
SUBMIT, ALLEGED, ACCEPT, DECLINE = "0", "1", "2", "3"  # TradeReportType
NEW, CANCEL, REPLACE = "0", "1", "2"  # TradeReportTransType
BATCH, ROLL, ROLLED_OUT, ROLLED_IN = 131, 133, 137, 138  # TrdType
MOST_BONDS = 10


def _mode(order: InternetOrder) -> tuple[str, str]:
    return order.fields["TradeReportType"], order.fields["TradeReportTransType"]


def _coming(order: InternetOrder) -> list[Fields]:
    """The bonds that a report repeats: of a negotiated repo, not the one that goes out."""
    legs = map(stated, order.fields["NoUnderlyings"])
    return [e for e in legs if order.business == TRI_PARTY or e.get("EventType") != BOND_OUT]


class InternetTradeReports(Handler):
    def receive(self, order: InternetOrder) -> None:
        legs, mode = order.fields["NoUnderlyings"], _mode(order)
        self._market.check_sender(order, with_account=mode[0] != DECLINE)
        require(len(legs) <= MOST_BONDS, RejectCode.COLLATERAL_COUNT)
        require(not order.fields["NoRelatedSym"], RejectCode.BAD_VALUE)  # only a loan has them
        if mode in ((ACCEPT, REPLACE), (DECLINE, REPLACE)):
            self._answer(order)
            return
        require(mode in ((SUBMIT, NEW), (SUBMIT, CANCEL)), RejectCode.MODE)
        if self._is_batch(order):
            require(len({leg["SecurityID"] for leg in legs}) == len(legs), RejectCode.BOND_TWICE)
        act = {MATCHED: self._match, COMBINED: self._combine}.get(order.business, self._propose)
        for part in self._bonds(order):
            try:
                (self._cancel if mode[1] == CANCEL else act)(part)
            except RejectedError as error:
                self._refuse(part, error.refusal.sse)

    def refuse(self, order: InternetOrder, code: int) -> None:
        for part in self._bonds(order):
            self._refuse(part, code)

    def _refuse(self, order: InternetOrder, code: int) -> None:
        self._market.keep(order, "rejected")
        refusal = {"TrdAckStatus": "8", "TrdRptStatus": "8", "TradeReportRejectReason": code}
        self._acknowledge(order, refusal, is_brief=True)

    def _is_batch(self, order: InternetOrder) -> bool:
        is_opening = (order.business, order.fields["TrdType"]) == (REPO, BATCH)
        return is_opening and _mode(order)[0] == SUBMIT and bool(order.fields["NoUnderlyings"])

    def _bonds(self, order: InternetOrder) -> list[InternetOrder]:
        """Each bond of a batch succeeds or fails by itself."""
        if not self._is_batch(order):
            return [order]
        first, *rest = (
            order.fields | {"NoUnderlyings": [e]} for e in order.fields["NoUnderlyings"]
        )
        return [replace(order, fields=first), *(self._market.part(order, fields=f) for f in rest)]

    def _propose(self, order: InternetOrder) -> None:
        market, report = self._market, RepoReport(self._market, order)
        order.to = [report.to]
        market.keep(order, "live" if report.step.is_answered else "done")
        self._acknowledge(order)
        if report.step.is_answered:
            self._allege(order)
            return
        assert report.held is not None
        trade = market.ledger.next_number()
        report.carry_out(report.held.lender, trade)
        self._confirm(order, (order, self._unasked(report.held, SELL, order)), str(trade))

    def _check_trade(self, order: InternetOrder) -> None:
        legs = order.fields["NoUnderlyings"]
        require(len(legs) == 1, RejectCode.COLLATERAL_COUNT)
        self._market.bond(order.security)
        check_size(legs[0]["OrderQty"])
        check_price(order.price)
        require(order.fields["SettlType"] in ("1", "2"), RejectCode.SETTLEMENT_TYPE)
        order.left, order.to = legs[0]["OrderQty"], [self._market.counterparty(order)]

    def _match(self, order: InternetOrder) -> None:
        market, number = self._market, order.fields["ConfirmID"]
        self._check_trade(order)
        require(order.side in OPPOSITE, RejectCode.WRONG_SIDE)
        require(number.isalnum(), RejectCode.CONFIRM_ID_IN_USE)
        alike = {
            (each.trader, *each.to): each
            for each in market.day.live.values()
            if each.business == MATCHED and each.fields["ConfirmID"] == number
        }
        require((order.trader, *order.to) not in alike, RejectCode.CONFIRM_ID_IN_USE)
        if other := alike.get((*order.to, order.trader)):
            terms = {(e.security, e.price, e.left, e.fields["SettlType"]) for e in (order, other)}
            require(len(terms) == 1 and order.side != other.side, RejectCode.MISMATCH)
            require(order.fields["Account"] != other.fields["Account"], RejectCode.SAME_ACCOUNT)
        market.keep(order)
        self._acknowledge(order)
        if other:
            self._trade(other, order)

    def _combine(self, order: InternetOrder) -> None:
        market = self._market
        self._check_trade(order)
        require(order.side == "0", RejectCode.WRONG_SIDE)
        check_price(order.fields["Price2"])
        seller = market.counterparty(order, "SellerTrader")
        require([seller] != order.to, RejectCode.NO_COUNTERPARTY)
        market.keep(order, "done")  # its two legs live on
        self._acknowledge(order)
        for leg in (
            market.part(order, parent=order.id, side=SELL, price=order.fields["Price2"]),
            market.part(order, parent=order.id, side=BUY, to=[seller]),
        ):
            market.keep(leg, "live")
            self._allege(leg)

    def _cancel(self, cancel: InternetOrder) -> None:
        market, original = self._market, cancel.fields["TradeReportRefID"]
        is_unnamed = cancel.business == TRI_PARTY  # its cancel names no bond
        known = market.day.requests.get((cancel.fields["BizPbu"], original), {})
        if is_unnamed and (first := next(iter(known.values()), None)):
            cancel.fields = cancel.fields | {"NoUnderlyings": first.fields.get("NoUnderlyings", [])}
        parts = market.cancellable(cancel, original, cancel.message, by_bond=True)
        market.keep(cancel, "cancel")
        gone = {"TrdRptStatus": "4", "OrigTradeID": parts[0].parent or parts[0].id}
        self._acknowledge(cancel, gone, is_brief=True)
        for part in parts:
            self._withdraw(part, cancel)

    def _withdraw(self, order: InternetOrder, cause: InternetOrder) -> None:
        self._market.keep(order, "cancelled")
        if order.business != MATCHED:
            gone = {"TradeReportTransType": CANCEL, "TradeID": cause.id, "OrigTradeID": order.id}
            self._allege(order, gone)

    def _answer(self, answer: InternetOrder) -> None:
        market, fields = self._market, answer.fields
        order = require(market.day.live.get(fields["ExecRefID"]), RejectCode.NO_SUCH_PROPOSAL)
        is_ours = order.to == [answer.trader] and order.business == answer.business != MATCHED
        require(is_ours and not order.answers, RejectCode.NO_SUCH_PROPOSAL)
        require(answer.side == OPPOSITE[order.side], RejectCode.WRONG_SIDE)
        is_named = order.business == TRI_PARTY or order.security == answer.security
        require(is_named and fields["TrdType"] == order.fields["TrdType"], RejectCode.MISMATCH)
        legs = [e for e in market.day.live.values() if order.parent and e.parent == order.parent]
        if fields["TradeReportType"] == DECLINE:
            self._decline(order, answer, [leg for leg in legs if leg is not order])
            return
        require(fields["Account"] != order.fields["Account"], RejectCode.SAME_ACCOUNT)
        if not legs:
            self._accept_repo(order, answer)
            return
        order.answers[answer.trader] = answer.id
        market.keep(order)
        market.keep(answer, "done")
        self._acknowledge(answer, is_brief=True)
        for leg in legs if all(leg.answers for leg in legs) else ():
            self._trade(leg, market.day.orders[leg.answers[leg.to[0]]])

    def _decline(
        self, order: InternetOrder, answer: InternetOrder, other_legs: list[InternetOrder]
    ) -> None:
        market = self._market
        market.keep(order, "cancelled")
        market.keep(answer, "done")
        self._acknowledge(answer, is_brief=True)
        shown = pick(stated(answer.fields), "TrdType TradeReportType Side NoUnderlyings")
        shown |= {"TradeReportTransType": CANCEL, "TradeID": answer.id}
        shown |= {"OrigTradeID": order.parent} if order.parent else {"ExecRefID": order.id}
        market.forward(answer, [order.trader], "AllegeTradeCaptureReport", shown)
        for leg in other_legs:
            self._withdraw(leg, answer)

    def _accept_repo(self, order: InternetOrder, answer: InternetOrder) -> None:
        market, report = self._market, RepoReport(self._market, order)
        report.check_acceptance(answer)
        market.keep(order, "done")
        market.keep(answer, "done")
        self._acknowledge(answer, is_brief=True)
        kind: Fields = {}
        if report.held and order.fields["TrdType"] == ROLL:
            held, kind = report.held, {"TrdType": ROLLED_IN}
            bond = {"SecurityID": held.pledge.code, "LastQty": held.pledge.lots * LOT}
            ending = {
                "TrdType": ROLLED_OUT, "LastPx": held.terms.rate * RATE_TICK,
                "ExpirationDays": held.terms.term,
                "NoUnderlyings": [bond | {"GrossTradeAmt": held.pledge.amount * FEN}],
            }  # fmt: skip
            sides = self._unasked(held, BUY, order), self._unasked(held, SELL, order)
            self._confirm(order, sides, str(market.ledger.next_number()), ending)
        trade = market.ledger.next_number()
        report.carry_out(market.party(answer), trade)
        self._confirm(order, (order, answer), str(trade), kind)

    def _trade(self, order: InternetOrder, answer: InternetOrder) -> None:
        self._market.keep(order, "done")
        self._market.keep(answer, "done")
        number = self._market.trade(order, answer, order.price, order.left)
        amount = {"TotalValueTraded": amount_of(order.price, order.left)}
        self._confirm(order, (order, answer), number, amount)

    def _unasked(self, held: EzdaContract, side: str, cause: InternetOrder) -> InternetOrder:
        """The order that the exchange makes up for a party which has sent none (4.4.4.4)."""
        party = held.party(side)
        trader = self._market.successor(party)
        own = {"Trader": trader.party.trader, "BizPbu": party.pbu, "Account": party.account}
        fields = cause.fields | own | {"OwnerType": 103, "Text": "", "ExecMethod": "0"}
        made = self._market.part(cause, fields=fields, login=trader.login, side=side)
        return replace(made, client_id=f"UB{made.number:08d}")

    def _acknowledge(
        self, order: InternetOrder, values: Fields | None = None, *, is_brief: bool = False
    ) -> None:
        names = "TrdType TradeReportID TradeReportType TradeReportTransType TradeReportRefID Side"
        own = pick(order.fields, names if is_brief else f"{names} Price BasketID")
        if not is_brief:
            own["NoUnderlyings"] = list(map(stated, order.fields["NoUnderlyings"]))
        elif order.business != TRI_PARTY:
            own["NoUnderlyings"] = [pick(leg, "EventType SecurityID") for leg in _coming(order)]
        own |= {"TradeID": order.id, "TrdAckStatus": "0", "TrdRptStatus": "0"}
        self._market.answer(order, "TradeCaptureReportResponse", own | (values or {}))

    def _allege(self, order: InternetOrder, values: Fields | None = None) -> None:
        shown = stated(order.fields) | {
            "TradeID": order.id, "TradeReportType": ALLEGED, "Side": order.side,
            "Price": order.price or "", "CounterpartyTrader": order.to[0],
            "AccountName": self._market.party(order).account_name,
        }  # fmt: skip
        self._market.forward(order, order.to, "AllegeTradeCaptureReport", shown | (values or {}))

    def _confirm(
        self,
        order: InternetOrder,
        sides: tuple[InternetOrder, InternetOrder],
        number: str,
        values: Fields | None = None,
    ) -> None:
        """Tell both sides the terms of `order`."""
        names = "TrdType TotalValueTraded ExpirationDays SettlType BasketID OrigTradeDate ExecRefID"
        terms = pick(order.fields, names) | {
            "TradeReportType": SUBMIT, "TrdAckStatus": "F", "TrdRptStatus": "2", "ExecID": number,
            "LastPx": order.price or "",
            "NoUnderlyings": [leg | {"LastQty": leg.get("OrderQty", 0)} for leg in _coming(order)],
        }  # fmt: skip
        for own, other in (sides, sides[::-1]):
            party, unasked = self._market.party(other), pick(own.fields, "ExecMethod")
            named = {
                "TradeReportID": own.client_id, "TradeID": own.parent or own.id, "Side": own.side,
                "TradeReportTransType": NEW if unasked else REPLACE,
                "OrderEntryTime": clock_number(own.moment), "CounterpartyTrader": party.trader,
                "CounterpartyAccount": party.account, "CounterpartyAccountName": party.account_name,
            }  # fmt: skip
            self._market.answer(own, "TradeConfirmation", terms | named | unasked | (values or {}))
