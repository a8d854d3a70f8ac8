"""Every command that needs no window."""

from terminal.cli import (
    day,
    desk,
    entered,
    frames,
    quotes,
    repair,
    report_job,
    send,
    serving,
    trading,
    watching,
    worked,
)

COMMANDS = (
    send.send, trading.cancel, trading.amend, trading.halt, trading.resend, trading.write_off,
    watching.sync, watching.status, watching.export, watching.businesses, entered.contracts,
    day.checklist, day.holdings, day.limits, day.close, day.reconcile, report_job.job,
    entered.flows, frames.decode, frames.encode, repair.diagnostics, repair.rebuild,
    serving.sim, serving.password, serving.engine, serving.demo_market, desk.desk, desk.serve,
    quotes.quotes, serving.market_data, entered.pool, worked.pause, worked.resume,
)  # fmt: skip
