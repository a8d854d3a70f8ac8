"""decode and encode: hex frames to JSON lines, and back."""

import sys
from collections.abc import Callable

import click
import msgspec

from terminal.cli.output import BAD_INPUT, DONE, print_bytes, tell
from terminal.text import InputError, Problem, say
from terminal.venues.common.binary import BinaryFrames
from terminal.venues.common.frames import from_hex
from terminal.venues.registry import FEEDS, venues
from terminal.wire.layout import WireError

_FORMATS = {venue.entry.protocol: venue.frames for venue in venues().values()}
_FORMATS |= {feed.wire.name: BinaryFrames(feed.wire) for feed in FEEDS.values()}
protocol_option = click.option("--protocol", "name", required=True, type=click.Choice(_FORMATS))


@click.command()
@protocol_option
def decode(name: str) -> int:
    """Read hex frames, one a line, and print them as JSON lines."""

    def decoded(line: bytes) -> list[bytes]:
        frames = _FORMATS[name].split(from_hex(line.decode(errors="replace")))
        return [msgspec.json.encode(_FORMATS[name].view(frame)) for frame in frames]

    return _convert(decoded)


@click.command()
@protocol_option
def encode(name: str) -> int:
    """Read JSON lines, and print each as a hex frame."""
    return _convert(lambda line: [_FORMATS[name].write(line).hex().encode()])


def _convert(convert: Callable[[bytes], list[bytes]]) -> int:
    """A bad line is named and skipped, so that one damaged frame hides no other."""
    result = DONE
    for number, line in enumerate(sys.stdin.buffer, 1):
        try:
            if line := line.removeprefix(b"\xef\xbb\xbf").strip():
                print_bytes(convert(line))
        except WireError as error:
            tell(Problem(say("cli.bad_frame", cause=error), row=number))
            result = BAD_INPUT
        except InputError as error:
            tell(error.in_row(number)[0])
            result = BAD_INPUT
    return result
