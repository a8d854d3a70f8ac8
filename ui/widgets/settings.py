"""Settings that hold JSON. A damaged one counts as none."""

import logging
from typing import TypeVar

import msgspec
from PySide6.QtCore import QSettings

T = TypeVar("T")
log = logging.getLogger(__name__)


def read_json(settings: QSettings, key: str, shape: type[T]) -> T | None:
    if (stored := settings.value(key)) is None:
        return None
    try:
        return msgspec.json.decode(str(stored), type=shape)
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        log.info("the setting %s is damaged: %s", key, error)
        return None
