"""Small changes to a valid sample, so that most of it still gets past the first check."""

import copy
import re

NUMBERS = (
    "0", "-0", "1", "-1", "00", "0.0", "1.", ".5", "0.000001", "1e9", "1E+400", "1e-400", "NaN",
    "inf", "1,000", "1,00", "1_000", "500万", "1.2亿", "99999999亿", "１００", "²", "①", "٣", "5%",
    "255", "256", "365", "366", "36500", "65536", "999999999", "2147483648", "4294967296",
    "9999999999999", "9223372036854775807", "18446744073709551616", "9" * 30, "9" * 39,
    "0." + "0" * 30 + "1", "1." + "1" * 35, "9" * 5000,
)  # fmt: skip
DATES = (
    "00000000", "00010101", "19000101", "20260229", "20261224", "20261226", "20261301", "29991231",
    "99991231", "0001-01-01", "9999-12-31", "2026-12-24", "2026/1/2", "01/02/2026", "2026-W52-4",
    "2026年12月24日", "46380", "20261224-23:59:60.999", "99991231-00:00:00.000",
)  # fmt: skip
WORDS = (
    "", " ", "\t", "\n", "\r", "\0", "\x01", "\x1a", "\x7f", "\x85", "\u2028", "\ufeff", "\u3000",
    "\u202e", "\ud800", "😀", "债券", "ß", "İ", '"', "'", "\\", ",", ";", "|", "=", "{}",
    "{0}", "%s", "=1+1", '="007"', "<b>", "&amp;", "..", "~", "/", "*", "合计", "true",
    "x" * 300, "债" * 3000,
    "buy", "sell", "borrow", "lend", "bond", "repo", "accept", "roll", "SH", "SZSE", "手", "张",
    "019547.SH", "204001.SH", "000001.SZ", "127045.SZ", "90000001.SZ", "00700.SZ", "prop-sz",
)  # fmt: skip
_TOKEN = re.compile(r"[\w.]+")


def word(random, like=""):
    """Usually of the same sort as `like`."""
    if random.random() < 0.4 and (digits := list(re.finditer("[0-9]", like))):
        at = random.choice(digits).start()
        new = random.choice(("", *"0159", like[at] + "0" * random.choice((1, 3, 6, 9))))
        return like[:at] + new + like[at + 1 :]
    if random.random() < 0.7 and like[:1].isdigit():
        return random.choice(DATES if re.match(r"20\d\d-?[01]\d", like) else NUMBERS)
    return random.choice(random.choice((NUMBERS, DATES, WORDS, WORDS)))


def few(random):
    return range(random.choice((1, 1, 1, 1, 1, 1, 2, 2, 5)))


def raw(random, data):
    data = bytearray(data)
    for _ in few(random):
        at, size = random.randint(0, len(data)), random.choice((1, 1, 2, 4, 8, 64))
        match random.randrange(6):
            case 0:
                del data[at : at + size]
            case 1:
                data[at:at] = data[at : at + size] * random.choice((1, 2, 500))
            case 2:
                data[at : at + size] = random.choice((b"\0", b"\xff", b"\x7f", b" ")) * size
            case 3:
                del data[at:]
            case _:
                data[at : at + size] = random.randbytes(size)
    return bytes(data)


def digits(random, data):
    """Some figures become others of the same form, often all noughts or all nines."""
    data, figures = bytearray(data), list(re.finditer(rb"\d+\.?\d*(?=\|)", data))
    for figure in random.choices(figures, k=random.choice((1, 10, 100))):
        choices = random.choice((b"0", b"9", b"0123456789"))
        new = (each if each == ord(".") else random.choice(choices) for each in figure[0])
        data[figure.start() : figure.end()] = new
    return bytes(data)


def text(random, sample, *, in_width=False):
    """`in_width` keeps a replaced token's width, as a file of fixed columns needs."""
    for _ in few(random):
        tokens = list(_TOKEN.finditer(sample))
        if not tokens or random.random() < 0.15:
            sample = "\n".join(shuffled(random, sample.split("\n")))
            continue
        token = random.choice(tokens)
        new = random.choice(tokens)[0] if random.random() < 0.25 else word(random, token[0])
        if in_width and random.random() < 0.7:
            new = new[: len(token[0])].rjust(len(token[0]), random.choice(" 9"))
        start = token.end() if random.random() < 0.1 else token.start()
        sample = sample[:start] + new + sample[token.end() :]
    return sample


def shuffled(random, items):
    """One is dropped, repeated or moved."""
    items = list(items)
    if items:
        taken = items.pop(random.randrange(len(items)))
        for _ in range(random.choice((0, 1, 2))):
            items.insert(random.randint(0, len(items)), taken)
    return items


def tree(random, sample, leaf, names=()):
    """Nested tables and lists. `leaf` makes a value from an old one, and `names` may be added."""
    sample = copy.deepcopy(sample)
    for _ in few(random):
        if not (places := list(_places(sample))):
            break
        holder, key = random.choice(places)
        other, other_key = random.choice(places)
        match random.randrange(16):
            case 0:
                del holder[key]
            case 1:
                holder[key] = copy.deepcopy(other[other_key])
            case 2:
                holder[key] = random.choice(([], {}, [holder[key]], {"x": holder[key]}))
            case 3 if isinstance(holder, list):
                holder += [copy.deepcopy(holder[key]) for _ in range(random.choice((1, 11)))]
            case 3 | 4 if isinstance(holder, dict):
                name = random.choice(names) if names and random.random() < 0.9 else word(random)
                holder[name] = leaf(random, holder[key])
            case _:
                holder[key] = leaf(random, holder[key])
    return sample


def _places(node):
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from _places(node[key])


def saved(random, sample):
    """Text as some program saves it, now and then with damage."""
    encoding = random.choice(("utf-8", "utf-8", "utf-8-sig", "gb18030", "utf-16"))
    data = sample.replace("\n", random.choice(("\n", "\r\n"))).encode(encoding, "replace")
    return raw(random, data) if random.random() < 0.1 else data


def pieces(random, data):
    """As TCP may deliver it."""
    cuts = sorted(random.randint(0, len(data)) for _ in range(random.choice((0, 1, 8))))
    return [data[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
