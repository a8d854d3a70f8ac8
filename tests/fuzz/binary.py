"""The binary codecs, and a session with the book behind it."""

from datetime import datetime
from functools import cache, partial

from msgspec.structs import replace

from terminal.book import records
from terminal.book.orders.cancels import cancel_message, why_not_cancellable
from terminal.business.catalogue import catalogue
from terminal.business.examples import example_row
from terminal.business.rows.build import build
from terminal.refdata.calendar import BEIJING
from terminal.sim.exchange import SimExchange
from terminal.venues.common import events
from terminal.venues.common.events import Logon
from terminal.venues.registry import venue_of
from terminal.wire.protocol import protocol
from tests.book.desk import PROFILE, TODAY
from tests.fuzz import mutations
from tests.fuzz.checks import Day, is_clear, stamped
from tests.sim.member import moment
from tests.support.layouts import message_types
from tests.venues.line import LOGON_MOMENT

INTEGERS = (
    0, 1, 2, 3, 4, 8, -1, 100, 101, 255, 1031, 1032, 1033, 1036, 1045, 1061, 11270, 20099, 20106,
    65535, 10101, 20260229, 99991231, 2**31 - 1, 2**32 - 1, 10**15, 20261224235960999,
    99991231235959999, 2**63 - 1, -(2**63),
)  # fmt: skip
TEXTS = (*"012348FGNUC", "029", "418", "417", "419", "41A", "300", "A000000001", "C000000001")


def value_for(random, field):
    if not field.encoding:
        return random.choice(INTEGERS)
    return random.choice(TEXTS) if random.random() < 0.5 else mutations.word(random)


def packed(random, layout, fields, share):
    """Like `Layout.encode`, but it spoils a `share` of the fields, and lets anything through."""
    body = b""
    for item in layout.items:
        if hasattr(item, "entry"):
            entries = fields.get(item.count.name, [])
            if random.random() < share * 3:
                entries = random.choice(([], [*entries, {}], entries * 2))
            body += len(entries).to_bytes(item.count.size)
            body += b"".join(packed(random, item.entry, entry, share) for entry in entries)
            continue
        field = getattr(item, "text", item)
        value = fields.get(field.name, field.blank)
        if random.random() < share:
            value = value_for(random, field)
        if not field.encoding:
            body += (value % 256**field.size).to_bytes(field.size)
            continue
        raw = value.encode(errors="surrogatepass")
        if field is item:
            body += raw[: field.size].ljust(field.size)
        else:
            body += len(raw).to_bytes(item.length.size) + raw
    return body


def codec(name, random, folder):
    """What decodes must encode to the same fields, unless it is refused."""
    wire = protocol(name)
    msg_type = random.choice(message_types(wire))
    body = packed(random, wire.layout(msg_type), {}, random.choice((0.02, 0.3)))
    body = mutations.raw(random, body)[:4000] if random.random() < 0.3 else body
    data = wire.frame(msg_type, body)
    for frame in wire.split(mutations.raw(random, data) if random.random() < 0.2 else data):
        if wire.knows((opened := wire.open(frame)).msg_type):
            fields = wire.decode(opened)
            wire.masked(frame)
            again = wire.decode(wire.open(wire.encode(opened.msg_type, fields)))
            assert _texts_only(again) == _texts_only(fields)


def _texts_only(fields):
    return {name: value for name, value in fields.items() if not name.endswith("Len")}


@cache
def _businesses(venue):
    return [name for name, b in catalogue().businesses.items() if b.platform.venue_id == venue]


@cache
def _conversation(business_id, cancels):
    """A business's example on the simulator: our records, and the frames that came between."""
    day, business = Day().with_contracts(), catalogue().businesses[business_id]
    made = build(example_row(business, PROFILE, TODAY), PROFILE, day.book.context(day.book.master))
    gateway, platform = made.gateway, business.platform
    exchange = SimExchange(PROFILE, [gateway], TODAY, endless=True, background=True)
    exchange.begin(moment("10:00"))
    far, line, frames = exchange.connect(gateway.id, 0), SessionLine(gateway, day), []

    def talk():
        while (sent := line.session.take_output()) or far.has_output:
            far.receive(sent, 0)
            data = far.take_output(0)
            frames.extend(map(platform.protocol.open, platform.protocol.split(data)))
            line.receive(data)

    talk()
    line.session.send(made.msg_type, day.request(made), 0)
    requests = [records.unpack(day.journal[-1])]
    talk()
    order = day.book.requests[requests[0].id].order
    if cancels and not why_not_cancellable(order):
        msg_type, fields = cancel_message(order)
        fields = stamped(fields, platform)
        known = platform.protocol.layout(msg_type).fields
        name = next(n for n in ("TradeReportID", "QuoteMsgID", "IOIID", "ClOrdID") if n in known)
        fields[name] = "C000000001"
        cancel = {"id": fields[name], "key": "c", "cancels": order.id, "deal": None}
        requests.append(replace(requests[0], msg_type=msg_type, fields=fields, **cancel))
        day.enter(requests[-1])
        line.session.send(msg_type, fields, 0)
    for seconds in (2, 4, 6, 20):
        exchange.advance(moment(f"10:00:{seconds:02d}"))
        exchange.simulate(seconds)
        talk()
    return gateway, requests, frames


