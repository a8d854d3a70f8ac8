"""The exchanges' and ChinaClear's files of a simulated day, from the simulator's own records."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from itertools import chain
from pathlib import Path

from terminal.business.catalogue import Platform, catalogue
from terminal.files.clearing.layouts import ZHANG
from terminal.files.clearing.opening import REGISTERED_APART
from terminal.files.profiles.loading import SAMPLE_CLEARING, is_demo, sample_folder
from terminal.model.holdings import Repo
from terminal.model.numbers import MONEY, PRICE, QUANTITY
from terminal.model.orders import Side
from terminal.model.security import SecurityId
from terminal.profile import Profile
from terminal.refdata import cashflows
from terminal.refdata.cashflows import FEN
from terminal.refdata.fees import trade_fees
from terminal.refdata.master import SecurityMaster
from terminal.sim.core.listings import SimListing, load_listings
from terminal.sim.core.store import day_path, repo_days, stored_batches
from terminal.sim.demo.clearing_files import Row, clearing_table, file_name, side_code
from terminal.sim.demo.opening import demo_opening
from terminal.sim.demo.reference_files import fixed_line, write_files
from terminal.sim.ezda.day_record import BORROW, Execution
from terminal.sim.ezda.queries import SUBTYPES
from terminal.sim.ezda.store import step_path, stored_items
from terminal.sim.internet.records import StreamReport
from terminal.sim.sse.reports import TRADE
from terminal.wire.fixt import fixt
from terminal.wire.layout import Fields

Values = dict[str, str | Decimal]  # a report's fields, with their numbers as people write them
_GH00 = (
    "BizID SecurityID ExecType BizPbu ClOrdID Account OwnerType OrderEntryTime LastPx LastQty "
    "GrossTradeAmt Side OrderQty OrdStatus CreditTag ClearingFirm BranchID TrdCnfmID OrdCnfmID "
    "TradeDate TransactTime UserInfo"
)
_EXECUTION, _CONFIRMATION = 15, 3  # the last two digits of SZSE's message types
_ZGH = (
    "N16 N16 C10 C1 C8 C6 C6 C13 C8 C10 C120 C13 C10 C120 C12 C6 C3 C1 N15.5 N17.3 N20.5 C1 C1 C20"
)
_HEADER = b"49=TDGW\x0156=OMS\x0134=1\x0152=-\x01"  # a stored report has none
_TRI_PARTY_CODE = "207001"  # made up, as the code that stands for its contracts
_PRICED_STEPS = (0, 131, 134, 138, 141, 143, 144)
_YEAR = timedelta(365)
_JSMX_KINDS = {"repo": "023", "bond": "611", "convertible": "611", "fund": "104", "star": "037"}


def write_closing_files(profile: Profile, day: date) -> None:
    """Write the day as it stands, if a simulator has it."""
    store, folder = profile.folder / "simulator", sample_folder(profile) / SAMPLE_CLEARING
    if profile.environment != "simulation" or not day_path(store, day).is_file():
        return
    writer = _Writer(profile, day)
    writer.read(day_path(store, day))
    items = stored_items(step_path(store, day)) or []
    numbers = {account.number for account in profile.accounts}
    own = [e for e in items if isinstance(e, Execution) and e.party.account in numbers]
    writer.cleared["SSE"] += (_contract_row(each) for each in own if each.event == "new")
    if is_demo(profile):  # its days do not go on from one another
        writer.mature(chain(*demo_opening(profile, day).repos.values()))
    else:
        for traded, path in repo_days(store).items():
            writer.mature(_Writer(profile, traded).read(path) if day - traded < _YEAR else ())
    for row in writer.cleared["SSE"]:
        row.setdefault("JYRQ", day)
    files = {name: "".join(lines).encode() for name, lines in writer.lines.items()}
    files |= _internet_files(items, day) | _ezda_files(own, day)
    for exchange, kind in (("SSE", "jsmx"), ("SZSE", "sjsmx")):
        files[file_name(kind, day)] = clearing_table(kind, writer.cleared[exchange], day)
    write_files(folder, files)


def _ezda_files(executions: list[Execution], day: date) -> dict[str, bytes]:
    """EzDataAccess's, one for each dealer (IS109 2.3), with the fields that the terminal reads."""
    lines = defaultdict[str, list[str]](list)
    for each in executions:
        party = each.party
        subtype = "" if each.event in ("new", "roll_over") else SUBTYPES[each.event]
        fields = [
            each.trade, each.request_id, f"{day:%Y%m%d}", "", "", party.trader, "08",
            party.account, party.pbu, each.pledge.code, subtype and f"{day:%Y%m%d}{subtype}",
            "B" if each.side == BORROW else "S", Decimal(each.rate) / 1000, *[""] * 8,
        ]  # fmt: skip
        lines[party.dealer].append("|".join(map(str, fields)) + "\n")
    return {
        f"zgh{dealer}.txt": f"153000|{len(rows)}\n{''.join(rows)}".encode("gb18030")
        for dealer, rows in lines.items()
    }


