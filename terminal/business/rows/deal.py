"""`DealBuilder`: reads a row of a negotiated business, with its counterparty and its contract."""

from datetime import date

from msgspec.structs import replace

from terminal.business import routing
from terminal.business.catalogue import VARIANT_FIELDS, Business, Input, catalogue, opened_by
from terminal.business.context import DealContext
from terminal.business.contracts import ENDINGS, is_same_investor
from terminal.business.instruction import Instruction, Row, filled, text_of
from terminal.business.prefill import inherited_row, party_row
from terminal.business.rows.order import RequestBuilder
from terminal.model.numbers import QUANTITY, plain
from terminal.model.terms import Contract, Party, Terms
from terminal.profile import Profile
from terminal.text import quoted, refuse
from terminal.wire.layout import Fields, Layout

_WITHIN_THE_CONTRACT = (*ENDINGS, "part_repay", "part_release", "default")


def business_for(asked: str, row: Row, profile: Profile, context: DealContext) -> Business:
    """The catalogue's entry for a row, whose `business` column reads `asked`."""
    return routing.on_own_gateway(profile, _named_business(asked, row, profile, context))


def _named_business(asked: str, row: Row, profile: Profile, context: DealContext) -> Business:
    if asked in routing.CONTRACT_ACTIONS:
        if not (name := text_of(row, "contract")):
            raise refuse("order.required", "contract")
        contract = context.contract(name)
        for business in routing.businesses_of(contract):
            if business.action == routing.CONTRACT_ACTIONS[asked]:
                return business
        family = opened_by(contract).name
        raise refuse("deal.no_such_action", "business", value=asked, business=family)
    business = routing.find_business(
        profile, context.master, asked, _a_security(row), text_of(row, "account")
    )
    for name in VARIANT_FIELDS:
        if name in business.fixed and (typed := text_of(row, name)):
            first = business.id.partition("/")[0]
            found = typed.isdecimal() and catalogue().variant(first, {name: int(typed[:9])})
            if not found:
                raise refuse("deal.no_variant", name, value=quoted(typed), business=first)
            return found if business.id == first else business
    return business


def _a_security(row: Row) -> str:
    """One whose suffix tells the exchange."""
    pledged = row.get("collateral")
    first = pledged[0] if isinstance(pledged, list) and pledged else {}
    named = first.get("security") if isinstance(first, dict) else ""
    return text_of(row, "security") or (named if isinstance(named, str) else "")


