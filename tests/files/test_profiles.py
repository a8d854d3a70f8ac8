from datetime import date, datetime
from decimal import Decimal

import pytest

from terminal.files.profiles import loading
from terminal.files.profiles.draft import ProfileDraft
from terminal.files.profiles.loading import load_profile, locate, saved_profiles
from terminal.refdata.calendar import BEIJING
from terminal.text import InputError

PROFILE = """\
name = "债券台"
environment = "test"  # a comment
data_dir = "data"
trade_date = 2026-12-24
resend = "ask"

[[gateway]]
id = "sh-bond"
platform = "sse-bond"
addresses = ["127.0.0.1:19030", "[::1]:19031"]
sender_comp_id = "DESK1"
pbu = "20001"
heartbeat_seconds = 5

[[account]]
id = "prop-sh"
exchange = "SSE"
number = "D890000001"
branch = "01000"
owner_type = 104

[limits]
max_order_face = 500_000_000
restricted = ["019548.SH"]
"""
STEP_GATEWAY = """
[[gateway]]
id = "sh-fixed"
platform = "sse-fixed-income"
addresses = ["127.0.0.1:19040"]
version = "1.93"
dealer = "123"
trader = "123001"
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "desk.toml").write_bytes(text.encode(encoding))
        return load_profile(str(tmp_path / "desk.toml"))

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "gbk", "utf-16"])
def test_a_profile_loads_as_notepad_saves_it(load, tmp_path, encoding):
    profile = load(PROFILE.replace("\n", "\r\n"), encoding)
    assert (profile.name, profile.trade_date) == ("债券台", date(2026, 12, 24))
    assert (profile.folder, profile.limits.max_order_face) == (tmp_path / "data", 500_000_000)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('name = "债券台"', "", "name: is required"),
        ('name = "债券台"', "name = 债券台", "is not valid TOML: Invalid value (at line 1"),
        ('"test"', '"live"', "environment: “live” is not one of: simulation, test, production"),
        ('"test"', '"production"', "trade_date: must not be set in production"),
        ('"ask"', '"never"', "resend: “never” is not one of: ask, auto"),
        ("resend", "re_send", "re_send: is not a key of a profile"),
        ('"data"', "5", "data_dir: must be text in quotes"),
        ("2026-12-24", '"24/12/2026"', "trade_date: must be a date such as 2026-12-24"),
        ("2026-12-24", "20261224", "trade_date: must be a date such as 2026-12-24"),
        ("[[gateway]]", "[gateway]", "gateway: each entry must begin with [[gateway]]"),
        ('"sse-bond"', '"sse-bonds"', "gateway[1].platform: “sse-bonds” is not one of: "),
        ('"sse-bond"', '"szse-equity"', "gateway[1].target_comp_id: is required"),
        (":19030", "", "gateway[1].addresses: “127.0.0.1” is not host:port"),
        (":19030", ":70000", "gateway[1].addresses: “127.0.0.1:70000” is not host:port"),
        ('["127.0.0.1:19030", "[::1]:19031"]', '"a:1"', "gateway[1].addresses: must be a list"),
        ('"127.0.0.1:19030", "[::1]:19031"', "", "gateway[1].addresses: has a value that does not"),
        ('pbu = "20001"', "", "gateway[1].pbu: is required"),
        ('"20001"', "20001", "gateway[1].pbu: must be text in quotes"),
        ('"20001"', '"200010000"', "gateway[1].pbu: is 9 bytes long, and at most 8 fit"),
        ('"DESK1"', '"交易台"', "gateway[1].sender_comp_id: can hold ASCII characters only"),
        ('"DESK1"', '"DESK1 "', "gateway[1].sender_comp_id: must not begin or end with a space"),
        ("seconds = 5", "seconds = 0", "gateway[1].heartbeat_seconds: has a value that does not"),
        ("heartbeat_seconds = 5", 'password = "x"', "gateway[1].password: a password is never"),
        ('"SSE"', '"SH"', "account[1].exchange: “SH” is not one of: SSE, SZSE"),
        ('"D890000001"', '""', "account[1].number: “” must be letters and digits"),
        ("104", "1040", "account[1].owner_type: 1040 does not fit the field"),
        ("500_000_000", '"5亿"', "limits.max_order_face: must be a whole number"),
        ("500_000_000", "5e8", "limits.max_order_face: must be a whole number"),
        ("max_order_face", "max_face", "limits.max_face: is not a key of a profile"),
        ('"019548.SH"', '"019548"', "limits.restricted: “019548” must name its exchange"),
        ('"019548.SH"', '"19548.SH"', "limits.restricted: “19548.SH” must have 6 digits"),
        ("[limits]", '[market.kinds.bond]\ntick = "0"\n[limits]', "market.kinds.bond: has a value"),
        ("[limits]", "[market]\nticks = 1\n[limits]", "market.ticks: is not a key"),
        ("[limits]", STEP_GATEWAY + "[limits]", "gateway[2].pbu: is required"),
    ],
)  # fmt: skip
def test_a_broken_profile_names_the_key_and_the_cause(load, old, new, message):
    with pytest.raises(InputError) as refusal:
        load(PROFILE.replace(old, new))
    assert message in str(refusal.value)


def test_an_id_is_used_once(load):
    account = PROFILE[PROFILE.index("[[account]]") : PROFILE.index("[limits]")]
    with pytest.raises(InputError, match=r"account\[2].id: “prop-sh” is used twice"):
        load(PROFILE + account)


def test_a_users_mistyped_firm_does_not_keep_the_desks_profile_from_opening(load):
    """Release 0.1.0 opened it. That user's deals are denied instead."""
    user = """
        [desk]
        addresses = ["127.0.0.1:4222"]
        name = "engine"
        password = "x"
        [[desk.user]]
        name = "bob"
        role = "trader"
        limits = { counterparty_amounts = { "456, 000002" = 1_000_000 } }
    """
    assert load(PROFILE + user).desk.users[0].limits.unreadable_firms == ["456, 000002"]
    assert load(PROFILE + user.replace(", 0", "+0")).desk.users[0].limits.unreadable_firms == []
    with pytest.raises(InputError, match=r"soft_limits.counterparty_amounts: “456, 0"):
        load(PROFILE + '[soft_limits]\ncounterparty_amounts = { "456, 000002" = 1 }')


