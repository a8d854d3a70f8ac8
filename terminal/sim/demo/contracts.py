"""The contracts with which the demo's day begins, in its simulator and in its journal."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

import resources
from terminal.business.catalogue import catalogue
from terminal.files.imports.address_book import demo_dealers
from terminal.model.numbers import MONEY, PRICE, QUANTITY
from terminal.model.terms import Contract, Party, Pledge, Terms
from terminal.refdata import cashflows
from terminal.refdata.rules import Market
from terminal.refdata.traders import party_of
from terminal.sim.internet.records import account_of

_ACCOUNTS = {"SSE": ("prop-sh", "20001"), "SZSE": ("prop-sz", "000100")}
_LENDER_ACCOUNT = "0899000002"


def demo_contracts(market: Market, trade_date: date) -> list[Contract]:
    parties = {exchange: demo_dealers(exchange) for exchange in ("SSE", "SZSE")}
    contracts = []
    for row in resources.read_table("demo/contracts.toml")["contracts"]:
        exchange = catalogue().businesses[row["business"]].platform.exchange
        due = trade_date + timedelta(days=row["due"])
        if row["due"]:
            calendar = market.calendar
            due = calendar.on_or_after(due) if row["due"] > 0 else calendar.on_or_before(due)
        party, platform = parties[exchange][row["dealer"]], row.get("platform", "")
        if platform:
            party = replace(party_of(account_of(party.dealer, party.trader)), name=party.name)
        terms = _terms(row, due, party)
        account, pbu = _ACCOUNTS[exchange]
        contracts.append(
            Contract(
                business=row["business"], number=row["number"], trade_date=terms.start or due,
                account=account, terms=terms, origin="demo", pbu=pbu,
                request_id=row["number"][-10:], platform=platform,
            )
        )  # fmt: skip
    return contracts


def _terms(row: dict[str, Any], due: date, party: Party) -> Terms:
    business, days, rate = row["business"], row["days"], int(Decimal(row["rate"]) * PRICE)
    amount = row["amount"] * MONEY
    principal = 0 if business == "szse:417" else row["amount"] or row["size"]
    interest = cashflows.negotiated_interest(principal * MONEY, rate, days)
    collateral: tuple[Pledge, ...] = ()
    if "bond" in row:
        pledge = Pledge(row["bond"], row["face"] * QUANTITY)
        if business == "sse:1142":
            ratio = row["amount"] * 100 * PRICE // row["face"]
            pledge = Pledge(pledge.security, pledge.quantity, ratio, amount, interest)
        collateral = (pledge,)
    if business in ("szse:090", "szse:100", "szse:110"):
        party = Party(pbu=party.pbu, account=_LENDER_ACCOUNT, name=party.name)
    return Terms(
        side=row["side"],
        security=row.get("security", ""),
        price=rate,
        quantity=(row.get("size") or row["face"]) * QUANTITY,
        amount=amount,
        interest=interest,
        days=days,
        interest_days=days,
        start=due - timedelta(days=days),
        maturity=due,
        settlement=due,
        counterparties=() if business == "szse:417" else (party,),
        collateral=collateral,
        others=row.get("others", {}),
    )
