import pytest
from hypothesis import given
from hypothesis import strategies as st

from terminal.text import InputError
from terminal.venues.common import codes
from terminal.wire.layout import WireError
from terminal.wire.step import step
from tests.wire.step_text import framed, raw_view, raw_write, reply, request, text

OLD, NEW = step("0.10"), step("1.93")
US = {"Dealer": "123", "Trader": "123001"}
PARTIES = "448=123|452=12|448=123001|452=101|"
AT = {"TransactTime": 20261224103058007}
BOND = {
    "SecurityID": "019547", "OrderQty": 10000, "ContractMultiplier": 9000,
    "TotalValueTraded": 900000000, "AccruedInterestAmt": 319315, "SettlCurrAmt": 900319315,
    "LastQty": 10000000,
}  # fmt: skip
QUOTE = US | AT | {
    "QuoteID": "A000000001", "Price": 1850, "RepurchaseTerm": 7, "UAInterestAccrualDays": 7,
    "SettlDate": 20261224, "MaturityDate": 20261231, "SettlDate2": 20261231, "Side": "1",
    "NoUnderlyings": [BOND], "Pbu": "20001", "Account": "D890000001", "AccountName": "自营",
    "CounterpartyDealer": "456", "CounterpartyTrader": "456001", "Text": "不得提前终止",
}  # fmt: skip
TERMS = "44=1.850|226=7|8847=7|64=20261224|541=20261231|193=20261231|54=1|"
COLLATERAL = "48=019547|38=10000|231=90.00|8504=9000000.00|159=3193.15|119=9003193.15|32=10000000|"
HEAD = f"35=S|117=A000000001|537=1142|{TERMS}60=20261224-10:30:58.007|711=1|{COLLATERAL}192=0|"
OURS = f"{PARTIES}448=20001|452=1|448=D890000001|452=5|"
THEIRS = "448=456|452=37|448=456001|452=102|"
OLD_QUOTE = request(f"{HEAD}40=|1125=|1080=0|453=6|{OURS}{THEIRS}58=不得提前终止|")
NEW_QUOTE = request(
    f"{HEAD}529=|1125=|19=0|453=7|{OURS}448=自营|452=38|{THEIRS}58=不得提前终止|", "FPR"
)
PROPOSALS = reply(
    f"35=U026|1346=4|16=90|146=2|6133=77|279=0|537=X|{TERMS}711=2|{COLLATERAL}{COLLATERAL}"
    f"192=12.50|40=N|1125=20261217|1080=31|453=2|{THEIRS}58=好|6133=78|279=2|537=F|",
    "S",
)


@pytest.mark.parametrize(("wire", "frame"), [(OLD, OLD_QUOTE), (NEW, NEW_QUOTE)])
def test_a_quote_has_every_tag_of_its_version(wire, frame):
    assert wire.encode(1142, QUOTE) == frame
    quote_type, msg_type, fields = wire.read_request(frame)
    assert (quote_type, msg_type, fields["RefOrderID"], fields["OrigTradeDate"]) == (
        1142,
        "S",
        "",
        0,
    )
    assert fields.items() >= (QUOTE | {"AccountName": "自营" if wire is NEW else ""}).items()


def test_the_header_is_byte_for_byte():
    assert NEW.query("U029", US | {"ApplReqID": 1}) == (
        b"\0\0\0\x59FPR             9=68\x0135=U029\x011346=1\x01537=3164\x017=0\x01453=2\x01"
        b"448=123\x01452=12\x01448=123001\x01452=101\x01"
    )


@pytest.mark.parametrize(("wire", "reqid", "tag"), [(OLD, None, 1080), (NEW, "FPR", 19)])
def test_a_withdrawal_and_a_repayment(wire, reqid, tag):
    common = US | AT | {"SecurityID": "019547", "Side": "1"}
    assert wire.encode(1143, common | {"QuoteID": "B", "OrigClOrdID": "A"}) == request(
        f"35=Z|117=B|41=A|537=1143|48=019547|54=1|60=20261224-10:30:58.007|453=2|{PARTIES}58=|",
        reqid,
    )
    due = {"ClOrdID": "C", "SettlCurrAmt": 5, "OrigTradeDate": 20261217, "RefOrderID": "31"}
    assert wire.encode(1146, common | due) == request(
        "35=D|11=C|6133=|537=1146|48=019547|119=0.05|54=1|60=20261224-10:30:58.007|1125=20261217|"
        f"{tag}=31|453=7|{PARTIES}448=|452=105|448=|452=1|448=|452=5|448=|452=37|448=|452=102|58=|",
        reqid,
    )