def _internet_files(items: Iterable[object], day: date) -> dict[str, bytes]:
    """The internet trading platform's, one for each business PBU (IS124 2.47, 4.13)."""
    files, wire = defaultdict[str, bytes](bytes), fixt()
    for item in items:
        if isinstance(item, StreamReport) and item.msg_type in ("8", "AE"):
            fields = wire.read(wire.frame(item.msg_type, _HEADER + item.body)).fields
            if "F" in (fields.get("ExecType"), fields.get("TrdAckStatus")):
                files[f"zgh{fields['BizPbu']}.txt"] += _zgh_line(fields, day)
    return files


def _zgh_line(fields: Fields, day: date) -> bytes:
    bond = next(iter(fields.get("NoUnderlyings", ())), fields)
    step, is_tri_party = fields.get("TrdType", 0), fields["ApplID"] == "600140"
    price = Decimal(fields["LastPx"] if step in _PRICED_STEPS else 0).scaleb(-5)
    lots = Decimal(bond.get("LastQty", 0) if step in (0, 131, 135, 138) else 0).scaleb(-3)
    lent = bond.get("GrossTradeAmt") or fields["TotalValueTraded"]
    amount = Decimal(lent if step in (131, 138, 141, 143) else 0).scaleb(-5)
    traded, entered = (f"{fields[name]:09}"[:6] for name in ("TransactTime", "OrderEntryTime"))
    values = (
        fields["ExecID"] or 0, fields.get("OrderID") or fields["TradeID"],
        fields.get("ClOrdID") or fields["TradeReportID"], 2, f"{day:%Y%m%d}", traded, entered,
        fields["Account"], fields["BizPbu"], fields["Trader"], "", fields["CounterpartyAccount"],
        fields["CounterpartyTrader"], fields["CounterpartyAccountName"],
        _TRI_PARTY_CODE if is_tri_party else bond.get("SecurityID"), fields["ApplID"], step,
        fields["Side"], price, lots, amount if step else price * lots * 10, fields["SettlType"], "",
        fields.get("ExpirationDays"),
    )  # fmt: skip
    return fixed_line(_ZGH, dict(enumerate(values, 1)))


def _contract_row(item: Execution) -> Row:
    is_borrower = item.side == BORROW
    amount = item.pledge.amount * FEN * (1 if is_borrower else -1)
    return {
        "YWLX": "619", "CJBH": item.trade, "ZQZH": item.party.account, "ZQDM1": "206001",
        "MMBZ": "B" if is_borrower else "S", "JG1": Decimal(item.rate) / 1000, "QSJE": amount,
        "SJSF": amount,
    }  # fmt: skip


