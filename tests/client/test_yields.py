"""A yield in place of a price, and shorthand in amounts."""

from datetime import date
from decimal import Decimal

import pytest

from terminal.business.rows.build import build, build_all
from terminal.client.market.directory import first_named
from terminal.client.tickets.products import BondDraft
from terminal.client.tickets.spelling import in_words
from terminal.files.imports.baskets import parse_basket
from terminal.model.numbers import parse
from terminal.refdata.master import SecurityMaster
from terminal.refdata.securities import Security
from terminal.text import InputError
from tests.client.test_drafts import State

# 3% a year, on the eve of a coupon with five more to come: at 4%, 3 × 4.451822 + 82.192711.
TERMS = {"coupon": Decimal(3), "frequency": 1, "maturity": date(2031, 9, 29)}
BELOW, ABOVE = Decimal("95.548"), Decimal("95.549")  # 95.548178
ROW = {"business": "bond", "security": "019547.SH", "side": "buy", "face": "5kw"}


@pytest.fixture(scope="module")
def state():
    state = State()
    listed = {name: Security(name, kind="bond", **TERMS) for name in ("019547.SH", "101901.SZ")}
    state.master = SecurityMaster(state.profile.market, listed)
    return state


def built(state, changes):
    return build(ROW | changes, state.profile, state.context)


def test_a_yield_is_the_same_order_as_the_tick_that_is_no_worse_for_us(state):
    for side, price in (("buy", BELOW), ("sell", ABOVE)):
        by_yield = built(state, {"side": side, "yield": "4%"})
        assert by_yield == built(state, {"side": side, "price": str(price), "face": "50000000"})
        assert built(state, {"side": side, "yield": "3"}).price == 100


def test_each_row_of_a_basket_has_its_own_yield(state):
    text = "业务,代码,方向,收益率(%),面额\n" + "".join(f"债券,019547.SH,买,{y},1E\n" for y in "434")
    rows = [(number, row | {"face": "1000w"}) for number, row in parse_basket(text)]
    assert [each.price for each in build_all(rows, state.profile, state.context)] == [
        BELOW,
        100,
        BELOW,
    ]


def test_a_negotiated_trade_rounds_to_its_own_tick(state):
    party = {
        "dealer": "000002",
        "investor_type": "01",
        "investor_id": "3600000002",
        "trader": "00000201",
    }
    row = {"business": "szse:411", "security": "101901.SZ", "yield": "4", "counterparty": party}
    assert built(state, row).price == Decimal("95.5481")


def test_a_price_beside_a_yield_must_agree(state):
    assert built(state, {"yield": "4", "price": "95.548"}).price == BELOW
    assert built(state, {"yield": "3.9998", "price": "95.549"}).price == ABOVE


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"yield": "4", "price": "95.549"}, "is a price of 95.548"),
        ({"yield": "4", "security": "019548.SH"}, "not known in full"),
        ({"yield": "4w"}, "not a number"),
        ({"yield": "1,850"}, "ambiguous"),
        ({"yield": "5000"}, "gives no price"),
        ({"yield": "2", "business": "repo", "security": "204001.SH", "side": "lend"}, "no yield"),
    ],
)
def test_a_yield_that_gives_no_sure_price_is_refused(state, changes, cause):
    with pytest.raises(InputError, match=f"^yield: .*{cause}"):
        built(state, changes)


def test_a_tickets_yield_steps_and_outlasts_a_change_of_side_only(state):
    draft = BondDraft(state, "en")
    draft.put("security", "019547.SH")
    draft.put_yield("3.99")
    draft.step_yield(Decimal(1))
    assert (draft.typed_yield, draft.text("price")) == ("4.0000", str(BELOW))
    draft.put("side", "sell")
    assert draft.text("price") == str(ABOVE)
    draft.put("price", "100")
    draft.put("side", "buy")
    assert (draft.typed_yield, draft.text("price")) == ("", "")
    draft.put_yield("4")
    draft.put("security", "101901.SZ")
    assert (draft.typed_yield, draft.text("price")) == ("", "")


@pytest.mark.parametrize(
    ("typed", "value", "zh", "en"),
    [
        ("5kw", 50_000_000, "伍仟万", "50 million"),
        ("1,005W", 10_050_000, "壹仟零伍万", "10.05 million"),
        ("1.2e", 120_000_000, "壹亿贰仟万", "120 million"),
        ("10.03Ｙ", 1_003_000_000, "壹拾亿零叁佰万", "1.003 billion"),
        ("0.5 M", 500_000, "伍拾万", "500 thousand"),
        ("10000.05", Decimal("10000.05"), "壹万点零伍", "10.00005 thousand"),
        ("900", 900, "", ""),
    ],
)
def test_shorthand_is_read_and_echoed(typed, value, zh, en):
    assert (parse(typed), in_words(typed, "zh"), in_words(typed, "en")) == (value, zh, en)


@pytest.mark.parametrize(
    "typed", ["1E+06", "1e6", "1e-2", "1.5E8", "5k", "5ww", "5w万", "e", "1e+"]
)
def test_an_exponent_or_a_doubled_unit_is_no_amount(typed):
    with pytest.raises(InputError):
        parse(typed)


def test_shorthand_in_a_cell_is_never_scaled_twice():
    def face(heading, cell):
        return parse(parse_basket(f"business,{heading}\nbond,{cell}")[0][1]["face"])

    assert face("face", "5kw") == face("面额(万元)", "5000w") == 50_000_000
    for heading in ("面额(万元)", "面额(千元)"):
        with pytest.raises(InputError):
            face(heading, "5m")


def test_pinyin_initials_find_a_counterparty():
    names = ["Choose", "晨星银行  Z45601", "远帆证券  Z12301", "Acme Fund"]
    found = [first_named(names, typed) for typed in ("cx", "cxyh", "YF", "zq", "acm", "qq")]
    assert found == [1, 1, 2, 2, 3, None]


def test_a_yield_that_a_spreadsheet_saved_as_a_fraction_is_refused(state):
    with pytest.raises(InputError, match=r"write 1\.85%"):
        built(state, {"yield": "0.0185"})
    assert built(state, {"yield": "0.0185%"}).price > 114
