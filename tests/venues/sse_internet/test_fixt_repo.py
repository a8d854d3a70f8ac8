"""Negotiated and tri-party repo. The messages are written from the tables of IS122 2.11, 4.4.4."""

from datetime import date

import pytest
from msgspec.structs import replace

from terminal.client.orders.negotiations import actions_on
from terminal.engine.routing.row_identity import row_identity
from terminal.model.terms import Contract, Party, Pledge, Terms
from terminal.profile import Limits
from terminal.refdata.traders import TraderDirectory
from terminal.risk.candidate import RiskContext
from terminal.risk.pretrade import verdicts
from terminal.text import InputError
from tests.book.desk import TODAY, YUAN
from tests.venues.sse_ezda.desk import BOND, OTHER_BOND, REPO, parties
from tests.venues.sse_internet.fixt_desk import ACCOUNT, PROFILE, THEM, THIRD, TRADERS, US, FixtDesk

OPEN, TRI_PARTY = "1180=600130|828=131", "1180=600140|828=141"
ROW = REPO | {"counterparty": {"trader": THEM}}
BATCH = ROW | {"collateral": [BOND, OTHER_BOND]}
DATES = "8911=7|64=20261224|541=20261231|193=20261231|8847=7|"
SUMS = "231=90.00|152=10000000.00000|381=9000000.00000|159=3193.15000|119=9003193.15000|"
PROPOSAL = f"44=1.85000|{DATES}580=0|529=N|711=1|48=019547|38=10000.000|{SUMS}"
TRADE = "31=1.85000|8911=7|711=1|48=019547|32=10000.000|231=90.00|381=9000000.00000|"
OTHER_TRADE = "31=1.85000|8911=7|711=1|48=019601|32=3333.000|231=87.55|381=2918041.50000|"
NAMED = "1125=20261217|19=77|"
CONTRACT = "20261217-77"


def who(trader=THEM):
    return parties((101, US), (1, "20001"), (5, ACCOUNT), (102, trader), (57, " "))


def held(side="borrow", due=TODAY, business="sse:1142", trader="Z45601", **changes):
    """As EzDataAccess left it: 9,000,000 on 019547 at 1.85% since 17 December."""
    lent, interest, start = 9_000_000 * YUAN, 319_315_000, date(2026, 12, 17)
    pledge = Pledge("019547.SH", 10_000_000_000, 90 * YUAN, lent, interest)
    terms = Terms(
        side, "", 185_000, pledge.quantity, lent, interest, 7, 7, start, due, due,
        (Party("456", trader),), (pledge,),
    )  # fmt: skip
    return Contract(business, "77", start, "prop-sh", replace(terms, **changes), pbu="20001")


def refusal(desk, row):
    with pytest.raises(InputError) as caught:
        desk.draft(row)
    return [(problem.field, problem.message.key) for problem in caught.value.problems]


def test_a_proposal_states_its_dates_and_sums_and_becomes_a_contract():
    desk = FixtDesk()

    assert desk.send(ROW | {"text": "面谈"}) == (
        f"35=AE|{OPEN}|571=A1|856=0|487=0|522=104|54=1|44=1.85000|60=100000000|{DATES}580=0|529=N|"
        f"711=1|865= |48=019547|38=10000.000|{SUMS}{who()}10198=面谈|"
    )
    desk.acknowledged(OPEN, "A1", "t100")
    assert desk.standing == "their_turn | open"
    desk.confirmed(OPEN, "A1", "900", TRADE)

    assert desk.standing == "done | filled"
    assert desk.contracts("id side amount dealer") == ["20261224-900 borrow 9000000.00 00456"]


def test_the_lender_reads_the_proposers_side_and_accepts_with_its_own():
    desk = FixtDesk()
    desk.alleged(OPEN, "t100", PROPOSAL)

    assert desk.answer("accept", "t100") == (
        f"35=AE|{OPEN}|571=A1|856=2|487=2|522=104|54=2|60=100000000|711=1|865= |48=019547|19=t100|"
        + who()
    )
    desk.acknowledged(OPEN, "A1", "t200", kind="856=2|487=2", side=2)
    desk.confirmed(OPEN, "A1", "900", TRADE, side=2)

    assert desk.contracts("side amount interest") == ["lend 9000000.00 3193.15"]


def test_a_proposal_that_is_declined_or_withdrawn_is_over():
    ours, theirs = FixtDesk(), FixtDesk()
    ours.send(ROW)
    ours.acknowledged(OPEN, "A1", "t100")
    theirs.alleged(OPEN, "t100", PROPOSAL)

    ours.alleged(OPEN, "t200", "711=1|48=019547|19=t100|", side=2, kind="856=3|487=1")
    theirs.alleged(OPEN, "t101", "711=1|48=019547|", kind="856=1|487=1|1126=t100")

    assert (ours.standing, theirs.standing) == ("declined | cancelled", "withdrawn |")
    assert ours.day_amount == 0


