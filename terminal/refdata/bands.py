"""Price bands: the prices at which an exchange's order book takes a limit order.

Where a fact is missing the wider band is taken, so that no valid order is stopped.
"""

from terminal.model.numbers import PRICE
from terminal.model.quotes import Phase, Quote
from terminal.refdata.rules import Bands, TradingRules
from terminal.refdata.securities import Security

Band = tuple[int, int]  # the lowest and the highest valid price
_NO_CEILING = 2**62
USUAL = Bands()


def shown_band(
    security: Security | None, kind: TradingRules, quote: Quote | None, bands: Bands
) -> tuple[int, int] | None:
    """The floor and the ceiling as the limits see them now. A ceiling of 0 is none."""
    found = price_band(security, kind, quote, "", bands)
    return found and (found[0], found[1] if found[1] < kind.price_below * PRICE else 0)


def price_band(
    security: Security | None,
    kind: TradingRules,
    quote: Quote | None,
    phase: Phase,
    bands: Bands = USUAL,
) -> Band | None:
    """The band, or None if there is none or it is unknown. An empty `phase` means the quote's."""
    lower, upper = (quote.lower_limit, quote.upper_limit) if quote else (0, 0)
    if not kind.family:
        return (lower, upper) if upper else None
    known = security or Security("")
    tick = known.tick or int(kind.tick * PRICE)
    close = known.previous_close or (quote.previous_close if quote else 0)
    # A feed that gives a floor and no ceiling says that there is no daily limit.
    is_unlimited = known.unlimited or (lower and not upper)
    lower, upper = lower or known.lower_limit, upper or known.upper_limit
    stated = (lower or tick, upper or _NO_CEILING)
    if kind.family == "equity" or kind.dirty or known.kind == "convertible":
        name = known.name or (quote.name if quote else "")
        # N and C before a name mark the first days of a listing, when the usual limit is off.
        usual = not (upper or is_unlimited or name.startswith(("N", "C")))
        percent = bands.daily(known.kind or (quote.kind if quote else "")) if usual else 0
        ruled = around(close, percent, tick)
    else:
        opening, continuous = _ranges(known, kind.family, quote, close, tick, bands)
        phase = phase or (quote.phase if quote else "")
        if phase in ("before_open", "opening_call"):
            ruled = opening
        elif not phase and opening and continuous:
            ruled = min(opening[0], continuous[0]), max(opening[1], continuous[1])
        else:
            ruled = continuous if phase else None
    if ruled:
        return max(ruled[0], stated[0]), min(ruled[1], stated[1])
    return stated if upper else None


def around(base: int, percent: int, tick: int) -> Band | None:
    """A band about `base`, with bounds rounded half up to the tick and at least a tick away."""
    if not (base and percent):
        return None
    low, high = ((base * (100 + p) + 50 * tick) // (100 * tick) * tick for p in (-percent, percent))
    return max(tick, min(low, base - tick)), max(high, base + tick)


def _ranges(
    security: Security, family: str, quote: Quote | None, close: int, tick: int, bands: Bands
) -> tuple[Band | None, Band | None]:
    """The bands of the opening call and of continuous trading. The second needs a live price."""
    base = _base(quote, close) if quote else 0
    if family == "repo":
        rise = bands.repo_rise_basis_points * PRICE // 100
        ceiling = (tick, base + rise) if base and rise else None
        return around(close, bands.repo_opening, tick), ceiling
    percent = bands.government_bond if security.government else bands.other_bond
    return around(close, bands.bond_opening, tick), around(base, percent, tick)


def _base(quote: Quote, close: int) -> int:
    """The last price; until there is one the previous close, or a quote that has passed it."""
    if quote.last or not close:
        return quote.last
    if quote.bids and quote.bids[0][0] > close:
        return quote.bids[0][0]
    return min(close, quote.asks[0][0]) if quote.asks else close
