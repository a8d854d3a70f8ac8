"""What each role may ask of the engine. `Entitlements` says whose orders it may touch."""

import msgspec
from msgspec.structs import replace

from terminal.engine.ipc import messages
from terminal.profile import Role, User
from terminal.text import InputError, Message, Problem, quoted, refuse, say

# Whatever is not named here is a supervisor's alone.
_ALLOWED = {Role.VIEWER: messages.Watching, Role.TRADER: messages.Watching | messages.Trading}
_COMMANDS: msgspec.msgpack.Decoder[messages.Command] = msgspec.msgpack.Decoder(messages.Command)
LONGEST_KEY = 128
LONGEST_WAIT = 3600
DEEPEST_ROW = 8


def may(role: Role, command: type) -> bool:
    return role == Role.SUPERVISOR or issubclass(command, _ALLOWED[role])


def admitted(user: User, data: msgspec.Raw) -> messages.Command:
    """The command, with its key made the user's own. Raises InputError."""
    try:
        command = _COMMANDS.decode(data)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(Problem(malformed(error))) from None
    if isinstance(command, messages.Hello | messages.Leave):
        raise InputError(Problem(malformed(type(command).__name__)))
    if not may(user.role, type(command)):
        raise refuse(f"desk.not_for_{user.role}", name=user.name, command=type(command).__name__)
    if user.accounts is not None and isinstance(command, messages.OfAllAccounts):
        raise refuse("desk.needs_all_accounts", name=user.name, command=type(command).__name__)
    if not all(_is_text(row) for _, row in getattr(command, "rows", ())):
        raise InputError(Problem(malformed("rows")))
    if not 0 <= getattr(command, "seconds", 0) <= LONGEST_WAIT:
        raise InputError(Problem(malformed("seconds")))
    if (key := getattr(command, "key", None)) is None:
        return command
    if len(key) > LONGEST_KEY or "/" in key or not (key or isinstance(command, messages.Check)):
        raise InputError(Problem(malformed("key")))
    # Two traders' baskets may well be alike, and each is to be sent.
    return replace(command, key=own_key(user.name, key))


def own_key(name: str, key: str) -> str:
    return f"{name}:{key}"


def malformed(cause: object) -> Message:
    return say("desk.malformed", cause=quoted(cause, 200))


def _is_text(value: object, depth: int = 0) -> bool:
    """As a basket gives it. MessagePack can carry much that no file or ticket could."""
    if isinstance(value, str | bool) or value is None:
        return True
    if isinstance(value, dict) and all(isinstance(name, str) for name in value):
        value = list(value.values())
    if depth > DEEPEST_ROW or not isinstance(value, list):
        return False
    return all(_is_text(each, depth + 1) for each in value)
