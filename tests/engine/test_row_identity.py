"""A row is known by what it means."""

from datetime import date
from pathlib import Path
from shutil import copytree

import pytest
from msgspec.structs import replace

from terminal.business.catalogue import catalogue
from terminal.business.context import DealContext
from terminal.business.examples import example_row
from terminal.business.rows.build import build
from terminal.engine.routing.drafts import build_drafts, draft, numbered
from terminal.engine.routing.row_identity import early_identity, row_identity
from terminal.files.imports import address_book
from terminal.files.imports.address_book import demo_dealers
from terminal.files.profiles.loading import load_profile
from terminal.journal.replay import read_day
from terminal.refdata.master import SecurityMaster
from terminal.sim.demo.contracts import demo_contracts

DAY = date(2026, 12, 23)
PROFILE = load_profile("demo")
BUSINESSES = catalogue().businesses
BOND = {"business": "bond", "security": "019547.SH", "side": "buy", "price": "100.12"}
BOND |= {"face": "5000000"}
SHARE = {"business": "equity", "security": "000001.SZ", "side": "buy", "price": "10"}
SHARE |= {"quantity": "100"}


def context(day=DAY):
    contracts = {each.id: each for each in demo_contracts(PROFILE.market, DAY)}
    return DealContext(day, SecurityMaster(PROFILE.market), contracts)


def example(business):
    return example_row(BUSINESSES[business], PROFILE, DAY)


def identity(row, profile=PROFILE, day=DAY):
    return row_identity(draft(build(row, profile, context(day))))


@pytest.mark.parametrize(
    ("row", "respelt"),
    [
        (BOND, {"price": "100.120", "face": "500万", "side": "买入"}),
        (BOND, {"business": "sse:1", "account": "prop-sh", "security": "019547"}),
        (SHARE, {"order_type": "limit", "CashMargin": "1", "StopPx": "0"}),
        (example("szse:411") | {"price": "100.120"}, {"price": "100.12"}),
    ],
)
def test_spelling_makes_no_other_row(row, respelt):
    assert identity(row | respelt) == identity(row) == identity(dict(reversed(row.items())))


@pytest.mark.parametrize(
    ("row", "change"),
    [
        (BOND, {"price": "100.121"}),
        (BOND, {"face": "400万"}),
        (BOND, {"side": "sell"}),
        (BOND, {"security": "019548.SH"}),
        (SHARE, {"CashMargin": "2"}),
        (example("szse:411"), {"confirm_id": "77"}),
        (example("szse:411"), {"side": "sell" if example("szse:411")["side"] == "buy" else "buy"}),
        (example("szse:300"), {"term_days": "21"}),
        (example("szse:412") | {"side": "sell"}, {"price": "103.333"}),
    ],
)
def test_another_meaning_is_another_row(row, change):
    assert identity(row | change) != identity(row)


@pytest.mark.parametrize("business", ["sse:1142", "szse:411", "szse:300"])
def test_a_name_from_the_address_book_is_its_codes(business):
    row, exchange = example(business), BUSINESSES[business].platform.exchange
    entries = [address_book.Counterparty(exchange, party) for party in demo_dealers(exchange)]
    name = next(e.party.name for e in entries if e.party.dealer == row["counterparty"]["dealer"])
    named = address_book.with_codes(row | {"counterparty": name}, entries, PROFILE, context())
    assert identity(named) == identity(row)


def test_a_contract_is_the_same_by_its_id_or_its_number():
    row = example("sse:1146")
    contract = context().contract(row["contract"])
    assert contract.id != contract.number
    assert identity(row | {"contract": contract.number}) == identity(
        {"business": "repay", "contract": contract.id}
    )


def test_another_account_makes_another_row():
    other = replace(PROFILE, accounts=[replace(a, number="0899000002") for a in PROFILE.accounts])
    assert identity(SHARE, other) != identity(SHARE)


def test_each_business_has_its_own_identity_whoever_sends_it_and_once_it_is_numbered():
    colleague = replace(
        PROFILE,
        accounts=[replace(a, trader_code="00000199") for a in PROFILE.accounts],
        gateways=[replace(g, trader=g.trader and g.trader[:-1] + "9") for g in PROFILE.gateways],
    )
    found = set()
    for business in BUSINESSES:
        instruction = build(example(business), colleague, context())
        fields = instruction.fields | {"TransactTime": 20261223100000000}
        entry, _ = numbered(draft(instruction, trader="bob"), fields, "ABCDEF0001")
        assert row_identity(entry) == identity(example(business)), business
        found.add(row_identity(entry))
    assert len(found) == len(BUSINESSES)


@pytest.mark.parametrize("exchange", ["SSE", "SZSE"])
def test_neither_the_order_of_a_repos_bonds_nor_a_misjudged_date_matters(exchange):
    row = example(catalogue().families["negotiated-repo"][exchange])
    (first,) = row["collateral"]
    second = first | {"security": "019548.SH" if exchange == "SSE" else "101902.SZ"}
    row = {name: value for name, value in row.items() if name != "amount"}
    assert identity(row | {"collateral": [first, second]}) == identity(
        row | {"collateral": [second, first]}, day=date(2026, 12, 24)
    )


def test_a_split_row_is_its_slices():
    slices = [SHARE | {"quantity": size} for size in ("100万", "100万", "500")]
    drafts = build_drafts(
        [(2, SHARE | {"quantity": "2000500"})], PROFILE, context(), "", splits=True
    )
    assert [row_identity(each.entry) for each in drafts] == list(map(identity, slices))


def test_rows_that_release_0_1_0_sent_are_recognised(tmp_path):
    """Its fixture holds each business's example, under the business's id as its key."""
    release = copytree(Path(__file__).parents[1] / "fixtures" / "0.1.0", tmp_path / "release")
    book = read_day(release / "data", DAY)
    stored = {key.removesuffix("/0/0"): request.entry for key, request in book.by_key.items()}

    def known_as(entry):
        return early_identity(entry) or row_identity(entry)

    today = {name: known_as(draft(build(example(name), PROFILE, context()))) for name in stored}
    unlike = {name for name in stored if known_as(stored[name]) != today[name]}
    assert len(stored) > 80
    assert unlike == {"sse:1142", "sse:1147"}  # their examples name another trader now
