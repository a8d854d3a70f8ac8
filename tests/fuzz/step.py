"""STEP's codec, and its session with the book behind it."""

from contextlib import suppress
from functools import cache

from terminal.book import records
from terminal.business.rows.build import build
from terminal.text import InputError
from terminal.venues.common import events
from terminal.venues.sse_ezda.session import EzdaSession
from terminal.wire.step import step
from terminal.wire.step_layout import VERSIONS
from tests.fuzz import mutations
from tests.fuzz.checks import Day, is_clear
from tests.venues.sse_ezda.desk import CONTRACT, DELETED, REPO, StepDesk
from tests.wire.step_text import framed, raw_view, raw_write

_PAGES = {"U021": "U022", "U023": "U024", "U025": "U026", "U029": "U030"}
_ROWS = (
    REPO,
    {"business": "repay", "contract": CONTRACT},
    {"business": "roll", "contract": CONTRACT, "price": "1.9", "term_days": "7"},
    {"business": "accept", "negotiation": "501"},
)
_CODES = (*"012568FXNYDCRT", "614", "615", "616", "617", "618", "619", "77", "123", "456", "A1")
_desk = cache(StepDesk)


def _answer(random, version, request):
    desk, fields = _desk(version), request.fields
    if "ApplReqID" not in fields:
        word, name = random.choice("008"), fields.get("QuoteID") or fields["ClOrdID"]
        if request.msg_type == "S":
            return f"35=AJ|537={request.quote_type}|117={name}|150={word}|103=|"
        return f"35=8|150={word}|39={word}|11={name}|103=1234 no|"
    own, side = random.choice(("A1", "A2", "")), random.choice((1, 2))
    rows = {
        "U021": [desk.listing(), desk.listing(78, 2)],
        "U023": [desk.execution(random.randint(613, 619), own, side, random.randint(900, 903))],
        "U025": [desk.proposal(random.choice("FFXCRT")), DELETED.format(random.randint(501, 503))],
        "U029": [f"37=1|11={own}|297={random.randint(1, 9)}|"],
    }[request.msg_type][: random.choice((0, 1, 2, 2))]
    kind = "8" if desk.is_old and request.msg_type == "U023" else _PAGES[request.msg_type]
    return f"35={kind}|1346={fields['ApplReqID']}|16=9|146={len(rows)}|{''.join(rows)}"


def _spoilt(random, body, share):
    pairs = []
    for tag, _, value in (pair.partition("=") for pair in body.split("|")[:-1]):
        if random.random() < share:
            value = random.choice(("", random.choice(_CODES), *[mutations.word(random, value)] * 2))
        pairs.append(f"{tag}={value}\x01".encode("gbk", "replace"))
    text = b"".join(mutations.shuffled(random, pairs) if random.random() < share * 3 else pairs)
    text = mutations.raw(random, text) if random.random() < share else text
    code = random.choice(b"SFEN x") if random.random() < share * 3 else ord("S")
    return framed(bytes([code]) + b" " * 53 + b"9=%d\x01" % len(text) + text)


def codec(random, folder):
    """`hushen encode` must give back the bytes that `hushen decode` read."""
    wire = step(version := random.choice(VERSIONS))
    frame = wire.query(random.choice(("U021", "U023", "U025")), {"ApplReqID": 1})
    is_reply = random.random() < 0.8
    if is_reply:
        frame = _spoilt(random, _answer(random, version, wire.read_request(frame)), 0.03)
    if random.random() < 0.3:
        frame = framed(mutations.raw(random, frame[4:]))
    shown = raw_view(frame)
    assert raw_write(shown) == frame
    with suppress(InputError):
        edited = mutations.tree(random, shown["fields"], lambda *_: mutations.word(random))
        raw_write(shown | {"fields": edited})
    (wire.read_reply if is_reply else wire.read_request)(frame)


def session(random, folder):
    version, share = random.choice(VERSIONS), random.choice((0.003, 0.01, 0.03))
    day, wire, now = Day(_desk(version).profile), step(version), 0
    gateway, refused = day.profile.gateways[0], False
    line = EzdaSession(gateway, None, now)
    for _ in range(20):
        if line.caught_up and not line.busy and random.random() < 0.5:
            with suppress(InputError):
                made = build(random.choice(_ROWS), day.profile, day.book.context(day.book.master))
                request_id = f"A{len(day.book.requests) + 1}"
                line.send(made.msg_type, day.request(made, request_id), now)
        happened = []
        if not (asked := line.take_output()):
            now = max(now, line.next_deadline())
            happened += line.tick(now)
        else:
            reply = _spoilt(random, _answer(random, version, wire.read_request(asked)), share)
            for piece in mutations.pieces(random, reply):
                happened += line.receive(piece, now)
        for event in happened:
            match event:
                case events.Answered() | events.Polled(marks=frozenset()):
                    source = gateway.id, gateway.platform, gateway.pbu, version
                    day.enter(records.Answer(*source, event.request, event.reply))
                case events.Noticed():
                    is_clear(event.message)
                case events.Closed():
                    is_clear(event.reason)
                    line, refused = EzdaSession(gateway, None, now), True
    day.use()
    return not refused
