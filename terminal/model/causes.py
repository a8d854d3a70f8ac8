"""Why a request was denied, questioned or left unknown, and why a connection or a journal failed.

The values are stored in journals and printed as `reason_code`: add members, change none.
"""

from enum import auto, nonmember

from terminal.text import Cause


class DenyReason(Cause):
    """Why the terminal did not send a request. A limit that only asks has the same code."""

    section = nonmember("denied")

    # The state of the terminal or the gateway
    HALTED = auto()
    DISK = auto()
    NO_ENGINE = auto()
    NO_GATEWAY = auto()
    DISCONNECTED = auto()
    PLATFORM_CLOSED = auto()
    RECOVERING = auto()
    STREAM_REFUSED = auto()
    SECRET_GONE = auto()
    UNSENDABLE = auto()
    # Limits
    RESTRICTED = auto()
    MAX_ORDER_FACE = auto()
    MAX_ORDER_AMOUNT = auto()
    MAX_DAY_AMOUNT = auto()
    MAX_COUNTERPARTY_AMOUNT = auto()
    MAX_DV01 = auto()
    MAX_LEVERAGE = auto()
    MIN_HAIRCUT = auto()
    MAX_PRICE_DISTANCE = auto()
    MIN_REPO_RATE = auto()
    MAX_REPO_RATE = auto()
    REPEATED = auto()
    SELF_CROSS = auto()
    PRICE_BAND = auto()
    SUSPENDED = auto()
    SWITCHED_OFF = auto()
    NOT_AS_QUOTED = auto()
    HOLDING = auto()
    ODD_LOT = auto()
    CASH = auto()
    POOL = auto()
    MAX_POOL_USAGE = auto()
    MAX_REPO_TO_HOLDINGS = auto()
    SETTLED_CASH = auto()
    SOFT_LIMIT = auto()
    TRADER_LIMIT = auto()
    # Baskets
    BASKET = auto()
    BASKET_STOPPED = auto()
    STOPPED = auto()
    INTERRUPTED = auto()
    # Two-sided quotes
    QUOTE_LIVE = auto()
    QUOTE_CROSSES = auto()
    QUOTE_CHANGED = auto()
    # Cancels
    FINISHED = auto()
    NOT_CANCELLABLE = auto()
    REPLY_STANDS = auto()
    THEIRS_TO_WITHDRAW = auto()
    # Negotiations
    OTHER_DAY = auto()
    NOT_OUR_TURN = auto()
    OFFER_CHANGED = auto()
    REQUEST_SERVED = auto()
    CONTRACT_ENDED = auto()
    CONTRACT_BUSY = auto()
    TWICE = auto()
    # A desk's entitlements and approvals
    NOT_YOUR_ACCOUNT = auto()
    NOT_YOUR_GATEWAY = auto()
    NOT_YOUR_ORDER = auto()
    NO_LONGER_TRADES = auto()
    NEEDS_APPROVAL = auto()
    REFUSED = auto()
    WITHDRAWN = auto()


class Guard(Cause):
    """A question that no key of the profile sets."""

    section = nonmember("guard")

    BOND_PRICE = auto()
    LOAN_FEE = auto()
    OVER_PLEDGED = auto()
    UNDER_PLEDGED = auto()
    SHARE_PLEDGE = auto()
    REPAYMENT = auto()
    SHORT_PAYMENT = auto()
    TOP_UP = auto()
    ANNOUNCED_SIZE = auto()
    QUOTE_SIZE = auto()
    UNSEEN_QUOTE = auto()
    POOL_RATIO = auto()
    POOL_TOMORROW = auto()


class PauseReason(Cause):
    """Why a parent order is paused. A halt or a closed platform has its `DenyReason`."""

    section = nonmember("paused")

    BY_HAND = auto()
    CANCEL_ALL = auto()
    OWNER_GONE = auto()
    RESTART = auto()
    GATEWAY_LOST = auto()
    STALE_PRICE = auto()
    CHILD_UNKNOWN = auto()
    CHILD_DENIED = auto()
    CHILD_REJECTED = auto()
    CHILD_CANCELLED = auto()
    CHILD_EXPIRED = auto()


DELIBERATE_PAUSES = (PauseReason.BY_HAND, PauseReason.CANCEL_ALL)  # which alarm nobody


class UnknownCause(Cause):
    """Why a request's outcome is unknown."""

    section = nonmember("cause")

    LINE = auto()
    RESTART = auto()
    OVERDUE = auto()


class LineFault(Cause):
    """A failure of the line to a gateway, which a stand-by address may cure."""

    section = nonmember("session")

    UNREACHABLE = auto()
    LOST = auto()
    SILENT = auto()
    BAD_FRAME = auto()
    UNEXPECTED_REPLY = auto()


class StorageFault(Cause):
    """What is wrong with a journal, a data folder or a file."""

    section = nonmember("journal")

    FULL = auto()
    UNWRITABLE = auto()
    LOCKED = auto()
    READ_ONLY = auto()
    DAMAGED = auto()
    MISSING = auto()
    NEWER = auto()
    OTHER_ENVIRONMENT = auto()
    BAD_FOLDER = auto()


class Milestone(Cause):
    """A journalled notice that a later start acts on."""

    section = nonmember("journal")

    READY = auto()  # a gateway has caught up
    REBUILT = auto()
    REBUILT_IN_PART = auto()  # and a request of ours may be lost


class LeftOut(Cause):
    """What a reconciliation did not compare, so that having no break is not agreeing."""

    section = nonmember("clearing")

    NOT_COVERED = auto()
    UNCLEARED = auto()
    UNKNOWN_ROWS = auto()


class WrongDay(Cause):
    """Why a day-end file that is sound belongs to another day."""

    section = nonmember("clearing")

    OTHER_DATE = auto()
    LATER_FILE = auto()
    EARLIER_FILE = auto()