class DealBuilder(RequestBuilder):
    def __init__(
        self, row: Row, profile: Profile, business: Business, context: DealContext
    ) -> None:
        assert business.deal is not None
        self.deal = business.deal
        self.offerer: Party | None = None  # whose offer the row answers
        self.contract: Contract | None = None
        self._party_names: list[str] = []
        row = by_our_names(row, business)
        needed = business.input("contract")
        if needed and (name := text_of(row, "contract")):
            self.contract = context.contract(name)
            self._check_contract(self.contract, row, context.trade_date)
            row = inherited_row(business, self.contract, context.master) | row
        elif needed and needed.required:
            raise refuse("order.required", "contract")
        super().__init__(row, profile, business, context)

    def build(self, asked: str) -> Instruction:
        self.read_columns()
        if self.deal.proposers and self.side not in self.deal.proposers:
            theirs = catalogue().sides[self.deal.proposers[0]]
            column = "contract" if self.contract else "side"
            raise refuse("deal.not_ours_to_begin", column, side=theirs, business=self.business.name)
        terms = self.venue.deals.complete(self.draft(self.contract))
        if self.contract and self.deal.action in _WITHIN_THE_CONTRACT:
            self._check_size(self.contract.terms, terms.security)
        self.fields = _on_the_wire(self.fields, self.layout)
        self.fields[self.venue.entry.business_field] = self.business.code
        asked = asked if asked == self.business.family_name else self.business.id
        return replace(self.instruction(asked), terms=self._named(terms))

    def _check_contract(self, contract: Contract, row: Row, today: date) -> None:
        if contract.business != self.deal.family:
            other = opened_by(contract).name
            raise refuse("deal.other_kind", "contract", value=contract.id, business=other)
        if text_of(row, "account") not in ("", contract.account):
            raise refuse("deal.other_account", "account", value=contract.account)
        maturity = contract.terms.maturity
        if self.deal.action in ("repay", "roll") and maturity and today < maturity:
            raise refuse("deal.not_due", "contract", value=contract.id, date=maturity)

    def _check_size(self, held: Terms, security: str) -> None:
        """No specification bounds it, and the book would take back shares that were never there."""
        most = sum(each.quantity for each in held.collateral if each.security == security)
        most += held.quantity if security == held.security else 0
        if not (held.quantity and self.size):
            return
        column, size = "face" if "face" in self.row else "quantity", f"{most // QUANTITY:,}"
        if self.size * QUANTITY > most:
            raise refuse("deal.above_contract", column, size=size)
        is_whole = self.deal.action in ENDINGS and not self.deal.lends_its_face
        if is_whole and self.size * QUANTITY < most:  # a quoted repo alone may end in parts
            raise refuse("deal.below_contract", column, size=size)

    def read_side(self) -> None:
        super().read_side()
        if self.contract and self.side != self.contract.terms.side:
            raise refuse("deal.other_side", side=catalogue().sides[self.contract.terms.side])

    def read_value(self, entry: Input, column: str) -> None:
        given = self.row.get(column)
        if entry.type == "party" and self.offerer is not None:
            self.fields |= _offering_party(entry, given, self.offerer)
        elif entry.type == "party":
            if given or entry.required or self.contract:
                self.fields |= self._party(entry, self._with_held_codes(given), self.layout, 0)
        elif entry.type == "parties":
            listed = self.counted(entry, [given] if isinstance(given, dict) else given or [])
            inner = self.layout.groups[entry.wire_name].entry
            found = [self._party(entry, each, inner, n) for n, each in enumerate(listed, 1)]
            if any(each in found[:place] for place, each in enumerate(found)):
                raise refuse("deal.asked_twice")
            self.fields[entry.wire_name] = found
        elif entry.type != "contract":
            super().read_value(entry, column)

    def _read_other(self, column: str) -> None:
        entry = self.business.input(column)
        if column == "text" and entry and "side" in entry.when:
            raise refuse("required.only_for_side", side=catalogue().sides[entry.when["side"][0]])
        if column == "text" and self.deal.replaces and self.deal.mode == "indication":
            raise refuse("fixt.no_remark")  # IS122 4.4.3.1 has no field for what 1140 could say
        super()._read_other(column)

    def _with_held_codes(self, given: object) -> object:
        """A row may add the codes that its contract lacks. Only a roll-over may name another."""
        if not (self.contract and isinstance(given, dict)):
            return given
        held, typed = self.contract.terms.counterparty, typed_party(given)
        is_another = self.master.traders.is_of_another_firm(typed.trader, held.dealer)
        if is_same_investor(held, typed) and not is_another:
            return party_row(held) | filled(given)
        if (asked := self.business.input("counterparty")) and not asked.required:
            raise refuse("required.other_party", party=held.label)
        return given

    def _party(self, entry: Input, given: object, layout: Layout, number: int) -> Fields:
        """An address book's entry has codes for every business, of which this takes its own."""
        given = _codes(given)
        party = typed_party(given)
        if self.master.traders.is_of_another_firm(party.trader, party.dealer):
            raise refuse("fixt.other_firm", trader=party.trader, dealer=quoted(party.dealer))
        own = {each.name for each in entry.entries}
        others = set(Party.__struct_fields__) - own
        row = {key: value for key, value in filled(given).items() if key not in others}
        fields = self.entry(entry, row, number, layout)
        if entry.name == "counterparty":
            self._party_names.append(quoted(text_of(given, "name")))
        return fields

    def _named(self, terms: Terms) -> Terms:
        """The wire has only codes, and the address book's names are worth keeping."""
        if len(self._party_names) != len(terms.counterparties):
            return terms
        named = (
            replace(party, name=name or party.name)
            for party, name in zip(terms.counterparties, self._party_names, strict=True)
        )
        return replace(terms, counterparties=tuple(named))


def typed_party(given: object) -> Party:
    codes = given if isinstance(given, dict) else {}
    return Party(**{name: plain(text_of(codes, name)) for name in Party.__struct_fields__})


def _codes(given: object) -> Row:
    if not given:
        raise refuse("order.required")
    if isinstance(given, str):
        raise refuse("deal.unknown_party", value=quoted(given))
    if not isinstance(given, dict):
        raise refuse("deal.not_a_party")
    return given


def _offering_party(entry: Input, given: object, party: Party) -> Fields:
    """Whoever the exchange says sent the offer. A row may repeat that, and cannot change it."""
    if given and party.code and not party.is_same_firm(typed_party(_codes(given))):
        raise refuse("required.other_party", party=party.label)
    return {each.wire_name: getattr(party, each.name) for each in entry.entries}


def by_our_names(row: Row, business: Business) -> Row:
    """A column may bear the specification's name for an input, where it means the same."""
    renamed = {entry.alias: entry.name for entry in business.inputs if entry.alias}
    row = dict(row)
    for entry in business.inputs:
        if entry.type == "party" and entry.name not in row:
            found = {e.name: row.pop(e.wire_name) for e in entry.entries if e.wire_name in row}
            row |= {entry.name: found} if found else {}
        elif entry.field and entry.name != "quantity" and not entry.entries:
            renamed[entry.field] = entry.name
    for theirs, ours in renamed.items():
        if theirs in row and ours in row:
            raise refuse("deal.given_twice", theirs, name=ours)
        if theirs in row:
            row[ours] = row.pop(theirs)
    return row


def _on_the_wire(fields: Fields, layout: Layout) -> Fields:
    """Less what was typed only so that something else could be worked out."""
    kept = {name: value for name, value in fields.items() if name in layout.fields}
    for name, group in layout.groups.items():
        if name in fields:
            kept[name] = [_on_the_wire(entry, group.entry) for entry in fields[name]]
    return kept
