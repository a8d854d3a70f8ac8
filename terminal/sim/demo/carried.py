"""The negotiated repo that a simulator's earlier days left open, from its own store."""

from collections.abc import Iterator
from datetime import date

from terminal.model.numbers import MONEY, PRICE, QUANTITY
from terminal.model.orders import Side
from terminal.model.terms import Contract, Pledge, Terms
from terminal.profile import Profile
from terminal.refdata.calendar import number_date
from terminal.sim.core.store import day_path, stored_batches
from terminal.sim.ezda.day_record import EzdaContract
from terminal.sim.ezda.store import step_path, stored_items
from terminal.sim.ezda.terms import FACE_PER_LOT
from terminal.sim.szse.deals.records import ContractRecord

_FOUR_DECIMALS = 10**4

_LOT = FACE_PER_LOT * QUANTITY


def carried_repos(profile: Profile, day: date) -> Iterator[Contract]:
    """As they stood when the day began, less those that the demo gives each day."""
    ids, folder = {each.number: each.id for each in profile.accounts}, profile.folder / "simulator"
    for item in stored_items(step_path(folder, day)) or ():
        if isinstance(item, EzdaContract) and not item.given and number_date(item.key[0]) < day:
            if item.baskets:  # the files that are made of these have no tri-party repo
                continue
            pledge = item.pledge
            for side, party in ((Side.BORROW, item.borrower), (Side.LEND, item.lender)):
                terms = Terms(
                    side, price=item.terms.rate * PRICE // 1000,
                    amount=pledge.amount * MONEY // 100,
                    settlement=number_date(item.terms.settlement),
                    collateral=(Pledge(f"{pledge.code}.SH", pledge.lots * _LOT),),
                )  # fmt: skip
                account = ids.get(party.account, "")
                yield Contract(
                    "sse:1142", str(item.key[1]), number_date(item.key[0]), account, terms
                )
    path = day_path(folder, day)
    first = next(stored_batches(path), None) if path.is_file() else None
    for changes in first.platforms.values() if first and not first.moment else ():
        for record in changes.records.values():
            if (
                isinstance(record, ContractRecord)
                and record.code == "300"
                and "DEMO" not in record.id
            ):
                for code, owner in record.parties.items():
                    terms = Terms(
                        Side.BORROW if code == "2" else Side.LEND, maturity=record.maturity,
                        price=record.terms["LastPx"] * PRICE // _FOUR_DECIMALS,
                        amount=record.terms["CashOrderQty"] * MONEY // _FOUR_DECIMALS,
                    )  # fmt: skip
                    account = ids.get(owner.details.get("AccountID", ""), "")
                    yield Contract("szse:300", record.id, record.start, account, terms)
