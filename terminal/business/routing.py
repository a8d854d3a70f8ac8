"""Which business, account and gateway a request belongs to."""

from terminal.business.catalogue import Business, catalogue, opened_by
from terminal.model.numbers import plain
from terminal.model.security import Exchange
from terminal.model.terms import Contract
from terminal.profile import Account, Gateway, Profile
from terminal.refdata.master import SecurityMaster
from terminal.refdata.names import split_security
from terminal.text import in_field, quoted, refuse

_FAMILY_WORDS = {
    "债券": "bond",
    "现券": "bond",
    "回购": "repo",
    "股票": "equity",
    "基金": "equity",
    "协议回购": "negotiated-repo",
}
REPLIES = ("accept", "decline", "quote")
CONTRACT_ACTIONS = {
    "repay": "repay", "roll": "roll", "end-early": "end_early", "swap": "swap",
    "release": "release", "top-up": "top_up",
}  # fmt: skip


def business_name(text: str) -> str:
    """A family, a reply, an action on a contract or a business id, in its one spelling."""
    name = plain(text).lower()
    name = _FAMILY_WORDS.get(name, name)
    if not name:
        raise refuse("order.required", "business")
    if name in (*catalogue().families, *REPLIES, *CONTRACT_ACTIONS):
        return name
    for known in catalogue().businesses:
        if known.lower() == name:
            return known
    raise refuse("order.unknown_business", "business", value=quoted(text))


def find_business(
    profile: Profile, master: SecurityMaster, name: str, security: str, account_id: str
) -> Business:
    if name not in catalogue().families:
        return catalogue().businesses[name]
    if not security and name == "negotiated-repo":
        exchanges = [a.exchange for a in profile.accounts if account_id in ("", a.id)]
        return catalogue().businesses[catalogue().families[name][(exchanges or ["SSE"])[0]]]
    if not security:
        raise refuse("order.required", "security")
    with in_field("collateral" if name == "negotiated-repo" else "security"):
        code, exchange = split_security(security)
    exchange = exchange or _only_exchange(profile, account_id, security)
    if name == "bond" and master.kind_name(exchange, code) == "convertible":
        return catalogue().businesses[profile.market.convertible_business[exchange]]
    return catalogue().businesses[catalogue().families[name][exchange]]


def _only_exchange(profile: Profile, account_id: str, security: str) -> Exchange:
    if account_id:
        return named_account(profile, account_id).exchange
    exchanges = {account.exchange for account in profile.accounts}
    if len(exchanges) != 1:
        raise refuse("order.needs_suffix", "security", value=quoted(security))
    return exchanges.pop()


def named_account(profile: Profile, account_id: str) -> Account:
    for account in profile.accounts:
        if account.id == account_id:
            return account
    known = ", ".join(account.id for account in profile.accounts) or "—"
    raise refuse("order.unknown_account", "account", value=quoted(account_id), known=known)


def accounts_for(profile: Profile, business: Business) -> list[Account]:
    return [a for a in profile.accounts if a.exchange == business.platform.exchange]


def find_account(profile: Profile, business: Business, account_id: str) -> Account:
    exchange = business.platform.venue.name
    usable = accounts_for(profile, business)
    if not (account_id or usable):
        raise refuse("order.no_account", "account", exchange=exchange, business=business.name)
    account = named_account(profile, account_id) if account_id else usable[0]
    if account not in usable:
        raise refuse("order.account_elsewhere", "account", value=account.id, exchange=exchange)
    for key in business.needs:
        if not getattr(account, key):
            raise refuse("order.account_lacks", "account", value=account.id, name=key)
    return account


def gateways_for(profile: Profile, platform_id: str, pbu: str = "") -> list[Gateway]:
    """Those of a platform, the one that logs on with `pbu` first."""
    found = [gateway for gateway in profile.gateways if gateway.platform == platform_id]
    return sorted(found, key=lambda gateway: gateway.pbu != pbu)


def on_own_gateway(profile: Profile, business: Business) -> Business:
    """The business, or if the profile lacks its gateway, the same action on another platform."""
    deal = business.deal
    if deal is None or gateways_for(profile, business.platform_id):
        return business
    twins = (
        other
        for other in catalogue().businesses.values()
        if other.deal and other.action == deal.action
        if other.deal.replaces == business.id or other.deal.family == deal.family != ""
    )
    return next((other for other in twins if gateways_for(profile, other.platform_id)), business)


def platform_of(contract: Contract) -> str:
    return contract.platform or opened_by(contract).platform_id


def businesses_of(contract: Contract) -> list[Business]:
    """Those that open or act on its kind of contract, on the platform where it was opened."""
    kin = (b for b in catalogue().businesses.values() if b.platform_id == platform_of(contract))
    return [b for b in kin if b.deal and b.deal.family == contract.business]


def usual_name(business: Business) -> str:
    """The name that a row would give it."""
    return business.family_name or business.id
