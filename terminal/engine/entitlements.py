"""A desk's users: what each may see and trade, whose orders they may touch, and who is halted."""

from pathlib import Path

from msgspec.structs import replace

from terminal.book.queries import BookQueries
from terminal.book.records import Requested
from terminal.book.state import Order
from terminal.engine.scope import AccountScope
from terminal.engine.trading_day import ENGINE
from terminal.model.causes import DenyReason
from terminal.profile import Desk, Profile, Role, User
from terminal.risk.pretrade import Trader
from terminal.text import Message, quoted, refuse

ON_SERVER = "@server"  # ends the actor of a local command, as no user's name can
WHOLE_DESK = ""  # among those who are halted


def seen_by(user: User, profile: Profile) -> Profile:
    """The desk's profile with this user's accounts, under this user's trader codes."""
    known = {account.id: account for account in profile.accounts}
    # In the user's order, since the first of an exchange is the default.
    names = known if user.accounts is None else user.accounts
    accounts = [
        replace(each, trader_code=user.trader_code or each.trader_code) if each.member_id else each
        for each in filter(None, map(known.get, names))
    ]
    # SSE's fixed-income gateways each send as one trader.
    gateways = [g for g in profile.gateways if not g.trader or user.sse_trader in ("", g.trader)]
    return replace(profile, accounts=accounts, gateways=gateways)


def may_touch(role: Role, name: str, order: Order) -> bool:
    return role == Role.SUPERVISOR or (role == Role.TRADER and order.group.trader == name)


class Entitlements:
    """The engine and its own machine may do everything, and an unknown actor nothing."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self.users: dict[str, User] = {}
        self.halts: dict[str, str] = {}  # who is halted, and for a user by whom
        self._scopes: dict[str, AccountScope] = {}
        self._profiles: dict[str, Profile] = {}
        self._approval_above: int | None = None
        if self._halt_file(WHOLE_DESK).exists():
            self.halts[WHOLE_DESK] = ""
        if profile.desk:
            self.adopt(profile.desk)
            for path in profile.folder.glob("halted-?*"):
                by = quoted(path.read_text("utf-8", "replace").strip()) or "?"
                self.halts[path.name.removeprefix("halted-")] = by

    def adopt(self, desk: Desk) -> None:
        self.users = {user.name: user for user in desk.users}
        self._profiles = {user.name: seen_by(user, self._profile) for user in desk.users}
        self._scopes = {
            name: AccountScope(name, tuple(own.accounts), frozenset(own.pbus))
            for name, own in self._profiles.items()
            if self.users[name].accounts is not None
        }
        self._approval_above = desk.approval_above

    @property
    def limited_scopes(self) -> list[AccountScope]:
        return list(self._scopes.values())

    def scope(self, actor: str) -> AccountScope:
        is_known = actor in self.users or self._is_local(actor)
        return self._scopes.get(actor) or AccountScope(actor, None if is_known else ())

    def role(self, actor: str) -> Role:
        if user := self.users.get(actor):
            return user.role
        return Role.SUPERVISOR if self._is_local(actor) else Role.VIEWER

    def profile_of(self, actor: str) -> Profile:
        if own := self._profiles.get(actor):
            return own
        return self._profile if self._is_local(actor) else replace(self._profile, accounts=[])

    def threshold(self, actor: str) -> int | None:
        """The amount in yuan above which an order of theirs waits for a supervisor."""
        if (user := self.users.get(actor)) is None:
            return None
        return self._approval_above if user.approval_above is None else user.approval_above

    def trader(self, actor: str) -> Trader | None:
        if (user := self.users.get(actor)) is None:
            return None
        return Trader(actor, user.accounts, user.limits.as_a_users(), self.threshold(actor))

    def why_not_send(self, actor: str, entry: Requested, book: BookQueries) -> Message | None:
        if self.role(actor) == Role.VIEWER:
            return DenyReason.NO_LONGER_TRADES.say("desk.no_longer_trades", name=actor)
        if (own := self._profiles.get(actor)) is None:
            return None
        # A row can name only what is theirs, but a held order may outlast its trader's account.
        if not self.scope(actor).covers(entry.account):
            return DenyReason.NOT_YOUR_ACCOUNT.say(
                "desk.not_your_account", name=actor, account=entry.account
            )
        offer = book.negotiations.get(entry.deal.negotiation) if entry.deal else None
        gateway = offer.gateway if offer else entry.gateway
        if all(each.id != gateway for each in own.gateways):
            return DenyReason.NOT_YOUR_GATEWAY.say(
                "desk.not_your_gateway", name=actor, gateway=gateway
            )
        return None

    def why_not_touch(self, actor: str, order: Order) -> Message | None:
        if may_touch(self.role(actor), actor, order):
            return None
        return DenyReason.NOT_YOUR_ORDER.say("desk.not_your_order", id=order.id, name=actor)

    def may_sweep(self, actor: str, order: Order) -> bool:
        """Whether an action on all of the actor's orders takes this one."""
        return self.scope(actor).sees(order) and may_touch(self.role(actor), actor, order)

    def why_halted(self, actor: str) -> Message | None:
        by = self.halts.get(actor)
        return DenyReason.HALTED.say("desk.halted", name=actor, by=by) if by else None

    def whom_to_halt(self, actor: str, trader: str, *, halting: bool) -> str:
        """Raises InputError."""
        desk_halted, user = WHOLE_DESK in self.halts, self.users.get(trader)
        is_seen = self.scope(actor).sees_user(user.accounts if user else None)
        if trader and not (is_seen and (user or trader in self.halts)):
            raise refuse("desk.not_a_user", name=quoted(trader))
        if self.role(actor) == Role.SUPERVISOR:
            lifts_own = not (halting or desk_halted) and actor in self.halts
            return trader or (actor if lifts_own else WHOLE_DESK)
        if actor not in self.users:
            raise refuse("desk.not_a_user", name=quoted(actor))
        if trader not in ("", actor) or (desk_halted and not halting and actor not in self.halts):
            raise refuse("desk.not_for_trader", name=actor, command="Halt")
        return actor

    def halt(self, name: str, halted: bool, actor: str) -> None:
        """Raises InputError. A halt holds even if it cannot be saved."""
        by = self.halts.get(name)
        if name == actor and by not in (None, actor):
            if not halted:
                raise refuse("desk.halted", name=name, by=by)
            return
        try:
            if halted:
                self.halts[name] = actor if name else ""  # an empty file fits on a full disk
                self._halt_file(name).write_text(self.halts[name], "utf-8")
            else:
                self._halt_file(name).unlink(missing_ok=True)
                self.halts.pop(name, None)
        except OSError as error:
            raise refuse("denied.halt_not_saved", cause=error.strerror) from None

    def _is_local(self, actor: str) -> bool:
        return self._profile.desk is None or actor == ENGINE or actor.endswith(ON_SERVER)

    def _halt_file(self, name: str) -> Path:
        """A file, not only a record: a halt outlasts the day, and needs no journal to be open."""
        return self._profile.folder / (f"halted-{name}" if name else "halted")