@pytest.mark.parametrize("refused_first", [True, False])
def test_a_batch_may_succeed_in_part(refused_first):
    desk = FixtDesk()
    desk.send(BATCH)
    assert desk.day_amount == 11_918_041

    for bond, code in [("019601", 10836), ("019547", 0)][:: 1 if refused_first else -1]:
        desk.acknowledged(OPEN, "A1", f"t{bond}", bond, code=code)

    assert (desk.standing, desk.outcome("A1")) == ("their_turn | open", "confirmed")
    assert (desk.day_amount, desk.order.leaves_quantity) == (9_000_000, 10_000_000_000)
    assert "019601.SH has left the proposal" in desk.notices[0]
    desk.confirmed(OPEN, "A1", "900", TRADE)
    assert (desk.standing, desk.contracts("amount")) == ("done | cancelled", ["9000000.00"])


def test_a_batch_whose_bonds_are_all_refused_is_rejected():
    desk = FixtDesk()
    desk.send(BATCH)

    for bond in ("019547", "019601"):
        desk.acknowledged(OPEN, "A1", f"t{bond}", bond, code=10836)

    assert (desk.standing, desk.outcome("A1")) == ("rejected | rejected", "rejected")


@pytest.mark.parametrize("ending", ["traded", "declined", "withdrawn"])
def test_after_one_bond_has_traded_the_other_still_waits(ending):
    desk = FixtDesk()
    desk.send(BATCH)
    desk.acknowledged(OPEN, "A1", "t100")
    desk.acknowledged(OPEN, "A1", "t101", "019601")
    desk.confirmed(OPEN, "A1", "900", TRADE)
    assert (desk.standing, desk.day_amount) == ("their_turn | partially_filled", 11_918_041)

    if ending == "traded":
        desk.confirmed(OPEN, "A1", "901", OTHER_TRADE)
    elif ending == "declined":
        desk.alleged(OPEN, "t200", "711=1|48=019601|19=t101|", side=2, kind="856=3|487=1")
    else:
        assert desk.withdraw() == (
            f"35=AE|{OPEN}|571=A2|856=0|487=1|522=104|572=A1|54=1|60=100000000|"
            f"711=1|865= |48=019601|{who()}"
        )
        desk.acknowledged(OPEN, "A2", "t102", "019601", "856=0|487=1", original="572=A1|")
        assert desk.outcome("A2") == "confirmed"

    amounts = ["9000000.00", "2918041.50"][: 1 + (ending == "traded")]
    assert desk.contracts("amount") == desk.fills("amount") == amounts
    assert desk.standing == ("done | filled" if ending == "traded" else "done | cancelled")
    assert desk.day_amount == (11_918_041 if ending == "traded" else 9_000_000)


def test_a_batch_from_the_web_page_is_booked_bond_by_bond():
    desk = FixtDesk()
    for number, bond, leg in (("t1", "019547", "38=10000.000|"), ("t2", "019601", "38=3333.000|")):
        desk.acknowledged(OPEN, "UB00000001", number, bond, price="44=1.85000|", leg=leg)

    desk.confirmed(OPEN, "UB00000001", "901", OTHER_TRADE)
    desk.confirmed(OPEN, "UB00000001", "900", TRADE)

    assert desk.standing == "done done | filled filled"
    assert desk.contracts("amount interest settlement") == [
        "2918041.50 1035.31 2026-12-31", "9000000.00 3193.15 2026-12-31",
    ]  # fmt: skip


def test_a_proposal_that_is_accepted_at_the_web_page_leaves_the_inbox():
    desk = FixtDesk()
    desk.alleged(OPEN, "t100", PROPOSAL)
    desk.alleged(OPEN, "t101", PROPOSAL.replace("44=1.85", "44=1.95"))

    desk.acknowledged(OPEN, "UB00000001", "t200", kind="856=2|487=2", side=2)
    desk.confirmed(OPEN, "UB00000001", "900", TRADE, side=2)

    assert desk.standing == "done our_turn | filled"


@pytest.mark.parametrize(("traders", "named"), [(TRADERS, THEM), (None, "Z45601")])
def test_a_contract_from_ezdataaccess_is_repaid_here(traders, named):
    desk = FixtDesk(held(), traders=traders)

    assert desk.send({"business": "repay", "contract": CONTRACT}) == (
        "35=AE|1180=600130|828=132|571=A1|856=0|487=0|522=104|54=1|60=100000000|"
        f"711=1|865= |48=019547|38=10000.000|{NAMED}{who(named)}"
    )
    desk.acknowledged("1180=600130|828=132", "A1", "t100")
    desk.confirmed("1180=600130|828=132", "A1", "900", f"711=1|48=019547|32=10000.000|{NAMED}")

    assert (desk.contracts(), desk.fills("side amount")) == ([], ["repay 9003193.15"])