class SessionLine:
    def __init__(self, gateway, day):
        self.gateway, self.day, self.doubted = gateway, day, set()
        self.connect()

    def connect(self):
        self.closed, self.now = False, 0
        is_sse = self.gateway.platform.startswith("sse")
        at = LOGON_MOMENT if is_sse else datetime(2026, 12, 24, 10, tzinfo=BEIJING)
        logon = Logon(at, "" if is_sse else "secret", self.doubted)
        self.session = venue_of(self.gateway.platform).session(self.gateway, logon, 0)

    def receive(self, data):
        self._act(self.session.receive(data, self.now), self.now)

    def wait(self):
        """Until its next deadline. False if it has none."""
        if (due := self.session.next_deadline()) is not None:
            self.now = max(self.now, due)
            self._act(self.session.tick(self.now), self.now)
        return due is not None

    def fall_silent(self):
        for _ in range(30_000):
            if not self.wait():
                return
        raise AssertionError("it waits for ever")

    def _act(self, happened, now):
        gateway, day = self.gateway, self.day
        for event in happened:
            match event:
                case events.StreamsAnnounced():
                    self.session.synchronise(partial(day.book.position, gateway.platform), now)
                case events.HistoryReplaced():
                    day.enter(records.StreamReplaced(gateway.platform, *event.stream))
                case events.Received():
                    day.enter(
                        records.Frames(gateway.id, gateway.platform, gateway.pbu, event.frames)
                    )
                case events.Answered() | events.Polled(marks=frozenset()):
                    source = gateway.id, gateway.platform, gateway.pbu, gateway.version
                    day.enter(records.Answer(*source, event.request, event.reply))
                case events.Noticed():
                    is_clear(event.message)
                case events.Closed():
                    is_clear(event.reason)
                    self.closed = True


def _spoilt(random, wire, frames, strangers):
    """Mostly with sound checksums and indexes, so that it reaches the book."""
    told = [(frame.msg_type, wire.decode(frame)) for frame in frames]
    start = next((n for n, (_, fields) in enumerate(told) if "ReportIndex" in fields), len(told))
    reports = told[start:]
    for _ in range(random.choice((0, 0, 1, 3))):
        reports = mutations.shuffled(random, reports)
    if random.random() < 0.3:
        reports += [(f.msg_type, wire.decode(f)) for f in strangers[start:]]
    if random.random() < 0.4:  # the fields of one message, under another's type
        fields = random.choice(told)[1] if random.random() < 0.2 else told[-1][1]
        reports.insert(
            random.randint(0, len(reports)), (random.choice(message_types(wire)), fields)
        )
    indexes, data, share = {}, b"", random.choice((0.01, 0.03, 0.1))
    for place, (msg_type, fields) in enumerate(told[:start] + reports):
        layout = wire.layout(msg_type)
        if place >= start and {"ReportIndex", "EndReportIndex"} & layout.fields.keys():
            stream = fields.get("SetID", fields.get("PartitionNo"))
            index = indexes[stream] = indexes.get(stream, 0) + 1
            fields = fields | {"ReportIndex": index, "EndReportIndex": index}
        body = packed(random, layout, fields, share if place >= start else 0.01)
        body = mutations.raw(random, body) if random.random() < 0.01 else body
        data += wire.frame(msg_type, body[:4000])
    return mutations.raw(random, data) if random.random() < 0.05 else data


def session(venue, random, folder):
    """The order may be ours or entered elsewhere, and the line may be read again."""
    business_id = random.choice(_businesses(venue))
    gateway, requests, frames = _conversation(business_id, random.random() < 0.3)
    strangers, wire = _conversation(business_id, False)[2], protocol(venue.lower())
    day = Day().with_contracts()
    for request in requests if random.random() < 0.7 else ():
        day.enter(request)
    line, refused = SessionLine(gateway, day), False
    for _ in range(random.choice((1, 1, 1, 3))):
        line.connect()
        data = _spoilt(random, wire, frames, strangers)
        greeting = sum(len(wire.frame(f.msg_type, f.body)) for f in _greeting(wire, frames))
        for piece in (data[:greeting], *mutations.pieces(random, data[greeting:])):
            line.receive(piece)
        refused |= line.closed
        line.fall_silent()
    day.use()
    return not refused


def _greeting(wire, frames):
    """What comes before our sync."""
    for frame in frames:
        yield frame
        if wire.layout(frame.msg_type).name in ("ExecRptInfo", "PlatformInfo"):
            return
