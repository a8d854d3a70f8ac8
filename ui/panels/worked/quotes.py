"""The quote grid. Typing changes a line and sends nothing; each action has one confirmation."""

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary, proxy

from terminal.book.state import Order
from terminal.client import Interest
from terminal.client.market import prices
from terminal.client.orders.quote_grid import (
    Move,
    Plan,
    QuoteGrid,
    QuoteLine,
    Step,
    bare,
    problem_of,
    typed_figure,
)
from terminal.model import status
from terminal.model.numbers import PRICE, PRICE_DECIMALS, QUANTITY, show
from terminal.model.orders import Side
from terminal.model.status import Outcome
from terminal.text import InputError, say, words
from ui.panels.actions import Action, offer
from ui.panels.worked.parents import messages_text
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.editing import EditableTable, Editing
from ui.tables.panel import LazyPanel
from ui.tickets import summary
from ui.tickets.confirmation import send_confirmed
from ui.tickets.editors import SecurityField
from ui.widgets import price_words, wording
from ui.widgets.dialogs import Question
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.subscription import PriceWatch

Planner = Callable[[list[QuoteLine]], Plan]
_BASIS, _MID, _SPREAD, _SIZE, _ACCOUNT = 2, 3, 4, 5, 12
_GRIDS = WeakKeyDictionary[Hub, QuoteGrid]()  # every copy of the panel shows the same lines


