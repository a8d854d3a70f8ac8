"""STEP frames written by hand, with | for SOH."""

import json

from terminal.venues.sse_ezda.frames import EzdaFrames

FRAMES = EzdaFrames()
raw_view = FRAMES.view


def raw_write(shown):
    return FRAMES.write(json.dumps(shown).encode())


def text(body):
    raw = body.replace("|", "\x01").encode("gbk")
    return b"9=%d\x01" % len(raw) + raw if raw else b""


def framed(data):
    return len(data).to_bytes(4) + data


def request(body, reqid=None):
    return framed((b"    " if reqid is None else reqid.encode() + b" " * 13) + text(body))


def reply(body="", code=" ", remark=""):
    return framed(code.encode() + b"   " + remark.encode("gbk").ljust(50) + text(body))
