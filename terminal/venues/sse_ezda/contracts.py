"""The open contracts that a STEP gateway lists (U022), as events."""

from msgspec.structs import replace

from terminal.business.catalogue import catalogue
from terminal.model import events
from terminal.model.terms import Contract, Terms
from terminal.refdata.calendar import date_or_none
from terminal.venues.common.decoder import Decoder
from terminal.venues.sse_ezda.terms import FAMILY, listed_id, step_terms
from terminal.wire.layout import Fields

_ABOUT_ENDING_EARLY = "5"


def read_listing(decoder: Decoder, record: Fields, query: Fields) -> None:
    """Its parties are always the borrower and then the lender."""
    if (trade_date := date_or_none(record["TradeDate"])) is None:
        return
    contracts, name = decoder.book.contracts, listed_id(record["TradeDate"], record["ExecID"])
    known = contracts.known.get(name)
    # Asked about an early end, it states the interest only up to today.
    is_partial = query["ApplID"] == _ABOUT_ENDING_EARLY and known and known.due
    if name in contracts.closed or is_partial:
        return
    dealers = record["Dealer"], record["CounterpartyDealer"]
    lends = record["Side"] == "2" if dealers[0] == dealers[1] else dealers[0] != query["Dealer"]
    ours, theirs = ("Counterparty", "") if lends else ("", "Counterparty")
    turned = {f"Counterparty{n}": record[theirs + n] for n in ("Dealer", "Trader", "DealerName")}
    fields = record | turned | {"Side": "2" if lends else "1", "SettlDate": record["TradeDate"]}
    terms = step_terms(catalogue().businesses[FAMILY], fields, decoder.book.reference.master)
    if known is None:
        scope = decoder.scope(FAMILY, decoder.pbu, {"Account": record[ours + "Account"]})
        account = decoder.book.reference.addressed(scope)
        listed = Contract(
            FAMILY, record["ExecID"], trade_date, account, terms, "listed", decoder.pbu
        )
    else:
        listed = replace(known, terms=_with_unlisted(terms, known.terms))
    if listed != known:
        decoder.emit(events.ContractListed(listed))


def _with_unlisted(listed: Terms, known: Terms) -> Terms:
    """The list has no added terms, and cuts a firm's name short."""
    party, held = listed.counterparty, known.counterparty
    if party.is_same_firm(held):
        party = replace(party, name=held.name or party.name, investor_name=held.investor_name)
    return replace(listed, counterparties=(party,), text=known.text)