def test_an_indication_exists_only_in_the_later_version():
    assert [number for number in range(4000) if OLD.knows(number)] == list(range(1142, 1151))
    assert [number for number in range(4000) if NEW.knows(number)] == list(range(1140, 1163))
    assert NEW.encode(1141, US | {"IOIID": "B", "IOIRefID": "A"}) == request(
        "35=6|23=B|537=1141|26=A|48=|44=0|226=0|8847=0|64=|541=|193=|54=|38=0|32=0|231=0|8504=0|"
        f"159=0|119=0|60=|453=2|{PARTIES}58=|",
        "FPR",
    )


@pytest.mark.parametrize(
    ("name", "value", "code"),
    [
        *(("Text", f"a{c}", "reserved") for c in "~^|#*'&"),
        *(("Text", f"a{c}", "control_character") for c in "\x01\r\n"),
        ("Text", "😀", "encoding"),
        ("Text", "券" * 80 + "a", "too_long"),
        ("Dealer", 123, "not_text"),
        ("Price", 10**10, "too_many_digits"),
        ("Price", -1, "negative"),
        ("Price", 1.85, "not_integer"),
        ("SettlDate", 20260230, "not_date"),
        ("TransactTime", 20261224, "not_time"),
        ("RefOrderID", "12a", "not_integer"),
        ("NoUnderlyings", [1], "not_group"),
        ("Colour", "", "unknown_field"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(name, value, code):
    with pytest.raises(InputError) as refused:
        OLD.encode(1142, QUOTE | {name: value})
    assert [(p.field, p.message.code) for p in refused.value.problems] == [(name, code)]


def test_the_largest_values_fit_and_a_character_is_not_mistaken_for_its_bytes():
    assert OLD.field("Price").check(10**10 - 1) == b"9999999.999"
    assert OLD.layout(1142).fields["Text"].check("億" * 80) == b"\x83|" * 80


def test_nested_groups_are_read_with_the_names_of_both_versions():
    first, second = OLD.read_reply(PROPOSALS).fields["NoRelatedSym"]
    assert first["NoUnderlyings"] == [BOND | {"UnderlyingSecurityID": "", "UnderlyingQty": 0}] * 2
    names = "ProposalType RolloverType RefOrderID OrderQty2 CounterpartyDealer AccountName Text"
    assert [first[name] for name in names.split()] == ["X", "N", "31", 1250, "456", "", "好"]
    assert (second["MDUpdateAction"], second["NoUnderlyings"], second["Price"]) == ("2", [], 0)
    later = reply("35=U026|1346=4|16=9|146=1|6133=7|279=0|40=X|54= |529=Y|19=31|")
    (found,) = NEW.read_reply(later).fields["NoRelatedSym"]
    assert found.keys() == first.keys()
    assert [found[name] for name in names.split()[:3]] == ["X", "Y", "31"]


def test_reading_bears_padding_zeros_unknown_tags_and_parties_in_any_order():
    record = "11= A |17=5|31=1.85|159=0.0|236=-0.500000|8529=2|8530=B001|8530=B002|453=4|"
    record += "448=20001|452=1|447=C|448=x|452=999|448=123|452=12|"
    padded = framed(reply(f"35=U024|1346=01|9999=|16=7|146=2|{record}{record}")[4:] + b"\0 ")
    found = NEW.read_reply(padded).fields["NoRelatedSym"]
    names = ("ClOrdID", "ExecID", "LastPx", "Yield", "Pbu", "Dealer", "OrdType")
    assert [[r[n] for n in names] for r in found] == [
        ["A", "5", 1850, -5000, "20001", "123", ""]
    ] * 2


@pytest.mark.parametrize("role", [12, 37])
def test_the_lender_of_a_contract_has_either_role(role):
    page = reply(f"35=U022|1346=1|146=1|75=20261217|453=5|{PARTIES}448=456|452={role}|", "S")
    (found,) = OLD.read_reply(page).fields["NoRelatedSym"]
    assert (found["Dealer"], found["CounterpartyDealer"]) == ("123", "456")


def test_type_8_answers_an_order_or_a_query():
    order = reply("35=8|150=8|39=8|11=C|41=|103=7033|", "F")
    refusal = {"ExecType": "8", "OrdStatus": "8", "ClOrdID": "C", "OrdRejReason": "7033"}
    assert OLD.reply("8", refusal, "F", "") == order
    assert OLD.read_reply(order) == ("F", "", "8", refusal | {"OrigClOrdID": ""})
    page = reply("35=8|1346=3|16=0|146=0|", "S")
    assert OLD.reply("8", {"ApplReqID": 3}, "S", "") == page
    assert OLD.read_reply(page).fields == {"ApplReqID": 3, "EndSeqNo": 0, "NoRelatedSym": []}


def test_an_empty_page_and_a_reply_without_a_message():
    page = reply("35=U030|1346=3|16=12|")
    assert NEW.reply("U030", {"ApplReqID": 3, "EndSeqNo": 12}, "", "") == page
    assert NEW.read_reply(page).fields["NoRelatedSym"] == []
    assert NEW.reply("", {}, "F", "a" + "忙" * 30) == reply("", "F", "a" + "忙" * 24)
    assert NEW.read_reply(reply("", "F", "1066未开市")) == ("F", "1066未开市", "", {})


@pytest.mark.parametrize(
    "frame",
    [
        reply("35=U030|1346=3|146=2|37=1|11=A|"),
        reply("35=U030|1346=3|146=0|37=1|11=A|"),
        reply("35=U030|1346=3|1346=4|"),
        reply("35=U030|1346=x|"),
        reply("35=U030|1346=1.5|"),
        reply("35=U030|1346|"),
        reply("35=U024|1346=3|146=1|60=20261324-10:00:00.000|"),
        reply("1346=3|35=U030|"),
        reply("35=U999|"),
        reply("35=U030|1346=3|")[:-1],
        framed(reply()[4:] + text("35=U030|1346=3|16=12|")[:-2]),
    ],
)
def test_a_malformed_reply_is_an_error(frame):
    with pytest.raises(WireError):
        NEW.read_reply(frame)


def test_a_request_of_the_other_version_is_an_error():
    for wire, frame in ((OLD, NEW_QUOTE), (NEW, OLD_QUOTE), (NEW, request("35=U023|", "FPR"))):
        with pytest.raises(WireError):
            wire.read_request(frame)


def test_a_length_is_judged_before_the_body_comes():
    assert OLD.request_end(b"x" + OLD_QUOTE + b"y", 1) == 1 + len(OLD_QUOTE)
    for end, most in ((OLD.request_end, 10 * 1024), (NEW.reply_end, 10 * 1024 * 1024)):
        assert end((most - 4).to_bytes(4)) is None
        for length in (most - 3, 3):
            with pytest.raises(WireError):
                end(length.to_bytes(4))


def test_the_raw_view_keeps_the_names_and_text_of_the_specification():
    old, new, page = map(raw_view, (OLD_QUOTE, NEW_QUOTE, PROPOSALS))
    assert (list(old), old["msg_type"]) == (["msg_type", "fields"], "S")
    assert (old["fields"]["Price"], old["fields"]["RefOrderID"]) == ("1.850", "0")
    assert old["fields"]["NoPartyIDs"][0] == {"PartyID": "123", "PartyRole": "12"}
    assert (new["reqid"], new["fields"]["ExecRefID"]) == ("FPR", "0")
    assert list(page) == ["msg_type", "complCod", "remark", "fields"]
    assert page["fields"]["NoRelatedSym"][0]["NoUnderlyings"][1]["ContractMultiplier"] == "90.00"


def test_padding_survives_the_raw_view_until_it_is_edited():
    padded = framed(reply("35=AJ|117=A|")[4:] + b"\0\0")
    shown = raw_view(padded)
    assert raw_write(shown) == padded
    assert raw_write(shown | {"fields": {"QuoteID": "B"}}) == reply("35=AJ|117=B|")


@given(st.sampled_from([OLD_QUOTE, NEW_QUOTE, PROPOSALS]), st.data())
def test_a_damaged_frame_is_refused_or_written_back_as_it_was(frame, data):
    at, byte = data.draw(st.integers(0, len(frame) - 1)), data.draw(st.binary(max_size=1))
    damaged = frame[:at] + byte + frame[at + 1 :]
    for read in (OLD.read_request, NEW.read_request, OLD.read_reply, raw_view):
        try:
            found = read(damaged)
        except WireError:
            continue
        assert read is not raw_view or raw_write(found) == damaged


def test_a_reject_code_has_a_meaning():
    assert codes.meaning("STEP", 1188)[1] == "Too little of the collateral is held"
