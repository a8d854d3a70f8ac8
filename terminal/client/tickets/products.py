"""The drafts of the bond, repo and equity tickets. One serves both exchanges: the code decides."""

from contextlib import suppress
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from terminal.book.positions.holdings import Position, position
from terminal.business.catalogue import Business, Input, catalogue
from terminal.business.instruction import Row
from terminal.business.routing import accounts_for, find_business, gateways_for
from terminal.client.tickets import figures
from terminal.client.tickets.draft import TicketDraft
from terminal.client.tickets.figures import Figure
from terminal.client.tickets.state import ClientState
from terminal.model import numbers
from terminal.model.algo import AlgoKind
from terminal.model.money import Money
from terminal.model.orders import Side
from terminal.model.security import SUFFIXES, SecurityId
from terminal.profile import Profile
from terminal.refdata import cashflows
from terminal.text import InputError, Language, Words, words


def family_businesses(family: str, profile: Profile) -> list[Business]:
    """Those of a family for which the profile has a gateway."""
    businesses = (catalogue().businesses[name] for name in catalogue().families[family].values())
    return [each for each in businesses if gateways_for(profile, each.platform_id)]


def bond_price_title(draft: TicketDraft) -> Words:
    return words("ticket.dirty_price" if draft.rules.dirty else "ticket.clean_price")


def repo_sides(entry: Input, first: Side) -> Input:
    """With the words that say which way the cash goes."""
    choices = {side: words(f"ticket.{side}") for side in entry.choices}
    return replace(entry, choices=choices, default=first.value)


def _slicing() -> tuple[Input, ...]:
    """The fields of a worked order."""
    kinds = {each.value: words(f"slicing.{each}") for each in AlgoKind}
    title, timed = words("slicing.title"), (AlgoKind.TWAP.value,)
    return (
        Input(name="algo", label=title, choices=kinds, required=False, kept_for="account"),
        Input(name="slice", label=words("slicing.slice"), type="face", when={"algo": (*kinds,)}),
        Input(name="every", label=words("slicing.every"), when={"algo": timed}, kept_for="account"),
    )


class ProductDraft(TicketDraft):
    FAMILY: str

    def __init__(self, state: ClientState, language: Language) -> None:
        business = family_businesses(self.FAMILY, state.profile)[0]
        accounts = sorted(
            state.profile.accounts, key=lambda each: each.exchange != business.platform.exchange
        )
        self._accounts = {each.id: (each.id, each.id) for each in accounts}
        self._routed = ""  # the security for which the account was last chosen
        super().__init__(business, state, language)

    @property
    def holding(self) -> Position | None:
        """What a sale would use up, where the opening figures are known."""
        book, account, security = self.state.book, self.text("account"), self.whole_security
        if self.text("side") == Side.SELL and security and account in book.positions.stocked:
            return position(book, account, security, master=self.state.master)
        return None

    @property
    def free_cash(self) -> int | None:
        """What a purchase or a loan would use up, where the opening figures are known."""
        positions, account = self.state.book.positions, self.text("account")
        if self.text("side") in (Side.BUY, Side.LEND) and account in positions.opening.cash:
            return positions.cash(account).available
        return None

    def default(self, name: str) -> Any:
        if name == "account":  # a profile may have no account on this exchange
            return super().default(name) or next(iter(self._accounts), "")
        return super().default(name)

    def trades(self, security: str) -> bool:
        directory = self.state.directory
        return bool(directory.kind_of(security)) and directory.family_of(security) == self.FAMILY

    def row(self) -> Row:
        return super().row() | {"business": self.FAMILY, "security": self._typed_security()}

    def applies(self, name: str) -> bool:
        return bool(self.text("algo")) if name == "algo" else super().applies(name)

    def turn_slicing(self) -> None:
        """From no slices to an iceberg, to timed slices, and back."""
        kinds = ["", *AlgoKind, ""]
        self.put("algo", str(kinds[kinds.index(self.text("algo")) + 1]))

    def take_level(self, side: int | None, price: str) -> None:
        """A price that was clicked, with the place of the side that trades against it."""
        if side is not None:
            self.choose_side(side)
        self.put("price", price)

    def turn_to(self, business: Business) -> None:
        """Start afresh on that business's exchange."""
        if business is not self.business:
            accounts = accounts_for(self.state.profile, business)
            self._put_all({"account": accounts[0].id if accounts else self.text("account")})

    def _typed_security(self) -> str:
        """A bare code means the one known security that has it; failing that, the account's."""
        text = numbers.plain(self.text("security"))
        known = list(filter(self.trades, (f"{text}.{suffix}" for suffix in SUFFIXES.values())))
        return known[0] if len(known) == 1 else text

    def _declared(self) -> dict[str, Input]:
        fields = super()._declared()
        fields["account"] = replace(fields["account"], choices=self._accounts)
        entries, after = list(fields.values()), list(fields).index("quantity") + 1
        return {each.name: each for each in (*entries[:after], *_slicing(), *entries[after:])}

    def _disarm(self) -> None:
        super()._disarm()
        self.put("algo", "")

    def _adapt(self) -> None:
        profile, master = self.state.profile, self.state.master
        security, account = self._typed_security(), self.text("account")
        with suppress(InputError):  # `build` will say what is wrong with it
            business = find_business(profile, master, self.FAMILY, security or "0", account)
            if business is not self.business:
                self._become(business)
            usable = [each.id for each in accounts_for(profile, business)]
            # The account follows a new security, but an account just chosen is not overruled.
            if usable and account not in usable and security != self._routed:
                self._scope.release("account")
                self._set("account", usable[0])
        self._routed = security


