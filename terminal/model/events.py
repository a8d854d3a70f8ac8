"""What a venue reports, whatever its protocol. Decoders make these, and the book applies them.

Numbers are scaled as in `model.numbers`, and times of day are HHMMSSsss. The book keeps
`VenueFields` only to hand them back to the venue. A desk sends events to its limited users.
"""

from enum import StrEnum

import msgspec

from terminal.model.orders import PositionEffect
from terminal.model.terms import Contract, Terms, VenueFields
from terminal.text import Message

OrderKey = tuple[str, str]  # the PBU, blank where a venue's reports state none, and the id
StreamKey = tuple[str, int]  # the PBU and the partition


class StatusReason(msgspec.Struct, frozen=True, gc=False):
    code: str  # the exchange's number, or the name of our own rule
    message: Message

    @classmethod
    def of(cls, message: Message) -> "StatusReason":
        return cls(message.code, message)


class Refusal(StrEnum):
    """What a rejection's code proves."""

    FINAL = "final"
    DUPLICATE = "duplicate"  # an earlier sending arrived
    UNDECIDED = "undecided"  # the request may yet have taken effect
    LATE = "late"  # final, though it follows an acceptance


class OrderScope(msgspec.Struct, frozen=True, array_like=True, cache_hash=True):
    """What is traded, for whom and which way."""

    business: str  # its id, which the catalogue may lack
    pbu: str
    account_number: str
    code: str  # the security's
    side: str
    effect: PositionEffect
    identity: tuple[tuple[str, str | int], ...]  # the fields that a cancel must repeat
    investor_id: str = ""


class _Event(msgspec.Struct, frozen=True, array_like=True, tag=True, gc=False):
    pass


class OrderEvent(_Event, frozen=True):
    """Where one has a `stream`, the order lapses as that stream ends."""

    order: OrderKey
    time: int


class ExternalOrder(OrderEvent, frozen=True):
    """An order that was entered elsewhere. Its first report follows."""

    scope: OrderScope
    price: int
    lots: int  # a bond's lot has the exchange's face value; any other is one unit


class ExternalDeal(OrderEvent, frozen=True):
    """A negotiated request from elsewhere, or a deal made with no request of ours."""

    scope: OrderScope
    terms: Terms
    fields: VenueFields
    negotiation: str  # that it replies in, or a new one
    reply: str = ""


class FieldsReported(OrderEvent, frozen=True):
    """A report's own fields, where the order is more than a plain limit order."""

    fields: VenueFields
    answer: VenueFields = {}  # an ETF's basket, a query's result


class Accepted(OrderEvent, frozen=True):
    stream: StreamKey | None = None
    venue_order_id: str = ""
    price: int = 0  # for an order that has had none


class Filled(OrderEvent, frozen=True):
    stream: StreamKey | None
    trade_id: str
    price: int
    quantity: int
    amount: int = 0  # where the venue states it
    is_last: bool = False
    side: str = ""  # of a two-way quote
    counterparty: str = ""
    counterparty_code: str = ""


class Agreed(OrderEvent, frozen=True):
    """A negotiated deal is made on these terms."""

    stream: StreamKey | None
    terms: Terms
    contract_number: str
    trade_id: str = ""
    is_whole: bool = True  # else it is one bond's part of the deal
    restates: bool = False  # they take the place of the negotiation's
    leaves_open: bool = False  # other bonds of the deal still wait for their answer
    is_leg: bool = False  # it is the middleman's purchase or sale in a combined report


class Cancelled(OrderEvent, frozen=True):
    stream: StreamKey | None = None
    reason: StatusReason | None = None
    cancel: OrderKey | None = None  # the request that it answers


class PartCancelled(OrderEvent, frozen=True):
    """So much will not trade: the rest of a market order, or one side of a two-way quote."""

    quantity: int
    side: str = ""
    reason: StatusReason | None = None


class BondDropped(OrderEvent, frozen=True):
    """One bond of a batch is rejected, declined or withdrawn, and the others are not."""

    security: str
    quantity: int
    reason: StatusReason


class Rejected(OrderEvent, frozen=True):
    stream: StreamKey | None
    reason: StatusReason
    refusal: Refusal


class CancelRejected(OrderEvent, frozen=True):
    reason: StatusReason
    refusal: Refusal
    cancel: OrderKey


class SendingRejected(OrderEvent, frozen=True):
    """The gateway itself has refused one sending of the order, or of its cancel."""

    reason: StatusReason
    refusal: Refusal
    cancel: OrderKey | None = None


class CancelInferred(OrderEvent, frozen=True):
    """A cancel whose reply was lost is settled by the end of its order."""

    cancel: OrderKey
    failure: StatusReason | None = None


class Expired(OrderEvent, frozen=True):
    stream: StreamKey | None
    reason: StatusReason


class StatusUnrecognised(OrderEvent, frozen=True):
    """The venue has the order, in a state that its specification does not describe."""

    stream: StreamKey | None
    value: str


class Annotated(OrderEvent, frozen=True):
    """A line for the order's history."""

    message: Message


class NegotiationEvent(_Event, frozen=True):
    negotiation: str  # its id, the same in every copy of the book
    time: int


class Offered(NegotiationEvent, frozen=True):
    """The other side has begun a negotiation."""

    stream: StreamKey | None
    scope: OrderScope  # to whom it is addressed, if it says
    terms: Terms
    fields: VenueFields
    parent: str = ""  # our request for quotes or auction, where this replies to one


class Aliased(NegotiationEvent, frozen=True):
    """Later reports may call it by any of these names."""

    names: tuple[str, ...]


class Revised(NegotiationEvent, frozen=True):
    terms: Terms
    fields: VenueFields
    is_ours: bool = False  # they changed nothing, but we have since learnt its contract


class NegotiationEnded(NegotiationEvent, frozen=True):
    """It is over with no deal, and so is whatever of ours the exchange holds in it."""

    state: str  # declined, withdrawn or expired
    cause: Message


class Delisted(NegotiationEvent, frozen=True):
    """An offer is no longer listed, and the venue does not say why. A deal overrules this."""


class Served(NegotiationEvent, frozen=True):
    """A request for quotes has traded in full."""


class AuctionLaunched(NegotiationEvent, frozen=True):
    booking: str  # the contract that it uses up


class ContractListed(_Event, frozen=True):
    contract: Contract


class RepoMatured(_Event, frozen=True):
    """An earlier day's general repo is repaid today."""

    scope: OrderScope
    rate: int
    lots: int


class StreamEnded(_Event, frozen=True):
    stream: StreamKey
    finished: list[str]  # the gateways whose streams have now all ended


class Announced(_Event, frozen=True):
    """A notice about no order of the book."""

    message: Message
    alarming: bool = False


Event = (
    ExternalOrder | ExternalDeal | FieldsReported | Accepted | Filled | Agreed | Cancelled
    | PartCancelled | Rejected | CancelRejected | SendingRejected | CancelInferred | Expired
    | StatusUnrecognised | Annotated | Offered | Aliased | Revised | NegotiationEnded | Delisted
    | Served | AuctionLaunched | ContractListed | RepoMatured | StreamEnded | Announced
    | BondDropped
)  # fmt: skip
