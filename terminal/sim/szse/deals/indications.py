"""Indications of interest (3.8, 4.8), which only market data shows to others."""

from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.szse.deals.context import DealServices, agree, reply
from terminal.sim.szse.deals.records import DealParty, Indication
from terminal.wire.layout import Fields

RESPONSE, TO_AN_INDICATION = 10, 2  # the last digits of MsgType, and QuoteRespType


def receive_indication(services: DealServices, sender: DealParty, fields: Fields) -> None:
    indication = Indication(id=services.new_id(), owner=sender, fields=fields)
    outcome: Fields = {"QuoteRespID": indication.id, "QuoteRespType": TO_AN_INDICATION}
    try:
        if fields["IOITransType"] == "C":
            _cancel(services, sender, fields)
            outcome["ExecType"] = "4"
        else:
            services.check_trade(fields, fields["IOIQty"], fields["Price"])
            services.keep(indication)
            outcome |= {"ExecType": "0", "IOIRefID": ""}
    except RejectedError as refused:
        outcome |= {"ExecType": "8", "QuoteRejectReason": refused.refusal.szse}
    services.tell(sender, reply(fields, RESPONSE), fields | outcome)


def _cancel(services: DealServices, sender: DealParty, fields: Fields) -> None:
    named = services.sent_by(Indication, sender, "IOIID", fields["IOIRefID"])
    target = require(named, RejectCode.NO_SUCH_ORDER)
    require(agree(target.fields, fields, "SecurityID", "Side"), RejectCode.OTHER_TERMS)
    require(target.live, RejectCode.FINISHED)
    services.end(target, "cancelled")
