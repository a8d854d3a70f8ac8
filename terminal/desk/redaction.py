"""What is taken out of a status, reply, roster or checklist for a user with only some accounts."""

from msgspec.structs import replace

from terminal.book.fold import Book
from terminal.desk.envelopes import Notice, Page, Roster
from terminal.engine.ipc.messages import Checklist, Receipt, Reply
from terminal.engine.ipc.status import GatewayStatus, Status, unquoted
from terminal.engine.scope import AccountScope
from terminal.files.clearing.layouts import layouts
from terminal.profile import Role
from terminal.refdata.securities import FileCheck
from terminal.risk.pretrade import withheld

OPENING_SOURCE = "desk"  # in place of the files' names, which may be those of accounts


def redacted(notice: Notice, scope: AccountScope, book: Book) -> Notice:
    match notice:
        case Status():
            return replace(
                notice, clients=1, profile_digest="", pids=(),
                gateways=tuple(_gateway(each, scope) for each in notice.gateways),
                unlisted=sum(scope.covers(c.account) for c in book.contract_checks.unlisted),
            )  # fmt: skip
        case Reply():
            own = (r for r in notice.receipts if not r.order or scope.covers(r.order["account"]))
            return replace(notice, receipts=[_receipt(each, scope) for each in own])
        case Roster():
            peers = [each for each in notice.members if scope.sees_user(each.accounts)]
            if not any(each.name == scope.user and each.role == Role.SUPERVISOR for each in peers):
                peers = [m if m.name == scope.user else replace(m, halted_by="") for m in peers]
            return replace(notice, members=peers)
        case Checklist():
            return Checklist(tuple(map(_file_check, notice.checks)))
        case Page():
            return replace(notice, checklist=tuple(map(_file_check, notice.checklist)))
    return notice


def _receipt(receipt: Receipt, scope: AccountScope) -> Receipt:
    if not (order := receipt.order):
        return receipt
    if scope.withholds(order["reason_code"], order["trader"]):
        order = order | {"reason": withheld(order["reason_code"]).text()}
    reason = receipt.reason and scope.told(receipt.reason, order["trader"])
    questions = [scope.told(each, order["trader"]) for each in receipt.questions]
    return replace(receipt, order=order, reason=reason, questions=questions)


def _gateway(gateway: GatewayStatus, scope: AccountScope) -> GatewayStatus:
    """A stream's index counts every account's reports."""
    streams = (replace(each, index=0) for each in gateway.streams if each.pbu in scope.pbus)
    reason = gateway.reason and unquoted(gateway.reason)
    return replace(gateway, streams=tuple(streams), reason=reason)


def _file_check(check: FileCheck) -> FileCheck:
    if check.id not in ("opening", *layouts()) or not check.name:
        return check
    return replace(check, name=OPENING_SOURCE, rows=0, skipped=0, cause=None)
