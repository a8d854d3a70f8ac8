"""The catalogue's examples for the internet trading platform, in the demo."""

from random import Random

import pytest
from msgspec.structs import replace

from terminal.business.catalogue import catalogue
from terminal.business.context import DealContext
from terminal.business.examples import example_row
from terminal.refdata.master import SecurityMaster
from terminal.sim.demo.contracts import demo_contracts
from terminal.sim.ezda.platform import EzdaPlatform
from terminal.sim.feeds.sse_ticks import SseTickLog
from terminal.sim.internet.messages import ID_FIELDS
from terminal.wire.fixt import fixt
from tests.book.desk import PROFILE, TODAY
from tests.sim.internet.fixt_firms import Line
from tests.support.rows import build
from tests.venues.sse_internet.fixt_desk import texts

BUSINESSES = [
    each for each in catalogue().businesses.values() if each.platform_id == "sse-internet"
]
HELD = {each.id: each for each in demo_contracts(PROFILE.market, TODAY)}


@pytest.fixture
def demo(tmp_path):
    platform = EzdaPlatform([PROFILE], TODAY, demo=True, background=False)
    platform.open(tmp_path, 0)
    platform.advance(22 * 3_600_000)
    platform.simulate(0)
    (line := Line(platform, "sh-internet").ready()).read()
    yield platform, line
    platform.close()


def example(business, request_id):
    day = DealContext(TODAY, SecurityMaster(PROFILE.market), HELD)
    fields = build(example_row(business, PROFILE, TODAY), PROFILE, day).fields
    own = {ID_FIELDS[business.layout.name]: request_id, "TransactTime": 100000000}
    head, _, body = texts(fixt().encode(business.message, fields | own))[0].partition("|")
    return head.removeprefix("35="), body


def test_the_demo_takes_each_example_to_its_end(demo):
    platform, line = demo
    for number, business in enumerate(BUSINESSES):
        line.write(*example(business, f"A{number}"))
    for now in (1, 3):
        platform.simulate(now)
    own = [order for order in platform.market.ledger.internet.orders.values() if order.login]
    assert {order.status for order in own} == {"live", "done"}
    waiting = {order.business for order in own if order.live}
    assert waiting == {f"600{n}" for n in (150, 160, 170, 180, 190, 200, 230, 240, 250, 251, 260)}


def test_a_request_with_a_spoilt_field_is_always_answered(demo):
    (platform, line), random = demo, Random(1)
    values = (" ", "0", "1", "2", "9", "x", "999", "9" * 8, "9" * 12, "²", "019548", "i020045901")
    for number, business in enumerate(BUSINESSES * 8):
        msg_type, body = example(business, f"A{number}")
        pairs = body.split("|")
        at = random.randrange(len(pairs) - 1)
        pairs[at] = f"{pairs[at].partition('=')[0]}={random.choice(values)}"
        told = line.write(msg_type, "|".join(pairs)).read()
        assert told, pairs
        platform.simulate(number)
        if told[-1].startswith("35=5|"):
            line = Line(platform, "sh-internet").ready(
                len(platform.market.ledger.internet.streams["20001"]) + 1
            )
        line.read()


def test_a_tri_party_indication_that_names_no_listed_bond_is_refused(demo):
    """A code of twelve characters fits the request, but not the feed's tick."""
    platform, line = demo
    ticks = SseTickLog(platform.internet.market, lambda: 0).channel
    before, (msg_type, body) = len(ticks), example(catalogue().businesses["sse:600160"], "A1")
    (answer,) = line.write(msg_type, body.replace("|54=", "|48=ZZZZZZZZZZZZ|54=")).read()
    assert "|150=8|" in answer and "|300=19448|" in answer
    assert len(ticks) == before


def test_dealers_ask_propose_and_repay_what_they_owe_from_ezdataaccess(tmp_path):
    moved = replace(PROFILE, gateways=PROFILE.gateways[-1:])
    platform = EzdaPlatform([moved], TODAY, demo=True)
    platform.open(tmp_path, 0)
    platform.advance(0)
    (line := Line(platform, "sh-internet").ready()).read()
    for now in (0, 61, 151):
        platform.simulate(now)
    request, repayment, proposal = line.read()
    platform.close()
    assert "|1180=600190|131=DEMO000002|" in request
    assert "|828=132|" in repayment and "|19=900006|" in repayment
    assert "|1180=600140|828=141|" in proposal and "|856=1|" in proposal
