"""Each catalogue entry, from its ticket to its final state."""

import pytest

from terminal.business.catalogue import catalogue
from terminal.business.examples import example_row
from terminal.text import phrases
from tests.ui.driver import cells, click, dialog, fill, on_qt_loop, send, until
from ui.panels.blotters.history import OrderHistory
from ui.widgets.wording import order_sentence, remark_text

PLAIN = [business for business in catalogue().businesses.values() if not business.deal]
DEALS = [business for business in catalogue().businesses.values() if business.deal]
REFUSED = ("rejected", "cancelled", "denied", "expired")


async def send_example(window, business):
    ticket = window.tickets.open_business(business)
    fill(ticket, example_row(business, window.hub.profile, window.hub.book.trade_date))
    assert ticket.draft.instruction, business.id
    order = await send(window, ticket)
    assert ticket.draft.instruction is None, business.id  # one more Enter would send nothing
    assert order.group.business is business
    return order


def final_status(business):
    """A request waits for us to take a quote, and an option quote rests in the market."""
    if business.id in ("szse:055", "szse:414", "szse:041", "sse:600190", "sse:600200"):
        return "open"
    return "filled" if business.fills else "accepted"


@pytest.mark.parametrize("business", PLAIN, ids=lambda b: b.id)
@on_qt_loop
async def test_ticket_reaches_its_final_state(window, business):
    order, final = await send_example(window, business), final_status(business)
    await until(lambda: order.status in (final, *REFUSED))
    assert order.status == final, remark_text(order)
    await until(lambda: cells(window.orders.table, "Status")[0].lower() == final)


@pytest.mark.parametrize(("face", "left"), [("1,000,000", "5,000,000"), ("6,000,000", "")])
@on_qt_loop
async def test_a_loans_roll_over_confirms_what_it_releases(window, face, left):
    """The demo's loan stands on 600万, until the next test rolls it over."""
    business = catalogue().businesses["szse:420/1063"]
    ticket = window.tickets.open_business(business)
    out = {"security": "102003.SZ", "face": face, "direction": "2"}
    fill(ticket, business.example | {"collateral": [out]})
    click(ticket.send_button)
    question = await dialog()
    facts = dict(question.facts.shown)
    question.reject()
    assert f"{face} face" in facts["Released"]
    assert f"{left} face" in facts["Collateral"] if left else "Collateral" not in facts


@pytest.mark.timeout(300)  # some ninety tickets, on a machine that may be busy
@on_qt_loop
async def test_each_negotiated_ticket_reaches_its_final_state(window):
    """In one test, since dealers and auctions take their time and can do so together."""
    auctions_first = sorted(DEALS, key=lambda business: business.deal.mode != "auction")
    orders = {business.id: await send_example(window, business) for business in auctions_first}
    expected = {business.id: final_status(business) for business in DEALS}
    await until(lambda: all(o.status in (expected[name], *REFUSED) for name, o in orders.items()))
    assert {name: order.status for name, order in orders.items()} == expected
    await until(
        lambda: all(orders[n].details.negotiation.replies for n in ("szse:055", "szse:414"))
    )
    window.hub.refresh()
    window.bring(window.inbox)
    roles = {english for key, (_, english) in phrases().items() if key.startswith("role.")}
    for order in orders.values():  # each can be put into words
        window.inbox.table.choose_item(order.details.negotiation)
        assert window.inbox.detail.negotiation is order.details.negotiation
        assert dict(window.inbox.detail.facts.shown)["Our side"] in roles
        history = OrderHistory(window, window.hub, order)
        assert dict(history.facts.shown)["Our side"] in roles
        history.deleteLater()


@on_qt_loop
async def test_answer_to_a_query_is_shown_under_its_ticket(window):
    business = catalogue().businesses["szse:250"]
    ticket = window.tickets.open_business(business)
    fill(ticket, business.example)
    await send(window, ticket)
    await until(lambda: "Margin available" in ticket.result.text())
    assert "Total margin" in cells(window.orders.table, "Remark")[0]


@on_qt_loop
async def test_subscription_is_shown_with_its_amount(window):
    business = catalogue().businesses["szse:170"]
    ticket = window.tickets.open_business(business)
    fill(ticket, business.example)
    assert ticket.send_button.text() == "Subscribe 100,000 yuan"
    order = await send(window, ticket)
    await until(lambda: cells(window.orders.table, "Face/qty")[0] == "100,000 yuan")
    assert order_sentence(order, "") == "Subscribe 161725.SZ 100,000 yuan"


@pytest.mark.parametrize(("security", "price"), [("600000.SH", "10.50"), ("000001.SZ", None)])
@on_qt_loop
async def test_market_order_has_a_protective_price_on_sse_only(window, security, price):
    ticket = window.tickets.families["equity"]
    window.tickets.bring(ticket)
    fill(ticket, {"security": security, "order_type": "best5_cancel", "quantity": "100"})
    assert ticket.form.fields["price"].active == bool(price)
    fill(ticket, {"price": price or "1.00"})
    order = await send(window, ticket)
    await until(lambda: order.status == "filled")
    assert order.fields["OrdType"] == "1"
    await until(lambda: cells(window.orders.table, "Price")[0].startswith("Mkt"))
