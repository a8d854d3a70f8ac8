"""`Report`: one of the platform's reports, and what all of its readers ask of one."""

from terminal.model.events import OrderKey, StatusReason, StreamKey
from terminal.venues.common.book_view import NegotiationView
from terminal.venues.common.deal_report import OPPOSITE, DealReport


class Report(DealReport):
    PBU_FIELD = "BizPbu"
    stream: StreamKey

    @property
    def business_id(self) -> str:
        return f"sse:{self.fields['ApplID']}"

    def key(self, name: str) -> OrderKey:
        """Some reports may leave out the business PBU. Our own ids are unique without it."""
        order_id = self.fields[name] or f"#{self.fields.get('ReportIndex', '')}"
        own = self.book.request(order_id)
        return self.fields.get("BizPbu") or (own.key[0] if own else self.stream[0]), order_id

    def reason(self, name: str, text_name: str = "") -> StatusReason:
        code, text = str(self.fields[name]), self.fields.get(text_name, "")
        if code.isascii() and code.isdecimal() and len(code) < 10:
            return self.decoder.reason(int(code), text)
        return self.decoder.reason(-1, f"{code} {text}".strip())

    def named(self, *names: str) -> list[NegotiationView]:
        """Nothing says that two businesses cannot use the same number."""
        found = self.book.named(*names)
        return [each for each in found if each.business.code == self.fields["ApplID"]]

    def turn(self) -> None:
        """Restates a forwarded message from our side. As it comes, the sender's is the own side."""
        fields = self.fields
        ours = {
            "CounterpartyTrader": fields["Trader"], "Trader": "", "Account": "",
            "CounterpartyAccountName": fields.get("AccountName", ""),
        }  # fmt: skip
        if "Side" in fields:
            ours["Side"] = OPPOSITE.get(fields["Side"], fields["Side"])
        self.fields = fields | ours

    def adopted_key(self, name: str) -> OrderKey:
        """Of a request that was made at the exchange's web page, or by another terminal."""
        return self.pbu, self.key(name)[1]
