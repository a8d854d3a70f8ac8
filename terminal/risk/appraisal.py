"""The valuation of an unsent row, for tickets and tables."""

from terminal.business.context import DealContext
from terminal.business.instruction import Instruction
from terminal.model.numbers import PRICE, QUANTITY
from terminal.model.orders import Leg
from terminal.model.quotes import Quote
from terminal.risk.valuation import Valuation, at_market_price, value
from terminal.venues.registry import venue_of


def value_instruction(
    instruction: Instruction, context: DealContext, quote: Quote | None
) -> Valuation:
    """Value a row that has not been sent, as the limits will."""
    master, business, account = context.master, instruction.business, instruction.account.id
    venue, fields = venue_of(business.platform_id), instruction.fields
    if terms := instruction.terms:
        request = venue.deals.order_request(
            business,
            master,
            account=account,
            terms=terms,
            reply=instruction.reply,
            fields=fields,
            contract=context.contracts.get(terms.contract),
        )
    else:
        price, quantity = int((instruction.price or 0) * PRICE), (instruction.size or 0) * QUANTITY
        side = instruction.side
        leg = Leg(instruction.security, side, quantity, price, venue.effect(side, fields))
        request = venue.order_request(business, master, account, leg, fields)
    return value(at_market_price(request, master, quote), master, context.trade_date)
