"""Three member firms on one platform, and their requests as raw wire fields."""

from datetime import date

import msgspec

from terminal.business.catalogue import catalogue
from terminal.profile import Profile
from terminal.sim.core.day_record import Batch
from terminal.sim.core.store import DayStore
from terminal.sim.exchange import SimExchange
from tests.sim.member import TRADE_DATE, Member, moment, new_id

BONDS, BLOCKS, OPTIONS = "szse-fixed-income", "szse-integrated", "szse-derivatives"
KEEN, CHOOSY, SILENT = 2, 4, 5
MILLION = 10_000_00  # of face: 10,000 张, with two decimals
ID_FIELDS = ("TradeReportID", "QuoteMsgID", "IOIID", "ClOrdID")


def pbu(number):
    return f"{number:04d}00"


def named(number, prefix=""):
    """The codes of a firm (11 to 13) or of a dealer (2 to 5)."""
    codes = {
        "MemberID": f"{number:06d}",
        "InvestorType": "01",
        "InvestorID": f"{number:010d}",
        "TraderCode": f"{number:06d}01",
    }
    return {prefix + name: code for name, code in codes.items()}


def pledge(code="101901", face=10 * MILLION, side="1"):
    return {
        "UnderlyingSecurityID": code,
        "UnderlyingSecurityIDSource": "102",
        "DeliveryQty": face,
        "DeliverySide": side,
    }


def profile(platform, folder="", day=TRADE_DATE):
    gateways, accounts = [], []
    for n in (11, 12, 13):
        gateway = {"id": str(n), "platform": platform, "addresses": ["127.0.0.1:0"], "pbu": pbu(n)}
        gateways.append(gateway | {"sender_comp_id": "DESK", "target_comp_id": "TGW"})
        keys = ("member_id", "investor_type", "investor_id", "trader_code")
        account = {"id": str(n), "exchange": "SZSE", "number": f"0899{n:06d}", "owner_type": 104}
        accounts.append(account | dict(zip(keys, named(n).values(), strict=True)) | {"pbu": pbu(n)})
    table = {"name": "Test", "environment": "simulation", "data_dir": str(folder)}
    return msgspec.convert(
        table | {"trade_date": day, "gateway": gateways, "account": accounts}, Profile
    )


class Firm(Member):
    def __init__(self, platform, number, exchange):
        super().__init__(platform, exchange=exchange, gateway=str(number))
        self.number, self.pbu = number, pbu(number)
        self.log_on()
        self.replay = self.sync()

    def read(self):
        """Without the news of the platform's state and session."""
        return [message for message in super().read() if message["type"] not in (6, 10)]

    def submit(self, code, *parts, msg_type=None, **fields):
        """Send those of the fields that the business's message has, under a new id."""
        msg_type = msg_type or catalogue().businesses[f"szse:{code}"].message
        layout = self.protocol.layout(msg_type)
        values = {"ApplID": code, "SecurityIDSource": "102", "CashMargin": "1", "QuoteType": 1}
        values |= named(self.number) | {"SubmittingPBUID": self.pbu, "PBUID": self.pbu}
        values |= {"AccountID": f"0899{self.number:06d}", "BranchID": "0100", "UserInfo": "private"}
        values["ClearingFirm"] = "" if code == "050" else "01"
        values |= {f"Submitting{name}": code for name, code in named(self.number).items()}
        for part in parts:
            values |= part
        self.id = new_id()
        if code in ("057", "413", "416"):
            values.setdefault("QuoteRespID", self.id)
        values |= {next(name for name in ID_FIELDS if name in layout.fields): self.id} | fields
        if code == "420":
            bonds = values.get("NoSecurity", [])
            face = "UnderlyingCashOrderQty"
            values["NoSecurity"] = [{face: each["DeliveryQty"] * 10_000} | each for each in bonds]
        known = layout.fields.keys() | layout.groups.keys()
        return self.send(msg_type, {name: v for name, v in values.items() if name in known})

    def answer(self, shown, kind=2, **fields):
        """Accept (2) or decline (3) a forwarded trade report."""
        own = {"TradeReportType": kind, "TradeReportTransType": 2, "MemoEx": ""}
        own |= {"InvestorName": "", "CounterpartyInvestorName": ""}
        own["TradeReportRefID"] = shown["TradeReportID"]
        return self.submit(shown["ApplID"], shown, own, **fields)

    def withdraw(self, report, **fields):
        own = {"TradeReportTransType": 1, "TradeReportRefID": report["TradeReportID"]}
        return self.submit(report["ApplID"], report, own, **fields)