def test_each_step_of_an_old_contract_is_offered_once_and_on_this_gateway():
    desk = FixtDesk(held())
    actions = actions_on(held(), PROFILE, desk.book.context(desk.book.master))

    assert sorted(each.id for each, _ in actions) == [f"sse:600130/{n}" for n in range(132, 137)]


@pytest.mark.parametrize("step", [132, 137])
def test_the_lender_is_repaid_with_no_request_of_its_own(step):
    """137 alone: a third party has taken the loan over."""
    desk = FixtDesk(held("lend"))

    terms = f"711=1|48=019547|32=10000.000|{NAMED}"
    desk.confirmed(f"1180=600130|828={step}", "UB00000001", "900", terms, side=2, passive=True)

    assert (desk.contracts(), desk.fills("side amount")) == ([], ["repay 9003193.15"])


@pytest.mark.parametrize("steps", [(137, 138), (138, 137), (133,)])
def test_a_roll_over_ends_one_contract_and_opens_another(steps):
    desk = FixtDesk(held(), traders=TRADERS)

    assert desk.send({"business": "roll", "contract": CONTRACT}) == (
        f"35=AE|1180=600130|828=133|571=A1|856=0|487=0|522=104|54=1|44=1.85000|60=100000000|{DATES}"
        f"580=0|529=N|711=1|865= |48=019547|38=10000.000|{SUMS}192=3193.15000|829=N|{NAMED}{who()}"
    )
    desk.acknowledged("1180=600130|828=133", "A1", "t100")
    for step in steps:
        name = "UB00000001" if step == 137 else "A1"
        desk.confirmed(f"1180=600130|828={step}", name, step, TRADE + NAMED, passive=step == 137)

    assert desk.contracts("id amount dealer") == [f"20261224-{max(steps)} 9000000.00 456"]
    assert desk.standing == "done | filled"


def test_a_roll_over_says_whether_the_lender_changes():
    row = {"business": "roll", "contract": CONTRACT, "counterparty": {"trader": THIRD}}

    assert "|829=Y|" in FixtDesk(held(), traders=TRADERS).send(row)
    assert refusal(FixtDesk(held()), row) == [("RolloverType", "fixt.same_lender")]


def test_an_early_end_states_the_interest_of_the_days_used():
    desk = FixtDesk(held(due=date(2026, 12, 31)), traders=TRADERS)

    sent = desk.send({"business": "end-early", "contract": CONTRACT, "price": "2"})
    assert "|44=2.00000|60=100000000|8911=7|8847=7|" in sent
    assert f"|48=019547|38=10000.000|159=3452.05000|119=9003452.05000|{NAMED}" in sent
    desk.confirmed("1180=600130|828=134", "A1", "900", f"31=2.00000|8911=7|{NAMED}")

    assert (desk.contracts(), desk.fills("amount")) == ([], ["9003452.05"])


def test_a_swap_names_both_bonds_and_is_the_same_row_afterwards():
    desk = FixtDesk(held(due=date(2026, 12, 31)), traders=TRADERS)
    row = {"business": "swap", "contract": CONTRACT}
    row["collateral"] = [{"security": "019601.SH", "face": "10000000", "ratio": "90"}]
    identity = row_identity(desk.draft(row))

    assert (
        "|711=2|865=21|48=019601|38=10000.000|231=90.00|152=10000000.00000|381=9000000.00000|"
        "865=22|48=019547|"
    ) in desk.send(row)
    desk.confirmed("1180=600130|828=135", "A1", "900", f"711=1|865=21|48=019601|32=10000|{NAMED}")

    assert desk.contracts("collateral") == ["019601.SH"]
    assert row_identity(desk.draft(row)) == identity


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        (
            {"counterparty": {"dealer": "457", "trader": "Z45701"}},
            ("counterparty", "fixt.no_account"),
        ),
        ({"price": "5.001"}, ("text", "fixt.explain_rate")),
        ({"collateral": [BOND, BOND]}, ("collateral", "deal.bond_twice")),
        ({"side": "lend"}, ("side", "deal.not_ours_to_begin")),
        ({"text": "x\x0154=2"}, ("text", "wire.control_character")),
        ({"text": "R&D"}, ("text", "fixt.reserved")),
    ],
)
def test_a_row_that_the_exchange_would_refuse_is_not_built(changes, problem):
    assert refusal(FixtDesk(traders=TRADERS), ROW | changes) == [problem]


