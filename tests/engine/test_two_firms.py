"""Two terminals deal with each other over TCP, and are killed at every step."""

import asyncio
from datetime import timedelta
from itertools import count

import pytest

from terminal.engine.gateways.connection import GatewayConnection
from terminal.engine.ipc import messages
from terminal.text import InputError
from terminal.venues.szse_binary import session as szse
from tests.support.desk import until
from tests.support.firms import FIRST_DAY, STEP, SZSE, Market

BONDS = {STEP: "019547.SH", SZSE: "101901.SZ"}
DUE = FIRST_DAY + timedelta(days=7)
VENUES = {"0.10": (STEP, "0.10"), "1.93": (STEP, "1.93"), "SZSE": (SZSE, "")}
KILLS = ["before the wire", "before the answer", "after the answer"]
LASTING = ("id", "business", "state", "side", "price", "amount", "orders", "contract", "opened")


class Story:
    """Each request of either firm is sent once, whenever its terminal is killed."""

    def __init__(self, home, monkeypatch, venue, kill):
        self.platform, version = VENUES[venue]
        self.hears_declines = version != "0.10"
        self.market = Market(home, version, [self.platform])
        self.north, self.south = self.market.firms
        self.kill, self.written, self._victim, self._keys = kill, [], None, count()
        send = GatewayConnection.send

        def watched(connection, requests, *args, **options):
            victim, self._victim = self._victim, None
            if not (victim and kill == "before the wire"):
                self.written += [entry.id for entry, _ in requests]
                send(connection, requests, *args, **options)
            if victim:
                victim.freeze()

        monkeypatch.setattr(GatewayConnection, "send", watched)

    async def begin(self, day=FIRST_DAY):
        await self.market.open(day)
        await asyncio.gather(self.north.start(), self.south.start())

    async def send(self, firm, row):
        def ask(key):
            return firm.submit(row, key=key)

        return await self._once(firm, ask)

    async def withdraw(self, firm, name):
        def ask(key):
            return firm.engine.router.cancel(messages.Cancel(key, [messages.OrderRef(name)]), "li")

        await self._once(firm, ask)

    async def _once(self, firm, ask):
        key, before = f"step {next(self._keys)}", len(self.written)
        self._victim = firm if self.kill in KILLS[:2] else None
        (receipt,) = await ask(key)
        assert receipt.outcome == "pending", receipt.reason
        if self.kill == "before the wire":
            await firm.revive()
            receipt = await self._make_up_for(firm, ask, key, receipt)
        elif self.kill == "before the answer":
            await self._answered(firm, receipt)  # by the exchange, to a terminal that forgets it
            await firm.revive()
        if self.kill != "before the answer":
            await self._answered(firm, receipt)
        if self.kill == "after the answer":
            await asyncio.gather(*map(self._comes_back_the_same, self.market.firms))
        if self.kill != "before the wire":
            assert [each.repeated for each in await ask(key)] == [True]
        assert self.written[before:] == [receipt.id]
        return receipt.id

    async def _answered(self, firm, receipt):
        request = firm.book.requests[receipt.id]
        await until(lambda: request.outcome != "pending")
        assert request.outcome == "confirmed", request.reason

    async def _make_up_for(self, firm, ask, key, receipt):
        """It never left, which only a person can establish. Then it is asked for afresh."""
        assert [(each.repeated, each.outcome) for each in await ask(key)] == [(True, "unknown")]
        if self.platform == STEP:
            with pytest.raises(InputError, match="never sent again"):
                await firm.engine.router.resend(receipt.id, "li")
        firm.engine.router.write_off(receipt.id, "li")
        (receipt,) = await ask(f"{key} again")
        return receipt

    async def _comes_back_the_same(self, firm):
        def ended():
            views = firm.negotiations().values()
            return [[v[name] for name in LASTING] for v in views if not v["waits_for"]]

        names, over = set(firm.negotiations()), ended()
        firm.freeze()
        await firm.revive()
        assert names <= set(firm.negotiations())  # news may have come meanwhile
        assert all(each in ended() for each in over)

    def repo(self, face="1000万"):
        return {
            "business": "negotiated-repo", "side": "borrow", "price": "1.850", "term_days": "7",
            "counterparty": self.south.party[self.platform],
            "collateral": [{"security": BONDS[self.platform], "face": face, "ratio": "90"}],
        }  # fmt: skip

    async def propose(self, row):
        """North sends it. Returns each firm's name for it."""
        return await self.send(self.north, row), await self.south.inbox()

    async def agree(self, row):
        ours, theirs = await self.propose(row)
        await self.send(self.south, {"business": "accept", "negotiation": theirs})
        await asyncio.gather(self.north.sees(ours, "done"), self.south.sees(theirs, "done"))

    async def ask_for_a_price(self):
        row = {"business": "szse:414", "security": BONDS[SZSE], "side": "buy", "face": "500万"}
        return await self.propose(row | {"counterparty": [self.south.party[SZSE]]})

    def check_bond_traded(self):
        for firm, side in ((self.north, "buy"), (self.south, "sell")):
            fills = [(fill.group.side, fill.amount) for fill in firm.book.fills]
            assert fills == [(side, 5_006_500_00000)]

    def check_registers(self, *expected):
        for firm, side in ((self.north, "borrow"), (self.south, "lend")):
            found = [
                (c["side"], c["amount"], c["repayment"], c["settlement"]) for c in firm.contracts()
            ]
            assert found == [(side, *each) for each in expected]


