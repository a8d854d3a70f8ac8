"""The way into the trading system, for members and for the simulator's dealers alike."""

from terminal.sim.core.refusals import RejectedError
from terminal.sim.internet.market import Handler, InternetMarket
from terminal.sim.internet.messages import ID_FIELDS
from terminal.sim.internet.orders import Indications, Orders
from terminal.sim.internet.quotes import Quotes
from terminal.sim.internet.records import InternetOrder
from terminal.sim.internet.trade_reports import InternetTradeReports
from terminal.wire.layout import Fields

_ORDERS = "600230 600240 600250 600251 600260 600270"
# 3.2.1: the businesses of each message, less those that are reserved or of the other system.
ROUTES: dict[str, tuple[type[Handler], str]] = {
    "NewOrderSingle": (Orders, _ORDERS),
    "OrderCancel": (Orders, _ORDERS),
    "IOI": (Indications, "600150 600160 600170"),
    "QuoteRequest": (Quotes, "600190 600200"),
    "Quote": (Quotes, "600180 600190 600200"),
    "QuoteResponse": (Quotes, "600180 600190 600200"),
    "TradeCaptureReport": (InternetTradeReports, "600130 600140 600210 600220"),
}


def enter(market: InternetMarket, login: str, message: str, fields: Fields, name: str = "") -> None:
    """Carry out what the gateway has passed. `name` stands in for the exchange's number."""
    number, handler = market.ledger.next_number(), ROUTES[message][0](market)
    order = InternetOrder(
        number=number, id=name or str(number), message=message,
        client_id=fields[ID_FIELDS[message]], login=login, fields=fields,
        moment=market.shared.moment, side=fields.get("Side", ""), price=fields.get("Price", 0),
    )  # fmt: skip
    try:
        handler.receive(order)
    except RejectedError as error:
        market.keep(order, "rejected")
        handler.refuse(order, error.refusal.sse)