def test_an_address_books_old_codes_become_the_traders_account():
    row = ROW | {"counterparty": {"name": "晨星银行", "dealer": "456", "trader": "Z45601"}}

    assert FixtDesk(traders=TRADERS).send(row).endswith(who())


@pytest.mark.parametrize(
    ("traders", "key", "trader", "is_denied"),
    [
        (TRADERS, "456", THEM, True),
        (TRADERS, "456", THIRD, False),
        (TraderDirectory(), "456", THIRD, True),  # it may be that dealer
        (TraderDirectory(), "456+00456", THEM, True),
        (TraderDirectory(), "456+00456", THIRD, False),
    ],
)
def test_a_limit_on_an_old_dealer_code_carries_on(traders, key, trader, is_denied):
    """9,000,000 are open with dealer 456, and as much again is asked for."""
    desk = FixtDesk(held(), traders=traders)
    profile = replace(PROFILE, limits=Limits(counterparty_amounts={key: 10_000_000}))
    entry = desk.draft(ROW | {"counterparty": {"trader": trader}})

    (verdict,) = verdicts(desk.book, profile, RiskContext(desk.master), [entry])

    denial = verdict.refusal and verdict.refusal.code
    assert denial == ("max_counterparty_amount" if is_denied else None)


def test_tri_party_repo_is_for_cash_against_baskets():
    desk = FixtDesk()
    row = ROW | {"business": "sse:600140", "amount": "9000000", "collateral": []}
    row["baskets"] = [{"basket": "5"}, {"basket": "1"}, {"basket": "2"}]

    assert desk.send(row) == (
        f"35=AE|{TRI_PARTY}|571=A1|856=0|487=0|522=104|54=1|44=1.85000|60=100000000|"
        f"8504=9000000.00000|{DATES}540=3193.15000|10330=9003193.15000|529=N|"
        f"10194=1100100000000000|{who()}"
    )
    desk.acknowledged(TRI_PARTY, "A1", "t100", bond="")
    terms = "31=1.85000|8504=9000000.00000|8911=7|10194=1100100000000000|"
    desk.confirmed(TRI_PARTY, "A1", "900", terms)

    assert desk.contracts("id amount interest") == ["20261224-900 9000000.00 3193.15"]
    assert desk.standing == "done | filled"


OUT = {"security": "019547.SH", "face": "1000000", "direction": "Out", "frozen_as": "DJ1"}


@pytest.mark.parametrize(
    ("name", "step", "columns", "part", "left"),
    [
        ("repay", 142, {}, "60=100000000|1125", []),
        ("release", 146, {}, "60=100000000|1125", []),
        ("end-early", 144, {}, "8911=7|8847=7|540=3193.15000|10330=9003193.15000|", []),
        ("roll", 143, {}, "529=N|10194=0100000000000000|", ["20261224-900 10000000"]),
        ("swap", 145, {"collateral": [OUT]}, "865=22|48=019547|38=1000.000|880=DJ1|",
         [f"{CONTRACT} 9000000"]),
        ("top-up", 147, {"collateral": [{"security": "019547.SH", "face": "1000000"}]},
         "711=1|865=21|48=019547|38=1000.000|", [f"{CONTRACT} 11000000"]),
    ],
)  # fmt: skip
def test_the_later_steps_of_a_tri_party_repo(name, step, columns, part, left):
    due = TODAY if name in ("repay", "roll") else date(2026, 12, 31)
    others = {"BasketID": [{"basket": 2}]}
    desk = FixtDesk(held(due=due, business="sse:600140", trader=THEM, others=others))

    sent = desk.send({"business": name, "contract": CONTRACT} | columns)
    desk.confirmed(f"1180=600140|828={step}", "A1", "900", NAMED)

    assert f"|828={step}|" in sent
    assert part in sent
    assert desk.contracts("id collateral_face") == left


@pytest.mark.parametrize(
    ("dealer", "trader"), [("00457", THEM), ("00457", "Z45601"), ("456", THIRD)]
)
def test_a_trader_of_another_firm_than_the_row_names_is_refused(dealer, trader):
    row = {
        "business": "negotiated-repo", "side": "borrow", "price": "1.8", "term_days": "7",
        "collateral": [{"security": "019547.SH", "face": "1000000", "ratio": "90"}],
    }  # fmt: skip
    desk = FixtDesk(traders=TRADERS)
    with pytest.raises(InputError) as refused:
        desk.draft(row | {"counterparty": {"dealer": dealer, "trader": trader}})
    assert refused.value.problems[0].message.key == "fixt.other_firm"
    assert desk.draft(row | {"counterparty": {"dealer": "456", "trader": THEM}})
