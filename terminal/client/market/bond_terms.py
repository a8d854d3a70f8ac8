"""A bond's terms in one line, for wherever it is traded or taken as collateral."""

from datetime import date

from terminal.model.numbers import PRICE, PRICE_DECIMALS, show, show_decimal
from terminal.refdata import bonds
from terminal.refdata.master import SecurityMaster
from terminal.refdata.securities import Security
from terminal.text import Message, Words, say, words


def terms_sentence(master: SecurityMaster, security: str, day: date) -> Words | None:
    """Such as `3.27% yearly · matures 2046-08-22 (19.7y)`. None if no file describes the bond."""
    bond = master.get(security)
    if bond is None or not bond.maturity or bond.kind not in ("bond", "convertible"):
        return None
    parts = [_interest(bond), say("bond.matures", **_dated(bond.maturity, day))]
    if bond.par not in (0, 100 * PRICE):
        parts.append(say("bond.owed", par=show(bond.par, PRICE_DECIMALS)))
    ahead = {each.kind: each for each in reversed(bond.redemptions) if each.day > day}
    for each in sorted(ahead.values(), key=lambda each: each.day):
        amount = show_decimal(each.amount)
        parts.append(say(f"bond.next_{each.kind}", amount=amount, **_dated(each.day, day)))
    dated = {"amortising" if e.kind == "principal" else e.kind for e in bond.redemptions}
    parts += [say(f"bond.{name}") for name in sorted(bond.features - dated)]
    said = [part.both() for part in parts]
    return " · ".join(zh for zh, _ in said), " · ".join(en for _, en in said)


def yield_title(master: SecurityMaster, security: str, day: date) -> Words:
    """Which date the bond's yield is counted to."""
    option = (bond := master.get(security)) and bonds.next_option(bond, day)
    return words(f"yields.to_{option.kind if option else 'maturity'}")


def _interest(bond: Security) -> Message:
    if bond.interest == "discount":
        return say("bond.discount", price=show(bond.issue_price, PRICE_DECIMALS))
    if bond.coupon is None:
        return say("bond.no_coupon")
    paid = "bullet" if bond.interest == "bullet" else f"times_{bond.frequency}"
    is_unsure = bond.irregular and bonds.lacks_frequency(bond)
    return say("bond.for_now" if is_unsure else f"bond.{paid}", coupon=show_decimal(bond.coupon))


def _dated(due: date, day: date) -> dict[str, object]:
    days = max(0, (due - day).days)
    left = (
        say("bond.days", days=days) if days < 365 else say("bond.years", years=f"{days / 365:.1f}")
    )
    return {"day": due, "left": left}
