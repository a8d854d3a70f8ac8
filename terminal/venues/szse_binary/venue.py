"""SZSE's binary gateway as a `Venue`."""

from msgspec.structs import replace

from terminal.business.catalogue import Deal
from terminal.model.numbers import show
from terminal.model.security import SecurityId
from terminal.model.terms import Terms
from terminal.text import Words, phrases, say
from terminal.venues.common.binary import BinaryVenue
from terminal.venues.common.deals import own_number
from terminal.venues.common.venue import CancelTarget, RequestResult
from terminal.venues.szse_binary.decoder import SzseReportDecoder
from terminal.venues.szse_binary.session import SzseSession
from terminal.wire.layout import Fields
from terminal.wire.protocol import protocol

_AUCTION_TERMS = ("HighLimitPrice", "MinQty", "SettlType", "SettlPeriod")


class SzseVenue(BinaryVenue):
    free_text_fields = ("UserInfo",)
    decoder = SzseReportDecoder
    password = protocol("szse").field("Password")
    session = SzseSession
    REQUIRED_KEYS = ("pbu", "sender_comp_id", "target_comp_id")
    gateway_keys = frozenset(
        {"sender_comp_id", "heartbeat_seconds", "target_comp_id", "password_env"}
    )
    changed_fields = (
        dict.fromkeys(("szse:160", "szse:230"), ("Price",))
        | dict.fromkeys(("szse:290", "szse:291"), ("AccountID",))
        | dict.fromkeys(("szse:417", "szse:417/2", "szse:417/3"), _AUCTION_TERMS)
        | {"szse:320": ("NoSecurity",)}
    )

    def cancel(self, order: CancelTarget) -> tuple[int, Fields]:
        msg_type, fields = super().cancel(order)
        # An earlier day's booking no longer says.
        fields.setdefault("OwnerType", order.account.owner_type if order.account else 0)
        return msg_type, fields

    def answer(self, fields: Fields) -> RequestResult:
        """A margin query's result, or the basket that an ETF's creation delivers."""

        def figure(entry: Fields, name: str, least: int) -> str:
            return show(entry[name], self.wire.field(name).decimals, least, grouped=True)

        facts: list[tuple[Words | str, Words | str]] = []
        for item in fields.get("NoMarginItems", ()):
            known = phrases().get(f"answer.margin_{item['MarginItem']}")
            if known or item["MarginAmount"]:  # the reserved items come as zero
                facts.append((known or str(item["MarginItem"]), figure(item, "MarginAmount", 2)))
        for part in fields.get("NoSecurity", ()):
            on_sse = part["UnderlyingSecurityIDSource"] == "101"
            security = SecurityId("SSE" if on_sse else "SZSE", part["UnderlyingSecurityID"])
            delivered: Words | str = figure(part, "DeliveryQty", 0)
            if part.get("SubstCash"):
                cash = figure(part, "SubstCash", 2)
                delivered = say("answer.with_cash", quantity=delivered, cash=cash).both()
            facts.append((security.symbol, delivered))
        summary = say("answer.basket", count=len(facts)) if "NoSecurity" in fields else None
        return RequestResult(facts, summary)

    def numbered_deal(
        self, deal: Deal, fields: Fields, terms: Terms, request_id: str
    ) -> tuple[Fields, Terms]:
        if not fields.get("TradeReportType"):  # an answer repeats their 约定号
            fields = fields | {
                name: fields.get(name) or own_number(request_id, name) for name in deal.numbered
            }
        return fields, replace(terms, confirm_id=fields.get("ConfirmID", ""))
