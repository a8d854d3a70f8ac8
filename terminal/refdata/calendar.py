"""Beijing time and the days on which the exchanges open."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone
from functools import cache

# A fixed offset: China keeps no summer time, and Windows has no zone database.
BEIJING = timezone(timedelta(hours=8))
DAY = timedelta(days=1)
TRADING_YEARS = range(1990, 3000)


def beijing_now() -> datetime:
    return datetime.now(BEIJING)


def date_number(day: date) -> int:
    return day.year * 10000 + day.month * 100 + day.day


def number_date(number: int) -> date:
    """The date written YYYYMMDD. Raises ValueError if it is none."""
    return date(number // 10000, number // 100 % 100, number % 100)


def date_or_none(number: int) -> date | None:
    try:
        return number_date(number)
    except (ValueError, OverflowError):
        return None


def trade_date_of(number: int) -> date:
    """As `number_date`, but only in years from which any term can be counted."""
    if number // 10000 not in TRADING_YEARS:
        raise ValueError(number)
    return number_date(number)


def time_number(moment: datetime) -> int:
    """HHMMSSsss, the form in which the book keeps a time of day."""
    seconds = moment.hour * 10000 + moment.minute * 100 + moment.second
    return seconds * 1000 + moment.microsecond // 1000


def moment_on(day: date, time_of_day: int) -> datetime:
    midnight = datetime(day.year, day.month, day.day, tzinfo=BEIJING)
    return midnight + timedelta(milliseconds=milliseconds(time_of_day))


def milliseconds(number: int) -> int:
    """Milliseconds since midnight, of a time written HHMMSSsss."""
    return (number // 10**7 * 60 + number // 10**5 % 100) * 60_000 + number % 10**5


def show_time(number: int) -> str:
    digits = f"{number:09d}"
    return f"{digits[:-7]}:{digits[-7:-5]}:{digits[-5:-3]}.{digits[-3:]}"


@cache
def _published_closures(year: int) -> frozenset[date]:
    import holidays  # slow to import, and most commands need no calendar

    return frozenset(holidays.financial_holidays("XSHG", years=year))


class Calendar:
    def __init__(self, closed: Iterable[date] = (), opened: Iterable[date] = ()) -> None:
        self._closed = frozenset(closed)
        self._opened = frozenset(opened)

    def is_open(self, day: date) -> bool:
        if day in self._opened:
            return True
        return not (
            day.weekday() > 4 or day in self._closed or day in _published_closures(day.year)
        )

    def on_or_after(self, day: date) -> date:
        while not self.is_open(day):
            day += DAY
        return day

    def on_or_before(self, day: date) -> date:
        while not self.is_open(day):
            day -= DAY
        return day

    def before(self, day: date) -> date:
        return self.on_or_before(day - DAY)

    def after(self, day: date) -> date:
        return self.on_or_after(day + DAY)

    def later(self, day: date, trading_days: int) -> date:
        for _ in range(trading_days):
            day = self.after(day)
        return day