class Market:
    def __init__(self, platform=BONDS, at="10:00", day=TRADE_DATE, stored=(), **options):
        self.platform, self.day, self.stored, self._options = platform, day, list(stored), options
        settings = profile(platform, day=day)
        self.exchange = SimExchange(settings, settings.gateways, day, **options)
        for batch in self.stored:
            self.exchange.restore(batch)
        self.exchange.begin(moment(at))
        self.a, self.b, self.c = (Firm(platform, n, self.exchange) for n in (11, 12, 13))

    def batches(self):
        """The day so far, as it would come back from the disk."""
        batches = [*self.stored, *filter(None, [self.exchange.take_changes()])]
        return msgspec.msgpack.decode(msgspec.msgpack.encode(batches), type=list[Batch])

    def restarted(self, at="10:00"):
        return Market(self.platform, at, self.day, self.batches(), **self._options)

    def next_day(self, folder, day, at="10:00"):

        day = date.fromisoformat(day)
        store = DayStore(folder, self.day)
        for batch in self.batches()[len(list(store.replay())) :]:
            store.append(batch)
        store.close()
        store = DayStore(folder, day)
        carried = list(store.replay())
        store.close()
        return Market(self.platform, at, day, carried, **self._options)

    def wait(self, seconds):
        for _ in range(seconds):
            self.exchange.advance(self.exchange.moment + 1000)


def bond_trade(other=12, **fields):
    terms = {"SecurityID": "101901", "Side": "1", "LastPx": 100_1250, "LastQty": 5 * MILLION}
    terms |= {"TradeHandlingInstr": "3", "ConfirmID": "77", "SettlType": 104, "SettlPeriod": 1}
    return terms | named(other, "Counterparty") | fields


def repo(code="300", other=12, **fields):
    """The first trade of a repo (300, 320) or a bond loan (420), from the borrower."""
    terms = {"Side": "2", "TradeHandlingInstr": "3", "ConfirmID": "77", "LastPx": 1_8500}
    terms |= {"ExpirationDays": 7, "CashOrderQty": 9_000_000_0000, "NoSecurity": [pledge()]}
    own = {
        "300": {"TrdType": 1031},
        "320": {"TrdType": 1041, "CounterpartyPBUID": pbu(other), "NoBaskets": [{"BasketID": 1}]},
        "420": {"TrdType": 1061, "SecurityID": "102003", "LastQty": 9 * MILLION},
    }
    return terms | own[code] | named(other, "Counterparty") | fields


def inquiry(*asked, **fields):
    terms = {"SecurityID": "101901", "Side": "1", "OrderQty": 5 * MILLION, "QuoteReqID": "R1"}
    terms["NoCounterparty"] = [named(number, "Counterparty") for number in asked]
    terms["NoCounterpartyPBU"] = [{"CounterpartyPBUID": pbu(number)} for number in asked]
    return terms | fields


def offer(price=100_1300, size=5 * MILLION, **fields):
    return {"SecurityID": "101901", "QuoteID": "Q1", "OfferPx": price, "OfferSize": size} | fields


def addressed(number):
    """To whom a quote on a request goes, in either market."""
    return {"NoCounterparty": [named(number, "Counterparty")], "CounterpartyPBUID": pbu(number)}


def lift(price=100_1300, size=5 * MILLION, quote="Q1", **fields):
    taken = [{"QuoteID": quote, "QuotePrice": price, "QuoteQty": size}]
    return {"SecurityID": "101901", "Side": "1", "QuoteRespType": 1, "NoQuote": taken} | fields
