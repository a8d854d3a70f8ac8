"""Files on disk: reading them as people save them, writing them whole, and noticing changes."""

import math
import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from io import BufferedReader
from itertools import islice
from pathlib import Path
from secrets import token_hex
from typing import BinaryIO
from zlib import crc32

import charset_normalizer

from terminal.model.causes import StorageFault
from terminal.text import InputError, Problem, refuse

_ENCODINGS = ["utf_8", "gb18030", "utf_16", "utf_32"]  # the last two by their byte-order marks
# Some words in GBK, such as 债券, are also UTF-8: for letters that no desk here types.
_GBK_WORDS = re.compile(
    rb"(?:[\0-\x7f]++|[\xc2\xc3][\xa1-\xbf])*+[\xc4-\xdf][\xa1-\xbf]"
    rb"(?:[\0-\x7f]++|[\xc2-\xdf][\xa1-\xbf])*+"
)


if sys.platform == "win32":
    import ctypes
    import msvcrt

    _READ, _SHARE_ALL, _EXISTING = 0x8000_0000, 7, 3
    _create_file = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
    _create_file.restype = ctypes.c_ssize_t

    def open_shared(path: Path) -> BufferedReader:
        """To read. Python's own `open` would keep its writer from moving or deleting it."""
        handle = _create_file(str(path), _READ, _SHARE_ALL, None, _EXISTING, 0, None)
        if handle == -1:
            raise ctypes.WinError(ctypes.get_last_error())
        return os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT), "rb")

else:

    def open_shared(path: Path) -> BufferedReader:
        return path.open("rb")


def read_bytes(path: Path, megabytes: int) -> bytes:
    try:
        with open_shared(path) as file:
            # In parts, since one read would first claim memory for the whole limit.
            data = b"".join(islice(iter(partial(file.read, 2**20), b""), megabytes + 1))
    except FileNotFoundError:
        raise StorageFault.MISSING.refuse("file.missing", path=path) from None
    except OSError as error:
        raise refuse("file.unreadable", path=path, cause=error.strerror) from None
    if len(data) > megabytes * 2**20:
        raise refuse("file.too_large", path=path, megabytes=megabytes)
    return data


def head(path: Path) -> bytes:
    """Enough of a file to tell what it is. Empty if it cannot be read: its reader says why."""
    with suppress(OSError), open_shared(path) as file:
        return file.read(2**14)
    return b""


def files_in(folder: Path, names: str = r"[^.].*", depth: int = 1) -> dict[Path, os.stat_result]:
    """Oldest first, with those of the folders directly in it: desks file by exchange or by date."""
    found: dict[Path, os.stat_result] = {}
    with suppress(OSError, ValueError), os.scandir(folder) as listing:
        for entry in listing:
            with suppress(OSError):
                if not entry.is_file():
                    found |= files_in(Path(entry.path), names, depth - 1) if depth else {}
                elif re.fullmatch(names, entry.name, re.I | re.S):
                    found[Path(entry.path)] = Path(entry.path).stat()
    return dict(sorted(found.items(), key=lambda each: (each[1].st_mtime_ns, each[0])))


def file_stamp(path: Path | None) -> tuple[int, ...] | None:
    """Changes when the file comes, goes, is rewritten or is replaced."""
    with suppress(OSError):
        if path and (status := path.stat()):
            return status.st_ino, status.st_mtime_ns, status.st_size
    return None


def make_folder(path: Path) -> None:
    """A new one is its owner's alone."""
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


def in_file(error: InputError, path: Path) -> InputError:
    """The same, with the file's name before each cell's."""
    return InputError(
        *(
            Problem(each.message, f"{path.name}: {each.field}".removesuffix(": "), each.row)
            if each.row
            else each
            for each in error.problems
        )
    )


def unwritable(path: Path, error: OSError) -> InputError:
    """Windows says only "access denied" of a file that Excel or another program has open."""
    is_held = sys.platform == "win32" and isinstance(error, PermissionError)
    if is_held and path.is_file() and os.access(path, os.W_OK):
        return refuse("file.held", path=path)
    return refuse("file.unwritable", path=path, cause=error.strerror)


def _draft(path: Path, mark: str) -> Path:
    """Beside the file that `path` leads to, which may be a link."""
    target = Path(os.path.realpath(path))
    return target.parent / f".{crc32(os.fsencode(target.name)):08x}-{mark}.part"


def remove_drafts(path: Path) -> None:
    """Those of a writer of `path` that was killed."""
    drafts = _draft(path, "*")
    with suppress(OSError):
        for draft in drafts.parent.glob(drafts.name):
            draft.unlink()


@contextmanager
def written_whole(path: Path, mode: int | None = None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete and on disk.

    Without a `mode` it is as private as the file that it replaces.
    """
    draft = _draft(path, token_hex(8))
    try:
        if path.is_fifo() or path.is_char_device():  # such as /dev/null, which must stay what it is
            with path.open("wb") as file:
                yield file
            return
        with open(draft, "xb", opener=partial(os.open, mode=mode or 0o666)) as file:
            if mode is None and sys.platform != "win32":  # where a read-only draft would stay
                with suppress(OSError):  # there is no older file, or the share has no modes
                    shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(os.path.realpath(path))
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def decode(data: bytes, path: Path) -> str:
    """UTF-8, UTF-16 or GBK, with every line ending in a line feed."""
    found = charset_normalizer.from_bytes(
        data,
        cp_isolation=["gb18030"] if _GBK_WORDS.fullmatch(data) else _ENCODINGS,
        # All of it must decode. How it looks is not judged: to the library, a table is a mess.
        steps=1,
        chunk_size=1,
        threshold=math.inf,
        preemptive_behaviour=False,
    ).best()
    if found is None or "\0" in str(found):
        raise refuse("file.not_text", path=path)
    return with_line_feeds(str(found))


def with_line_feeds(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