@pytest.mark.parametrize("limits", ["", "[limits]"])
def test_production_needs_limits(load, limits):
    text = PROFILE.replace('"test"', '"production"').replace("trade_date", "#")
    with pytest.raises(InputError, match="limits: is required in production"):
        load(text.partition("[limits]")[0] + limits)


def test_a_draft_is_checked_without_a_copy_on_disk_and_saved_as_private_as_it_was(load, tmp_path):
    load(PROFILE)
    (path := tmp_path / "desk.toml").chmod(0o600)
    draft, mode = ProfileDraft(path), path.stat().st_mode
    draft.put("", "name", "资金台")
    assert draft.check(tmp_path / "new" / "desk.toml").name == "资金台"
    draft.save(path)
    assert (load_profile(str(path)).name, path.stat().st_mode) == ("资金台", mode)
    assert not [each for each in tmp_path.iterdir() if each.name == "new" or each.suffix == ".part"]


def test_a_market_override_changes_only_its_own_key(load):
    bond = load(PROFILE + '[market.kinds.bond]\ntick = "0.01"').market.kinds["bond"]
    assert (bond.tick, bond.step) == (Decimal("0.01"), 100_000)


def test_the_digest_follows_the_settings_and_not_their_spelling(load):
    digest = load(PROFILE).digest
    assert load(PROFILE.replace('"data"', '"./data"').replace("# a comment", "")).digest == digest
    assert load(PROFILE.replace("500_000_000", "1")).digest != digest


def test_a_saved_profile_is_found_by_name_and_gets_a_folder_of_its_own(hushen_home):
    path = hushen_home / "profiles" / "desk.toml"
    path.parent.mkdir(parents=True)
    path.write_text(PROFILE.replace('data_dir = "data"', ""), encoding="utf-8")

    assert (saved_profiles(), locate("desk")) == (["desk"], str(path))
    assert load_profile("desk").folder == hushen_home / "data" / "test-desk"
    assert load_profile("demo").folder == hushen_home / "data" / "demo"


@pytest.mark.parametrize("name", ["nowhere", "", ".", "~no-such-user/desk", "x" * 5000], ids=len)
def test_a_missing_profile_lists_those_that_exist(name):
    with pytest.raises(InputError, match=r"neither a file nor a saved profile \(demo\)"):
        load_profile(name)


def test_on_a_weekend_the_demo_expects_the_friday(monkeypatch):
    monkeypatch.setattr(loading, "beijing_now", lambda: datetime(2026, 12, 26, 10, tzinfo=BEIJING))
    assert loading.expected_date(loading.load_profile("demo")) == date(2026, 12, 25)
