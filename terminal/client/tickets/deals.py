"""The drafts of negotiated businesses, whose terms may come from a contract."""

from collections.abc import Iterable
from contextlib import suppress
from copy import deepcopy
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from terminal.business.catalogue import Business, Input
from terminal.business.instruction import Instruction, Row
from terminal.business.prefill import inherited_row, outgoing_collateral, party_row
from terminal.business.rows.build import build
from terminal.client.tickets import collateral, figures, typed
from terminal.client.tickets.draft import TicketDraft
from terminal.client.tickets.figures import Figure
from terminal.client.tickets.products import bond_price_title, repo_sides
from terminal.client.tickets.repo_line import RepoLine, Unread
from terminal.client.tickets.state import ClientState
from terminal.files.imports.address_book import Counterparty
from terminal.model import numbers
from terminal.model.money import Money
from terminal.model.orders import Side
from terminal.model.terms import Contract, Terms
from terminal.refdata.cashflows import negotiated_dates
from terminal.text import InputError, Language, Message, Problem, Words, quoted, say, words


def deal_notes(instruction: Instruction) -> list[Message]:
    """What a trader must know before confirming a deal or a reply."""
    notes = list(instruction.cautions)
    if instruction.revision > 1:
        notes.append(say("deal.changed", revision=instruction.revision))
    if instruction.reply in ("accept", "decline"):
        notes.append(say("inbox.stands"))
    elif instruction.business.mode in ("pass_through", "claim", "quote"):
        notes.append(say("deals.binding"))
    return notes


def party_codes(party: Row) -> Row:
    return {key: code for key, code in party.items() if code and key != "name"}


def named_party(typed: Row, known: Row) -> Row:
    """The typed codes, with a known firm's name only if they are that firm's."""
    codes = party_codes(typed)
    return codes | known if codes and party_codes(known).items() <= codes.items() else codes


def business_for_line(
    line: RepoLine, offered: list[Business], book: Iterable[Counterparty]
) -> Business:
    """The first that can hold all of the line. The exchange that it names beats the rest."""
    exchanges = {exchange for exchange, party in book if party.name == line.counterparty}

    def faults(business: Business) -> tuple[bool, int]:
        proposers = business.deal.proposers if business.deal else ()
        return line.exchange not in ("", business.platform.exchange), sum((
            bool(line.side and proposers and line.side not in proposers),
            bool(line.confirm_id and not business.input("confirm_id")),
            bool(exchanges and business.platform.exchange not in exchanges),
        ))  # fmt: skip

    return min(offered, key=faults)


class DealDraft(TicketDraft):
    def __init__(self, business: Business, state: ClientState, language: Language) -> None:
        assert business.deal is not None
        self.deal = business.deal
        self._filled_from = ""  # a contract's id
        self._inherited: Row = {}
        super().__init__(business, state, language)

    @property
    def contract(self) -> Contract | None:
        return self.state.book.contracts.get(self.text("contract"))

    @property
    def contracts(self) -> list[Contract]:
        """The open contracts on which the business can act."""
        return [c for c in self.state.book.contracts.open if c.business == self.deal.family]

    def known_parties(self, name: str, book: Iterable[Counterparty]) -> dict[str, Row]:
        """This exchange's part of the address book, by name, with the codes that a field takes."""
        wanted = {"name", *(each.name for each in self.fields[name].entries)}
        return {
            party.name: {key: code for key, code in party_row(party).items() if key in wanted}
            for exchange, party in book
            if exchange == self.business.platform.exchange
        }

    def start_from(self, contract: Contract) -> None:
        self._filled_from = ""
        self.put("contract", contract.id)

    def applies(self, name: str) -> bool:
        """A contract says whose it is, and which side is ours."""
        if (entry := self.fields.get("contract")) and name in ("side", "account"):
            return name == "account" and not (self.contract or entry.required)
        return super().applies(name)

    def default(self, name: str) -> Any:
        return self._inherited.get(name) or super().default(name)

    def figures(self) -> list[Figure]:
        return figures.cash_today(self.instruction, self.state)

    def _adapt(self) -> None:
        """Nothing that was typed for one contract is carried over to the next."""
        contract = self.contract
        if (name := contract.id if contract else "") == self._filled_from:
            return
        self._filled_from, row = name, {}
        if contract:
            row = inherited_row(self.business, contract, self.state.master)
            row |= outgoing_collateral(self.business, contract)
            self.values["side"] = contract.terms.side
        self._inherited = row | {"quantity": row.get("face") or row.get("quantity", "")}
        self._line_scopes = {}
        for entry in self.business.inputs:
            if entry.name != "contract":
                self._set(entry.name, self.default(entry.name))
        self._scope.forget()

    def _disarm(self) -> None:
        """A deal's terms are agreed once, with one counterparty."""
        if self.contract:  # which takes its terms with it
            self.put("contract", "")
        else:
            self._put_all({name: self.text(name) for name in ("security", "account")})