class BondDraft(ProductDraft):
    FAMILY = "bond"

    def title(self, name: str) -> Words:
        return bond_price_title(self) if name == "price" else super().title(name)

    def figures(self) -> list[Figure]:
        return figures.of_bond(self.instruction, self.state)

    def _declared(self) -> dict[str, Input]:
        """Bonds are traded at a limit only."""
        fields = super()._declared()
        first = dict(list(fields["order_type"].choices.items())[:1])
        return fields | {"order_type": replace(fields["order_type"], choices=first)}


class RepoDraft(ProductDraft):
    FAMILY = "repo"

    @property
    def terms(self) -> list[int]:
        """The terms on offer, in days."""
        return sorted({repo.days for repo in self.state.profile.market.repo.values()})

    @property
    def term(self) -> int | None:
        repo = self.state.master.repo(self.security)
        return repo.days if repo else None

    @property
    def dates(self) -> cashflows.RepoDates | None:
        day = self.state.replica.status.trade_date or self.state.book.trade_date
        return cashflows.repo_dates(self.state.master.market, day, self.term) if self.term else None

    def choose_term(self, days: int) -> None:
        """Take the repo of that term on the account's exchange."""
        profile = self.state.profile
        exchanges = {account.id: account.exchange for account in profile.accounts}
        exchange = exchanges.get(self.text("account"), self.business.platform.exchange)
        for security, repo in profile.market.repo.items():
            if repo.days == days and SecurityId.parse(security).exchange == exchange:
                self.put("security", security)

    def title(self, name: str) -> Words:
        return words("ticket.principal") if name == "quantity" else super().title(name)

    def figures(self) -> list[Figure]:
        order, dates = self.instruction, self.dates
        if not (order and dates and order.price and order.size):
            return [Figure("ticket.interest", None), Figure("ticket.repayment", None)]
        cash = Decimal(order.size)
        interest = cashflows.repo_interest(self.state.master.market, cash, order.price, dates.days)
        return [
            Figure("ticket.interest", Money(int(interest * numbers.MONEY))),
            Figure("ticket.repayment", Money(int((cash + interest) * numbers.MONEY))),
        ]

    def _declared(self) -> dict[str, Input]:
        fields = super()._declared()
        return fields | {"side": repo_sides(fields["side"], Side.LEND)}


class EquityDraft(ProductDraft):
    FAMILY = "equity"
    USUAL_SIZES = (100, 1000, 5000, 10_000)

    def figures(self) -> list[Figure]:
        return super().figures() or [Figure("ticket.amount", None)]