class QuotesPage(LazyPanel):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._setting = hub.own_setting("quote_grid")
        if hub not in _GRIDS:
            _GRIDS[hub] = QuoteGrid(proxy(hub))
            _GRIDS[hub].load(str(hub.settings.value(self._setting, "")))
        self.grid = _GRIDS[hub]
        self._targets: dict[QuoteLine, dict[Side, int] | str] = {}  # or what is wrong
        self._unpriced: set[tuple[str, str]] = set()  # new lines that wait for the market's mid
        self.table = EditableTable(hub, tr("grid.title"), self._columns(), lambda line: line.key)
        self.table.empty_text, self.table.current_column = tr("grid.empty"), _MID
        self.table.editing = self._editing()
        self.table.fitting.keeps_all = False
        self.table.fitting.first_to_go = (0, _ACCOUNT, _BASIS)  # the name and the % say as much
        self.adopt(self.table).rows.selectionChanged.connect(self._show_totals)
        self.filter = self.table.filter
        self.tools = self.search = SecurityField(hub, "bond")
        self.search.setPlaceholderText(tr("grid.add_hint"))
        self.search.setAccessibleName(tr("grid.add"))
        self.search.setFixedWidth(170)
        self.search.chosen.connect(self._add_typed)
        self.search.returnPressed.connect(self._add_typed)
        self._subscription = PriceWatch(hub, self, self._interest)
        self._subscription.changed.connect(self.refresh_soon)
        offer(self, self.table, QUOTE_ACTIONS)
        buttons = (each.button(self, tr(f"grid.all_{name}")) for name, each in _FOR_ALL.items())
        self.lay_out(self.table, tools=tuple(buttons))

    def refresh(self) -> None:
        for line in self.grid.lines:
            if line.key in self._unpriced and not line.mid:
                self.grid.keep([self.grid.at_market(line)])
        lines = self.grid.lines
        self._unpriced &= {line.key for line in lines if not line.mid}
        self._targets = {line: self._target(line) for line in lines}
        self.table.fill(lines)
        self._subscription.renew()

    def totals_text(self) -> str:
        live = sum(len(self.grid.live(line)) for line in self.table.shown)
        remark = self._remark(chosen) if (chosen := self.table.chosen) else ""
        return f"{tr('grid.live', count=live)}    {remark or messages_text(self.hub)}"

    def quote(self, *, everything: bool) -> None:
        self._act(self.grid.quoting, tr("grid.quote"), everything=everything)

    def shift(self, step: Step, count: int, *, everything: bool) -> None:
        planner = partial(self.grid.shifting, step=step, count=count)
        self._act(
            planner, tr(f"grid.{step}_{'up' if count > 0 else 'down'}"), everything=everything
        )

    def pull(self, *, everything: bool) -> None:
        """It waits for no turn, and is asked even of an empty list: the book may be behind."""
        if lines := self._chosen(everything=everything):
            live = [order for line in lines for order in self.grid.live(line)]
            question = Question(
                self.window(), tr("grid.pull_question", count=len(live)),
                f"{tr('grid.pull')}  Enter", environment=self.hub.profile.environment,
                lines=list(map(self.hub.order_sentence, live)),
            )  # fmt: skip
            named = [line.key for line in lines]
            self.hub.request_if(question, partial(self.hub.client.pull_quotes, named))

    def cancel_chosen(self) -> None:
        self.pull(everything=False)

    def remove_chosen(self) -> None:
        self._change(self.grid.remove)

    def take_market_mid(self) -> None:
        self._change(lambda line: self.grid.keep([self.grid.at_market(line)]))

    def _chosen(self, *, everything: bool) -> list[QuoteLine]:
        if not (lines := self.grid.lines if everything else self.table.selection):
            self.hub.told.emit(tr("grid.choose"), True)
        return lines

    def _act(self, planner: Planner, title: str, *, everything: bool) -> None:
        keys = {line.key for line in self._chosen(everything=everything)}

        async def work() -> None:
            with self.hub.telling_refusals():
                async with self.grid.turn():
                    plan = planner([line for line in self.grid.lines if line.key in keys])
                    if plan.moves:
                        await self._carry_out(plan, title)
                    elif plan.left_alone:
                        self.hub.told.emit(local(plan.left_alone[0]), True)
                    else:
                        self._keep(plan.lines)
                        self.hub.told.emit(tr("grid.nothing_sent"), False)

        if keys:
            self.hub.spawn(work())

    async def _carry_out(self, plan: Plan, title: str) -> None:
        hub, sides, day = self.hub, [move.side for move in plan.moves], self.hub.book.trade_date
        bonds = len({move.new.security for move in plan.moves})
        notes = list(map(local, self.grid.taking(plan) + plan.left_alone))
        question = Question(
            self.window(), tr("grid.question", action=title, bonds=bonds, count=len(sides)),
            tr("grid.send"), environment=hub.profile.environment,
            lines=[f"{n}. {self._sentence(move)}" for n, move in enumerate(plan.moves, 1)],
            notes=notes, must_be_read=bool(notes),
        )  # fmt: skip
        send = partial(hub.client.quote, sides, trade_date=day)
        receipts = await send_confirmed(
            hub, question, send, on_agreed=lambda _: self._keep(plan.lines)
        )
        if denied := [each.reason for each in receipts if each.outcome == Outcome.DENIED]:
            hub.notify("reject", tr("grid.some_stayed", count=len(denied), cause=denied[0]))

    def _sentence(self, move: Move) -> str:
        new, parts = move.new, [summary.sentence(move.new, self.hub)]
        if rate := price_words.yield_text(self.hub, new.security, int((new.price or 0) * PRICE)):
            parts.append(f"{rate}%")
        if move.old:
            parts.append(tr("grid.was", price=wording.order_price_text(move.old)))
        return "   ".join([*parts, new.account.id])

    def _keep(self, lines: list[QuoteLine]) -> None:
        self.grid.keep(lines)
        self.hub.settings.setValue(self._setting, self.grid.save())
        self.refresh()

    def _change(self, change: Callable[[QuoteLine], None]) -> None:
        with self.hub.telling_refusals():
            for line in self._chosen(everything=False):
                change(line)
        self._keep([])

    def _edit(self, name: str, line: QuoteLine, text: str) -> None:
        with self.hub.telling_refusals():
            self.grid.edit(line, name, text)
        self._unpriced.discard(line.key)
        self._keep([])

    def _add_typed(self) -> None:
        """The field keeps the keyboard for the next code. Enter on a blank one leaves it."""
        if not self.search.text().strip():
            self.table.setFocus()
        elif security := self.search.resolve():
            with self.hub.telling_refusals():
                line = self.grid.add(security)
                self._unpriced.add(line.key)
                self._keep([])
                self.table.choose_item(line)
                self.search.clear()

    def _editing(self) -> dict[int, Editing[QuoteLine]]:
        def typed(name: str, choices: dict[str, str] | None = None) -> Editing[QuoteLine]:
            return Editing(lambda line: getattr(line, name, ""), partial(self._edit, name), choices)

        return {
            _BASIS: typed("basis", {each: tr(f"grid.by_{each}") for each in ("yield", "price")}),
            _MID: typed("mid"),
            _SPREAD: typed("spread"),
            _SIZE: typed("size"),
            _ACCOUNT: typed("account", {each.id: each.id for each in self.hub.profile.accounts}),
        }

    def _interest(self) -> Interest:
        return Interest([line.security for line in self.grid.lines], trades=False)

    def _target(self, line: QuoteLine) -> dict[Side, int] | str:
        try:
            return {side: int(price * PRICE) for side, price in self.grid.targets(line).items()}
        except InputError as error:
            return local(problem_of(error))

    def _live(self, line: QuoteLine, side: Side) -> Order | None:
        order = self.grid.latest(line, side)
        return order if order and order.phase in status.LIVE else None

    def _wanted(self, line: QuoteLine, side: Side) -> int | None:
        return found[side] if isinstance(found := self._targets.get(line), dict) else None

    def _remark(self, line: QuoteLine) -> str:
        remarks = []
        for side in (Side.BUY, Side.SELL):
            order, wanted, said = self.grid.latest(line, side), self._wanted(line, side), ""
            if order and order.is_in_doubt:
                said = f"⚠ {wording.remark_text(order) or wording.status_text(order)}"
            elif order and order.phase in (status.FILLED, status.REJECTED):
                said = f"{wording.status_text(order)} {wording.remark_text(order)}".strip()
            elif order and order.leaves_quantity and wanted not in (None, order.price):
                said = tr("grid.not_sent", price=show(wanted or 0, PRICE_DECIMALS, 3))
            remarks += [f"{tr(f'grid.{side}')} {said}"] * bool(said)
        fault = self._targets.get(line)
        return "   ".join(remarks) or (fault if isinstance(fault, str) else "")

    def _columns(self) -> list[Column[QuoteLine]]:
        hub = self.hub

        def typed(name: str, sample: str, text: Callable[[QuoteLine], str]) -> Column[QuoteLine]:
            def shown(line: QuoteLine) -> str:
                return text(line) if getattr(line, name) else col.UNKNOWN

            value = partial(typed_figure, name=name)
            return col.figure(tr(f"grid.{name}"), sample, shown, value, (PRICE_DECIMALS, 0))

        def price(side: Side) -> Column[QuoteLine]:
            """What is live, and else in brackets what would be quoted."""

            def value(line: QuoteLine) -> int | None:
                return (
                    order.price if (order := self._live(line, side)) else self._wanted(line, side)
                )

            def text(line: QuoteLine, scaled: int) -> str:
                shown = show(scaled, PRICE_DECIMALS, 3)
                if (order := self._live(line, side)) is None:
                    return f"({shown})"
                is_astray = order.is_in_doubt or self._wanted(line, side) not in (None, order.price)
                return f"⚠ {shown}" if is_astray else shown

            def tone(line: QuoteLine) -> str:
                return wording.side_tone(side) if self._live(line, side) else "muted"

            return col.number(tr(f"grid.{side}"), "⚠ 100.000", value, col.PRICE, text, tone)

        def leaves(side: Side) -> Column[QuoteLine]:
            def value(line: QuoteLine) -> int:
                return order.leaves_quantity if (order := self._live(line, side)) else 0

            return col.size(tr(f"grid.{side}_left"), value, lambda _: "face", zero="")

        def market(name: str, *, is_bid: bool) -> Column[QuoteLine]:
            def value(line: QuoteLine) -> int | None:
                return prices.price_to_take(hub.replica, line.security, is_bid=is_bid) or None

            return col.number(tr(name), "100.000", value, col.PRICE, tone="muted")

        return [
            col.named("security", lambda line: line.security),
            col.named("name", lambda line: hub.name_of(line.security)),
            Column(
                tr("grid.basis"), tr("grid.by_yield"),
                lambda line: tr("grid.by_yield" if line.by_yield else "grid.by_price"), "muted",
            ),
            typed("mid", "100.0000", _mid_text),
            typed("spread", "0.000 bp", lambda line: bare(line, "spread") + " bp" * line.by_yield),
            typed("size", tr("sample.size"), self._size_text),
            leaves(Side.BUY), price(Side.BUY), price(Side.SELL), leaves(Side.SELL),
            market("grid.market_bid", is_bid=True), market("grid.market_offer", is_bid=False),
            col.account(lambda line: line.account),
            Column(tr("column.remark"), "", self._remark, "warning"),
        ]  # fmt: skip

    def _size_text(self, line: QuoteLine) -> str:
        size = typed_figure(line, "size")
        return line.size if size is None else wording.size_text(size * QUANTITY // PRICE, "face")


def _mid_text(line: QuoteLine) -> str:
    ticks = f" {tr('grid.ticks', count=f'{line.ticks:+}')}" if line.ticks else ""
    mid = typed_figure(line, "mid")
    shown = bare(line, "mid") if mid is None else show(mid, PRICE_DECIMALS, 3 + line.by_yield)
    return shown + "%" * line.by_yield + ticks


def _line_actions(*, everything: bool) -> dict[str, Action]:
    """For the chosen lines, or with Shift for every line."""
    shift = QuotesPage.shift
    acts: dict[str, tuple[str, Callable[..., None]]] = {
        "quote": ("Ctrl+{}Enter", QuotesPage.quote),
        "basis_point_up": ("Ctrl+{}Up", partial(shift, step=Step.BASIS_POINT, count=1)),
        "basis_point_down": ("Ctrl+{}Down", partial(shift, step=Step.BASIS_POINT, count=-1)),
        "tick_up": ("Alt+{}Up", partial(shift, step=Step.TICK, count=1)),
        "tick_down": ("Alt+{}Down", partial(shift, step=Step.TICK, count=-1)),
        "pull": ("{}Del", QuotesPage.pull),
    }
    actions = {}
    for name, (keys, act) in acts.items():
        title = words(f"grid.{name}")
        actions[name] = Action(
            say("grid.for_all", action=title).both() if everything else title,
            keys.format("Shift+" if everything else ""),
            partial(act, everything=everything),
        )
    return actions


_FOR_ALL = _line_actions(everything=True)
QUOTE_ACTIONS = (
    *_line_actions(everything=False).values(),
    *_FOR_ALL.values(),
    Action(words("grid.add"), "Ins", lambda page: page.search.setFocus()),
    Action(words("grid.to_market"), "Ctrl+M", QuotesPage.take_market_mid),
    Action(words("grid.remove"), "Ctrl+Del", QuotesPage.remove_chosen),
)