class NegotiatedRepoDraft(DealDraft):
    """A borrower may type the cash alone, and the collateral follows until it is typed over."""

    terms = (1, 7, 14, 21, 28, 91)  # the usual ones, in days
    _proposed: list[Row] | None = None
    _proposed_for: object = None
    _shortage: Message | None = None

    @property
    def cash(self) -> Decimal | None:
        """As it is typed, if it is a sum."""
        with suppress(InputError):
            if (cash := numbers.parse(self.text("amount"))) > 0 and not cash * 100 % 1:
                return cash
        return None

    @property
    def pledge_values(self) -> list[collateral.PledgeValue]:
        return collateral.pledge_values(self.state, self.terms_so_far)

    @property
    def cautions(self) -> list[Message]:
        return super().cautions + list(filter(None, [self._other_cash()]))

    def row(self) -> Row:
        row = super().row()
        if not self.business.input("amount"):
            del row["amount"]
        return row

    def take_line(self, line: RepoLine, book: Iterable[Counterparty]) -> list[Unread]:
        """In place of all but the account. Gives what the line says and the ticket cannot hold."""
        row: Row = {
            name: getattr(line, name) for name in ("side", "term_days", "price", "confirm_id")
        }
        row["amount"] = line.amount and self._sum_text(Decimal(line.amount))
        row["counterparty"] = self.known_parties("counterparty", book).get(line.counterparty)
        row["collateral"] = line.collateral
        self._put_all(row | {"account": self.text("account")})
        if not line.side:  # no side is chosen until the trader chooses one
            self.values["side"] = ""
            self._scope.release("side")
            self.revise()
        lost = [line.confirm_id] if "confirm_id" not in self.fields else []
        lost += [] if row["counterparty"] else [line.counterparty]
        cause = say("line.not_here", business=self.business.name)
        return [*line.unread, *(Unread(text, cause) for text in lost if text)]

    @property
    def term(self) -> int | None:
        return next((days for days in self.terms if str(days) == self.text("term_days")), None)

    def choose_term(self, days: int) -> None:
        self.put("term_days", str(days))

    def revise(self) -> None:
        super().revise()
        self.terms_so_far = self._partial_terms()
        if fault := self._cash_fault():
            self._refuse("amount", fault)
        if not self.text("side"):
            self._refuse("side", say("line.choose_side"))

    def _refuse(self, name: str, cause: Message) -> None:
        others = [each for each in self.problems if each.field != name]
        self.slices, self.problems = [], [Problem(cause, name), *others]

    def _cash_fault(self) -> Message | None:
        """Where the exchange is not told the cash, the bonds must still come to it."""
        if self.business.input("amount") or not self.text("amount").strip():
            return self._shortage
        if (cash := self.cash) is None:
            return say("cash.typed_amount", value=quoted(self.text("amount")))
        raised = Decimal(self.terms_so_far.amount) / numbers.MONEY
        is_far = raised and not 0 <= raised - cash < collateral.LOT
        return self._shortage or (self._other_cash() if is_far else None)

    def _other_cash(self) -> Message | None:
        raised = numbers.to_decimal(self.terms_so_far.amount, numbers.MONEY_DECIMALS)
        if not raised or self.cash in (None, raised):
            return None
        return say("collateral.other_cash", raised=f"{raised:,.2f}", cash=f"{self.cash:,.2f}")

    def _adapt(self) -> None:
        super()._adapt()
        lines = self.values["collateral"]
        if lines != self._proposed and any(each["security"] or each["face"] for each in lines):
            self._proposed_for = self._shortage = None
            return
        cash = self.cash if self.text("side") == Side.BORROW else None
        wanted = cash, self.text("account"), self.text("term_days")
        is_news = wanted != self._proposed_for or self._shortage
        self._proposed_for = wanted
        if not is_news:
            return
        self._shortage = None
        if (proposal := self._propose(cash) if cash else None) or lines == self._proposed:
            self._line_scopes = {}
            self._set("collateral", proposal)
            self._proposed = deepcopy(self.values["collateral"])

    def _propose(self, cash: Decimal) -> list[Row] | None:
        account, term = self.text("account"), self.text("term_days")
        days = int(term) if term.isascii() and term.isdigit() and len(term) < 4 else 1
        book, exchange = self.state.book, self.business.platform.exchange
        dates = negotiated_dates(book.market, exchange, book.trade_date, days)
        free = collateral.free_bonds(self.state, account, dates.maturity_settlement)
        most, by_ratio = int(self.fields["collateral"].most or 1), not self.business.input("amount")
        if not (found := collateral.propose(free, cash, most, by_ratio=by_ratio)):
            best = sum(sorted(each.raises(each.face) for each in free)[-most:])
            self._shortage = say("collateral.too_little", account=account, most=f"{best:,.2f}")
            if account not in book.positions.stocked:
                self._shortage = say("collateral.no_holdings", account=account)
        return [
            {"security": each.security, "face": self._sum_text(Decimal(each.face))}
            | {"ratio": numbers.show_decimal(each.ratio) * by_ratio}
            for each in found
        ] or None

    def _sum_text(self, yuan: Decimal) -> str:
        return typed.size_text(yuan, self.rules, self._language)

    def _partial_terms(self) -> Terms:
        """As much of the repo as follows from a row that is not finished yet.

        The example's values stand in for what is wrong, and whatever depends on them is left out.
        """
        example, wrong = self.business.example, set[str]()
        while True:
            if wrong & {"collateral", "amount"}:
                wrong |= {"collateral", "amount"}
            row = self.row() | {name: example.get(name, "") for name in wrong}
            try:
                terms = build(row, self.state.profile, self.state.context).terms
                break
            except InputError as error:
                if (found := {problem.field for problem in error.problems}) <= wrong:
                    return Terms()
                wrong |= found
        assert terms is not None
        dated = "term_days" not in wrong
        return Terms(
            settlement=terms.settlement if dated else None,
            interest_days=terms.interest_days if dated else 0,
            collateral=() if "collateral" in wrong else terms.collateral,
            amount=0 if "amount" in wrong else terms.amount,
            interest=0 if wrong & {"amount", "term_days", "price"} else terms.interest,
        )

    def figures(self) -> list[Figure]:
        terms = self.terms_so_far
        return [
            Figure("term.principal", Money(terms.amount) if terms.amount else None),
            Figure("term.interest", Money(terms.interest) if terms.interest else None),
            Figure("term.repayment", Money(terms.repayment) if terms.interest else None),
        ]

    def _declared(self) -> dict[str, Input]:
        """The cash comes before the collateral, also where the exchange is not told it."""
        fields = super()._declared()
        fields["side"] = repo_sides(fields["side"], Side.BORROW)
        cash = fields.pop("amount", Input(name="amount", label=words("collateral.cash")))
        listed = list(fields.values())
        listed.insert(
            list(fields).index("collateral"),
            replace(cash, required=False, hint=words("collateral.cash_hint")),
        )
        return {entry.name: entry for entry in listed}


class BondDealDraft(DealDraft):
    """A negotiated trade in a bond, or a request for quotes, whose price is only a hope."""

    @property
    def _is_priced(self) -> bool:
        return "price" in self.fields and self.fields["price"].required

    def title(self, name: str) -> Words:
        return (
            bond_price_title(self) if name == "price" and self._is_priced else super().title(name)
        )

    def figures(self) -> list[Figure]:
        return figures.of_bond(self.instruction, self.state) if self._is_priced else []
