"""Who records a pledge on a desk, and who learns of it."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from terminal.book.reports.views import pool_views
from terminal.client import EngineError
from terminal.model.holdings import Holding, Opening, Statement
from terminal.model.numbers import MONEY, QUANTITY
from terminal.model.pool import PoolTransfer
from terminal.text import InputError
from tests.support.office import own_records

FACE = 1_000_000 * QUANTITY


async def test_only_a_supervisor_of_the_account_records_and_only_its_users_learn_of_it(office):
    await office.desk.gateway()
    own = {"accounts": ["prop-sz"]}
    await office.open(bob=own, alice={"role": "supervisor", **own})
    boss, alice, bob = [await office.command(name) for name in ("boss", "alice", "bob")]
    held = tuple(
        Holding(account, security, 3 * FACE, None, in_pool=FACE, conversion_ratio=Decimal("0.9"))
        for account, security in (("prop-sh", "019601.SH"), ("prop-sz", "101901.SZ"))
    )
    ratios = {"019601.SH": Decimal("0.9")}
    stated = {"prop-sh": 900_000 * MONEY}
    opening = Opening(held, standard_bonds=stated, ratios=ratios, next_ratios=ratios)
    cleared = {"contracts": {"prop-sh": ()}, "unstocked": ("prop-sh",)}
    opening = replace(opening, **cleared, statements=(Statement("qtsl", "qtsl.dbf", opening),))
    await boss.load_balances("pool.csv", opening)
    transfer = PoolTransfer("k", "prop-sh", "019601.SH", FACE)
    for client, said in ((bob, "RecordTransfer"), (alice, "prop-sh")):
        with pytest.raises((EngineError, InputError), match=said):
            await client.record_transfer(transfer)
    await boss.record_transfer(transfer)

    engine, window = office.desk.engine, await office.window("bob")
    rooms = [[row["room"] for row in pool_views(book)] for book in (office.desk.book, window.book)]
    assert rooms == [["1800000.00", "900000.00"], ["900000.00"]]
    sent = b"".join(each.payload for each in own_records(engine, engine.entitlements.scope("bob")))
    assert b"101901" in sent and b"019601" not in sent and b"prop-sh" not in sent