@pytest.fixture
async def tell(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(szse, "QUIET_SECONDS", 0.15)
    stories = []

    async def begin(venue, kill=""):
        stories.append(Story(tmp_path, monkeypatch, venue, kill))
        await stories[0].begin()
        return stories[0]

    yield begin
    await stories[0].market.close()


@pytest.mark.parametrize("kill", KILLS)
@pytest.mark.parametrize("venue", VENUES)
async def test_a_proposal_is_declined_and_another_withdrawn(tell, venue, kill):
    story = await tell(venue, kill)
    north, south = story.north, story.south

    ours, theirs = await story.propose(story.repo())
    await story.send(south, {"business": "decline", "negotiation": theirs})
    await south.sees(theirs, "declined")
    if not story.hears_declines:
        await north.cancel(ours)
    await north.sees(ours, "declined")

    ours, theirs = await story.propose(story.repo())
    await story.withdraw(north, ours)
    await south.sees(theirs, "withdrawn")
    if not story.hears_declines and kill == "before the answer":  # nor of its own withdrawals
        await north.cancel(ours)
    await north.sees(ours, "withdrawn")

    assert len(south.negotiations()) == 2
    for firm in (north, south):
        assert (firm.book.unsettled, firm.book.positions.day_amount()) == ({}, 0)
    story.check_registers()


@pytest.mark.parametrize("kill", KILLS)
@pytest.mark.parametrize("venue", VENUES)
async def test_two_repos_are_made_and_a_week_later_repaid_and_rolled_over(tell, venue, kill):
    story = await tell(venue, kill)
    await story.agree(story.repo())
    await story.agree(story.repo("2000万"))
    made = ("9000000.00", "9003193.15", "2025-03-19"), ("18000000.00", "18006386.30", "2025-03-19")
    story.check_registers(*made)

    await story.begin(DUE)
    story.check_registers(*made)
    first, second = (each["id"] for each in story.north.contracts())
    await story.north.sees(
        await story.send(story.north, {"business": "repay", "contract": first}), "done"
    )
    await story.agree({"business": "roll", "contract": second, "price": "2"})

    await until(lambda: len(story.south.contracts()) == 1)
    story.check_registers(("18000000.00", "18006904.11", "2025-03-26"))
    for firm in (story.north, story.south):
        assert sorted(fill.amount for fill in firm.book.fills) == [900319315000, 18 * 10**11]
        assert firm.book.unsettled == {}


@pytest.mark.parametrize("kill", KILLS)
async def test_version_193_changes_collateral_and_ends_early(tell, kill):
    story = await tell("1.93", kill)
    await story.agree(story.repo())
    await story.begin(FIRST_DAY + timedelta(days=2))
    contract = {"contract": story.north.contracts()[0]["id"]}

    new = {"security": "019601.SH", "face": "1200万", "ratio": "75"}
    await story.agree({"business": "swap", "collateral": [new]} | contract)
    for firm in (story.north, story.south):
        assert [each["collateral"] for each in firm.contracts()] == ["019601.SH"]

    story.north, story.south = story.south, story.north  # the lender proposes
    await story.agree({"business": "end-early"} | contract)
    story.check_registers()
    assert [fill.amount for fill in story.south.book.fills] == [900091233000]


@pytest.mark.parametrize("kill", KILLS)
@pytest.mark.parametrize(
    ("venue", "action", "days"),
    [("1.93", "release", 8), ("SZSE", "release", 8), ("SZSE", "end-early", 2)],
)
async def test_a_contract_ends_by_agreement(tell, venue, action, days, kill):
    story = await tell(venue, kill)
    await story.agree(story.repo())
    await story.begin(FIRST_DAY + timedelta(days=days))
    await story.agree({"business": action, "contract": story.north.contracts()[0]["id"]})
    story.check_registers()


@pytest.mark.parametrize("kill", KILLS)
async def test_a_bond_trade_is_negotiated(tell, kill):
    story = await tell("SZSE", kill)
    row = {"business": "szse:411", "security": BONDS[SZSE], "side": "buy", "face": "500万"}
    await story.agree(row | {"price": "100.13", "counterparty": story.south.party[SZSE]})
    story.check_bond_traded()


@pytest.mark.parametrize("kill", KILLS)
async def test_a_request_is_quoted_on_and_the_quote_lifted(tell, kill):
    story = await tell("SZSE", kill)
    north, south = story.north, story.south
    request, asked = await story.ask_for_a_price()
    await story.send(south, {"business": "quote", "negotiation": asked, "price": "100.13"})
    await story.send(north, {"business": "accept", "negotiation": await north.inbox()})

    await asyncio.gather(north.sees(request, "done"), south.sees(asked, "done"))
    story.check_bond_traded()


@pytest.mark.parametrize("venue", VENUES)
async def test_cancel_all_withdraws_what_waits_and_undoes_no_deal(tell, venue):
    story = await tell(venue)
    north, south = story.north, story.south
    await story.agree(story.repo())
    if story.platform == SZSE:
        _, asked = await story.ask_for_a_price()
        await story.send(south, {"business": "quote", "negotiation": asked, "price": "100.13"})
        quote = await north.inbox()
        assert len(await south.cancel()) == 1
        await north.sees(quote, "withdrawn")
        click = {"business": "szse:412", "security": BONDS[SZSE], "side": "sell", "face": "500万"}
        await story.send(north, click | {"price": "150"})
    await story.send(north, story.repo())

    assert len(await north.cancel()) == (3 if story.platform == SZSE else 1)

    for firm in (north, south):
        await until(lambda firm=firm: not any(v["waits_for"] for v in firm.negotiations().values()))
        assert len(firm.contracts()) == 1


@pytest.mark.parametrize("venue", VENUES)
async def test_a_halt_lets_a_decline_and_a_repayment_through(tell, venue):
    story = await tell(venue)
    north, south = story.north, story.south
    await story.agree(story.repo())
    await story.begin(DUE)
    _, offer = await story.propose(story.repo())
    contract = {"contract": north.contracts()[0]["id"]}
    north.engine.halt(True, "li")
    south.engine.halt(True, "li")

    for firm, row in (
        (north, story.repo()),
        (north, {"business": "roll"} | contract),
        (south, {"business": "accept", "negotiation": offer}),
    ):
        assert [(each.outcome, each.code) for each in await firm.submit(row)] == [
            ("denied", "halted")
        ]
    await story.send(south, {"business": "decline", "negotiation": offer})
    await story.send(north, {"business": "repay"} | contract)
    await until(lambda: not south.contracts())


async def test_a_halt_lets_a_top_up_through_and_no_change_of_collateral(tell):
    story = await tell("SZSE")
    north, pledged = story.north, [{"security": BONDS[SZSE], "face": "100万"}]
    await story.agree(
        {
            "business": "szse:320", "side": "borrow", "price": "1.85", "term_days": "7",
            "amount": "1000万", "counterparty": {"pbu": "009002"}, "baskets": [{"basket": "1"}],
            "collateral": [{"security": BONDS[SZSE], "face": "1100万"}],
        }
    )  # fmt: skip
    await story.begin(FIRST_DAY + timedelta(days=1))
    contract = {"contract": north.contracts()[0]["id"], "collateral": pledged}
    north.engine.halt(True, "li")

    (denied,) = await north.submit({"business": "swap"} | contract)
    assert denied.code == "halted"
    outsized = {"business": "top-up", "collateral": [{"security": BONDS[SZSE], "face": "1亿"}]}
    (denied,) = await north.submit(contract | outsized)
    assert denied.code == "halted"
    await north.sees(await story.send(north, {"business": "top-up"} | contract), "done")