class _Writer:
    def __init__(self, profile: Profile, day: date) -> None:
        self._profile, self._day, self._master = profile, day, SecurityMaster(profile.market)
        self._listings = {name: load_listings(name, profile.market) for name in ("SSE", "SZSE")}
        self.lines = defaultdict[str, list[str]](list)  # by the file's name
        self.cleared = defaultdict[str, list[Row]](list)  # by exchange
        self._repos: list[Repo] = []

    def read(self, path: Path) -> list[Repo]:
        """Take in a stored day, and give its general repo."""
        for batch in stored_batches(path):
            for name, changes in batch.platforms.items():
                for _, (msg_type, body) in changes.reports:
                    self._report(catalogue().platforms[name], msg_type, body)
        return self._repos

    def _report(self, platform: Platform, msg_type: int, body: bytes) -> None:
        is_shanghai = platform.exchange == "SSE"
        is_trade = msg_type % 100 in (_EXECUTION, _CONFIRMATION)
        if not (msg_type == TRADE if is_shanghai else is_trade):
            return
        layout = platform.protocol.layout(msg_type)
        values: Values = {
            name: value if isinstance(value, str) else Decimal(value).scaleb(-field.decimals)
            for name, value in layout.decode(body).items()
            if (field := layout.fields.get(name))
        }
        if not is_shanghai:
            name = f"execution_aggr_SIM_{platform.number}_{self._day:%Y%m%d}.tsv"
            del values["PartitionNo"]
            values["ReportIndex"] = Decimal(len(self.lines[name]) + 1)
            self._line(name, "\t", [Decimal(msg_type), *values.values()])
            if msg_type % 100 == _CONFIRMATION:
                return
        listing = self._listings[platform.exchange][str(values["SecurityID"])]
        if platform.id == "sse-bond":
            self._line(f"zqgh{values['BizPbu']}.txt", "|", list(_zqgh(values, listing)))
        elif is_shanghai:
            name = f"gh00P{values['BizPbu']}_{self._day:%Y%m%d}.txt"
            self._line(name, "|", [values[each] for each in _GH00.split()])
        self._clear(platform, values, listing)

    def mature(self, repos: Iterable[Repo]) -> None:
        """Clear those of them that fall due."""
        market, accounts = self._profile.market, {each.id: each for each in self._profile.accounts}
        for repo in repos:
            account = accounts[repo.account]
            dates = cashflows.repo_dates(market, repo.trade_date, repo.days)
            if dates.maturity != self._day:
                continue
            size, code = Decimal(repo.quantity) / QUANTITY, SecurityId.parse(repo.security).code
            rate = repo.weighted / size / PRICE
            owed = size + cashflows.repo_interest(market, size, rate, dates.days)
            cash = -owed if repo.side == Side.BORROW else owed
            self.cleared[account.exchange].append({
                "YWLX": "024", "YWLB": "HGDQ", "ZQZH": account.number, "ZQDM": code, "ZQDM1": code,
                "MMBZ": side_code(repo.side), "JG2": rate, "CJJG": rate,
                "CJSL": size if account.exchange == "SSE" else size / ZHANG,
                "QSJE": cash, "SJSF": cash, "QSBJ": cash, "SFJE": cash,
            })  # fmt: skip

    def _line(self, name: str, delimiter: str, values: list[str | Decimal]) -> None:
        texts = (each if isinstance(each, str) else f"{each:f}" for each in values)
        self.lines[name].append(delimiter.join(" ".join(t.split("\t")) for t in texts) + "\n")

    def _clear(self, platform: Platform, values: Values, listing: SimListing) -> None:
        code = values["ApplID" if "ApplID" in values else "BizID"]
        business = catalogue().businesses.get(f"{platform.exchange.lower()}:{code}")
        kind, quote = listing.board.kind, listing.quote(self._day)
        is_trade = business and business.sides.keys() & {Side.BUY, Side.BORROW}
        if not is_trade or kind in REGISTERED_APART:
            return
        price, lots = Decimal(values["LastPx"]), Decimal(values["LastQty"])
        size, is_first = lots * listing.scale.per_lot(listing.kind), values["Side"] == "1"
        per_price = size / 100 if listing.kind.unit == "face" else size
        clean = size if kind == "repo" else price * per_price
        accrued = 0 if listing.kind.dirty else (quote.accrued or 0) * per_price
        amount = (clean + accrued).quantize(FEN, ROUND_HALF_UP)
        cash = amount if is_first == (kind == "repo") else -amount
        fees = trade_fees(
            self._master, quote.security, int(clean * MONEY), self._day, selling=not is_first
        )
        net = cash - Decimal(fees or 0) / MONEY
        if platform.exchange == "SSE":
            row: Row = {
                "YWLX": _JSMX_KINDS.get(kind, "001"), "CJBH": values["TrdCnfmID"],
                "ZQZH": values["Account"], "ZQDM1": listing.code, "MMBZ": "B" if is_first else "S",
                "CJSL": int(size if is_first else -size), "JG2": price, "QSJE": cash, "SJSF": net,
            }  # fmt: skip
        else:
            row = {
                "YWLB": "HGCS" if kind == "repo" else "JY00", "ZXBH": values["ExecID"],
                "ZQZH": values["AccountID"], "ZQDM": listing.code, "CJRQ": self._day,
                "CJSL": lots if cash < 0 else -lots, "CJJG": price, "QSBJ": cash, "SFJE": net,
            }  # fmt: skip
        self.cleared[platform.exchange].append(row)
        owners = (each.id for each in self._profile.accounts if each.number == row["ZQZH"])
        if (tenor := self._master.repo(quote.security)) and (owner := next(owners, "")):
            side = Side.BORROW if is_first else Side.LEND
            sums = int(size * QUANTITY), int(size * price * PRICE)
            self._repos.append(Repo(owner, quote.security, side, self._day, tenor.days, *sums))


def _zqgh(values: Values, listing: SimListing) -> Iterator[str | Decimal]:
    """IS124 3.30, 4.8."""
    entered, traded = (f"{values[name]:013}"[:6] for name in ("OrderEntryTime", "TransactTime"))
    yield from (f"{values['Account']:13}", values["TradeDate"], values["TrdCnfmID"])
    yield from (f"{values['BizPbu']:8}", f"{values['LastQty']:16}", f"{listing.code:12}")
    yield from (entered, traded, f"{values['LastPx']:16}", f"{values['GrossTradeAmt']:19}")
    yield from (values["ClOrdID"], "B" if values["Side"] == "1" else "S")
    yield from ("CRP" if listing.board.kind == "repo" else "BTR", f"{values['CreditTag']:2}")
