"""Every kind of panel that the workspace can open. A new panel is one line of `PANELS`.

A page knows only the hub. The workspace connects whichever of these it has:

| `tools`, or else `filter` | a widget for the heading |
| `follow(security)` | is called when its link group turns to a security |
| `securityChosen(security)` | a signal that turns its link group |
| `taken(security, side, price)` | a signal that fills in a ticket |
| `rowChosen(row)` | a signal that fills in a ticket with a basket's row |
| `offerTaken(row, why_void)` | the same, and it opens the confirmation |
| `actionChosen(contract, business)` | a signal that opens a contract's ticket |
| `ticketWanted()` | a signal that gives the ticket the keyboard |
| `set_alert()` | is called for Ctrl+B, as is that of a table within it which has the keyboard |
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from PySide6.QtWidgets import QWidget

from terminal.book.funding.maturities import unsettled
from terminal.book.reports.traders import queue
from terminal.text import words
from ui.panels.actions import Action
from ui.panels.alerts.page import ALERT_ACTIONS, AlertsPage
from ui.panels.blotters.fills import FillBlotter
from ui.panels.blotters.orders import OrderBlotter
from ui.panels.day.averages import AveragesPage
from ui.panels.day.limits import LimitsPage
from ui.panels.day.positions import PositionsPage
from ui.panels.desk.approvals import ApprovalsPage
from ui.panels.desk.people import PeoplePage
from ui.panels.funding.cash import CashPage
from ui.panels.funding.pool import PoolPage
from ui.panels.funding.profit import ProfitPage
from ui.panels.ladder.page import LADDER_ACTIONS, LadderPage
from ui.panels.market.board import MarketPage
from ui.panels.market.chart import IntradayChart
from ui.panels.market.public import PublicQuoteTable, TradeTable
from ui.panels.market.securities import BondTable, RepoTable
from ui.panels.negotiations.contracts import ContractsPage
from ui.panels.negotiations.inbox import Inbox
from ui.panels.negotiations.news import waiting_for_us
from ui.panels.operations.feeds import FeedTable
from ui.panels.operations.frames import FrameTable
from ui.panels.operations.latency import LatencyChart
from ui.panels.operations.log import EventLog
from ui.panels.operations.platforms import PlatformTable
from ui.panels.prices.watch import WatchList
from ui.panels.worked.parents import PARENT_ACTIONS, ParentsPage, paused
from ui.panels.worked.quotes import QUOTE_ACTIONS, QuotesPage
from ui.tickets.panel import TicketPanel
from ui.widgets.hub import Hub

Group = Literal["tickets", "prices", "market", "orders", "day", "operations"]


@dataclass(frozen=True)
class PanelKind:
    name: str  # layouts store it, so it never changes
    title: str  # a phrase's key
    group: Group  # it opens as a tab beside another of its group
    build: Callable[..., QWidget]  # from the hub, when it is first shown
    count: Callable[[Hub], int] | None = None  # for its tab, at every change of the book: be quick
    urgent: bool = False  # what it counts waits for the user
    is_numbered: bool = False  # each keeps a list of its own, and `build` is also given its number
    on_desk: bool = False  # only a desk has it, and `build` is also given the desk's view
    actions: tuple[Action, ...] = ()  # Ctrl+K finds them, whether or not it is open


_TICKET_ACTIONS = (Action(words("find.paste_line"), "", TicketPanel.go_to_line),)
_POOL_ACTIONS = (
    Action(words("find.pledge"), "", lambda page: page.move_bond("pledge")),
    Action(words("find.release"), "", lambda page: page.move_bond("release")),
)
_PROFIT_ACTIONS = (Action(words("valuation_file.load"), "", lambda page: page.load_button.click()),)
_CONTRACT_ACTIONS = (
    Action(words("contracts.import"), "", lambda page: page.import_button.click()),
)

PANELS = (
    PanelKind("tickets", "panel.tickets", "tickets", TicketPanel, actions=_TICKET_ACTIONS),
    PanelKind("watch", "panel.market", "prices", WatchList, is_numbered=True),
    PanelKind("chart", "board.chart", "prices", IntradayChart),
    PanelKind("ladder", "ladder.title", "prices", LadderPage, actions=LADDER_ACTIONS),
    PanelKind(
        "alerts", "alerts.title", "prices", AlertsPage, lambda hub: hub.alerts.fired_count,
        urgent=True, actions=ALERT_ACTIONS,
    ),
    PanelKind("bonds", "workspace.bonds", "market", partial(MarketPage, BondTable)),
    PanelKind("repo", "workspace.repo", "market", partial(MarketPage, RepoTable)),
    PanelKind("public", "board.public", "market", partial(MarketPage, PublicQuoteTable)),
    PanelKind("trades", "board.trades", "market", partial(MarketPage, TradeTable)),
    PanelKind("orders", "panel.orders", "orders", OrderBlotter),
    PanelKind(
        "worked", "parents.title", "orders", ParentsPage, lambda hub: len(paused(hub)),
        urgent=True, actions=PARENT_ACTIONS,
    ),
    PanelKind("quotes", "grid.title", "day", QuotesPage, actions=QUOTE_ACTIONS),
    PanelKind("fills", "panel.fills", "day", FillBlotter, lambda hub: len(hub.book.fills)),
    PanelKind("inbox", "inbox.tab", "day", Inbox, lambda hub: len(waiting_for_us(hub)), True),
    PanelKind(
        "contracts", "contracts.tab", "day", ContractsPage, lambda hub: len(unsettled(hub.book)),
        actions=_CONTRACT_ACTIONS,
    ),
    PanelKind("averages", "sheet.averages", "day", AveragesPage),
    PanelKind("positions", "sheet.positions", "day", PositionsPage),
    PanelKind("cash", "cash.title", "day", CashPage),
    PanelKind("profit", "profit.title", "day", ProfitPage, actions=_PROFIT_ACTIONS),
    PanelKind("pool", "pool.title", "day", PoolPage, actions=_POOL_ACTIONS),
    PanelKind("limits", "key.limits", "day", LimitsPage),
    PanelKind(
        "approvals", "team.approvals", "day", ApprovalsPage, lambda hub: len(queue(hub.book)),
        urgent=True, on_desk=True,
    ),
    PanelKind("people", "team.desk", "day", PeoplePage, on_desk=True),
    PanelKind("platforms", "panel.platforms", "operations", PlatformTable),
    PanelKind("feeds", "feed_table.title", "operations", FeedTable),
    PanelKind("frames", "panel.frames", "operations", FrameTable),
    PanelKind("log", "panel.log", "operations", EventLog),
    PanelKind("latency", "panel.latency", "operations", LatencyChart),
)  # fmt: skip
