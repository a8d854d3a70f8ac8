"""What the commands do before, or without, an engine."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from terminal.net.children import child_command
from tests.support.commands import invoke, write_basket
from tests.support.desk import BOND, Desk
from tests.support.processes import unix_only

HEARTBEAT = "0000002100000000000000010000000000000022"


@pytest.fixture
def office(tmp_path, monkeypatch):
    """A desk whose commands must not get as far as an engine."""
    monkeypatch.setattr("terminal.cli.common.connected", lambda *_: pytest.fail("it connected"))
    office = Desk(tmp_path)
    office.addresses = {"sse-bond": ["127.0.0.1:0"], "szse-fixed-income": ["127.0.0.1:0"]}
    return office


def send(office, basket, *flags):
    return invoke("send", "--profile", office.write_profile(), basket, *flags)


def test_a_dry_run_prints_each_message_in_the_exchanges_units(office, tmp_path):
    basket = tmp_path / "basket.csv"
    basket.write_text(
        "business,account,security,side,price,face\n"
        "bond,prop-sh,019547.SH,buy,100.125,1000000\n"
        "repo,prop-sz,131810.SZ,lend,1.850,500万\n",
        encoding="utf-8",
    )

    result = send(office, basket, "--dry-run")

    names = ("ClOrdID", "TransactTime", "Side", "Price", "OrderQty")
    shown = [(e["gateway"], e["msg_type"], *map(e["fields"].get, names)) for e in result.lines]
    assert shown == [
        ("sse-bond", 58, "", 0, "1", 100_12500, 1000_000),
        ("szse-fixed-income", 100201, "", 0, "2", 1_8500, 50_000_00),
    ]
    assert (result.status, office.folder.exists()) == (0, False)
    assert "price bands and holdings are unchecked" in result.errors


def test_a_dry_run_that_breaks_a_limit_exits_1(office, tmp_path):
    office.limits["max_day_amount"] = 1_500_000
    result = send(office, write_basket(tmp_path, BOND, BOND), "--dry-run")
    assert result.status == 1
    assert "row 2: the day's amount would be 2,000,000" in result.errors


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"price": ""}, "row 2: price: is required"),
        ({"price": "100.0005"}, "row 2: price: 100.0005 is not a multiple of the tick"),
        ({"price": "-1"}, "row 2: price: -1 must be above 0"),
        ({"price": "par"}, "row 2: price: “par” is not a number"),
        ({"price": True}, "row 2: price: must be text or a number"),
        ({"face": "150000"}, "row 2: face: 150,000 is not a multiple of the lot"),
        ({"face": "", "quantity": "1000"}, "row 2: quantity: is ambiguous"),
        ({"account": "nobody"}, "row 2: account: the profile has no account “nobody”"),
        ({"business": "equity"}, "row 2: business: the profile has no sse-auction gateway"),
    ],
)
def test_one_bad_row_exits_2_and_names_its_field(office, tmp_path, change, message):
    result = send(office, write_basket(tmp_path, BOND, BOND | change))
    assert (result.status, result.output) == (2, b"")
    assert message in result.errors


def test_messages_follow_the_systems_language(office, tmp_path, monkeypatch):
    monkeypatch.setenv("LC_ALL", "zh_CN.UTF-8")
    assert (
        "第 1 行: price: 必须填写"
        in send(office, write_basket(tmp_path, BOND | {"price": ""})).errors
    )


def test_production_without_a_terminal_needs_yes(office, tmp_path):
    office.settings["environment"] = "production"
    office.limits["max_order_face"] = 1_000_000
    result = send(office, write_basket(tmp_path, BOND))
    assert result.status == 2
    assert "give --yes" in result.errors


@pytest.mark.parametrize(
    "line",
    [
        "send BASKET",
        "send --profile nowhere BASKET",
        "send --profile PROFILE nowhere.csv",
        "send --profile PROFILE .",
        "send --profile PROFILE BASKET --wait -1",
        "send --profile PROFILE BASKET --wait nan",
        "cancel --profile PROFILE",
        "cancel --profile PROFILE --all SOMEORDER1",
        "export trades --profile PROFILE",
        "export orders --profile PROFILE --date 2025-02-30",
        "export orders --profile PROFILE --date 2025-03-12",
        "export orders --profile PROFILE --output PROFILE",
        "export orders --profile PROFILE --output nowhere/orders.jsonl",
        "sim --profile PROFILE --at 25:00",
        "password --profile PROFILE sse-bond",
        "decode --protocol fix",
        "nonsense",
    ],
)
def test_bad_usage_exits_2_with_a_message(office, tmp_path, line):
    names = {"PROFILE": office.write_profile(), "BASKET": write_basket(tmp_path, BOND)}
    result = invoke(*(names.get(word, word) for word in line.split()))
    assert (result.status, result.output) == (2, b"")
    assert result.errors


def test_an_export_before_any_journal_is_empty(office):
    result = invoke("export", "orders", "--profile", office.write_profile())
    assert (result.status, result.output) == (0, b"")


@pytest.mark.parametrize("protocol", ["sse", "szse"])
def test_decode_and_encode_agree_with_other_peoples_frames(shared_data, protocol):
    given = (shared_data / "frames" / f"{protocol}.jsonl").read_bytes()
    frames = [json.loads(line) for line in given.splitlines()]
    hexes = "".join(frame["hex"] + "\n" for frame in frames).encode()

    decoded = invoke("decode", "--protocol", protocol, given=hexes)

    shape = ("msg_type", "seq", "fields")
    assert decoded.lines == [{name: f[name] for name in shape if name in f} for f in frames]
    assert invoke("encode", "--protocol", protocol, given=given) == (0, hexes, "")
    assert invoke("encode", "--protocol", protocol, given=decoded.output).output == hexes


def test_an_unknown_type_keeps_its_body_through_decode_and_encode():
    frame = b"000003e7000000000000000100000002abcd00000065\n"
    decoded = invoke("decode", "--protocol", "sse", given=frame)
    assert decoded.lines == [{"msg_type": 999, "seq": 1, "fields": {}, "extra": "abcd"}]
    assert invoke("encode", "--protocol", "sse", given=decoded.output).output == frame


@pytest.mark.parametrize(
    ("line", "cause"),
    [("xyz", "is not hex"), (HEARTBEAT[:-1] + "3", "bad checksum"), (HEARTBEAT[:-2], "shorter")],
)
def test_decode_names_a_bad_line_and_goes_on(line, cause):
    result = invoke("decode", "--protocol", "sse", given=f"{line}\n{HEARTBEAT}\n")
    assert (result.status, result.column("msg_type")) == (2, [33])
    assert result.errors.startswith("row 1")
    assert cause in result.errors


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"{", "not valid JSON"),
        (b'{"msg_type": 33, "fields": {"\xff": 1}}', "not valid JSON"),
        (b'{"fields": {}}', "msg_type"),
        (b'{"msg_type": 999}', "no message of type 999"),
        (b'{"msg_type": 33, "seq": -1}', "seq: -1 does not fit"),
        (b'{"msg_type": 58, "fields": {"Price": 1.5}}', "Price: “1.5” is not a whole number"),
        (b'{"msg_type": 58, "fields": {"ClOrdID": "12345678901"}}', "ClOrdID: is 11 bytes long"),
    ],
)
def test_encode_names_what_is_wrong(line, cause):
    result = invoke("encode", "--protocol", "sse", given=line)
    assert (result.status, result.output) == (2, b"")
    assert cause in result.errors


def run_into(output, *arguments):
    program = child_command(*map(str, arguments))
    return subprocess.run(program, stdout=output, stderr=subprocess.PIPE, timeout=60, check=False)


def test_a_reader_that_has_gone_changes_no_exit_status(office, tmp_path):
    office.limits["max_order_face"] = 1
    arguments = "send", "--profile", office.write_profile(), write_basket(tmp_path, BOND)
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as pipe:
        result = run_into(pipe, *arguments, "--dry-run")
    assert result.returncode == 1
    assert b"Errno" not in result.stderr


@unix_only("/dev/full")
def test_output_that_cannot_be_written_exits_1_in_one_line():
    with Path("/dev/full").open("wb") as full:
        result = run_into(full, "businesses")
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)


def test_a_frozen_program_starts_itself_with_a_command_and_so_no_window(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert child_command("engine", "--profile", "demo") == [
        sys.executable, "engine", "--profile", "demo",
    ]  # fmt: skip
    assert invoke("engine", "--help").status == 0


@pytest.mark.parametrize("arguments", [("cancel",), ("amend", "ID")])
def test_a_command_that_lacks_a_choice_shows_its_usage(office, arguments):
    result = invoke(*arguments, "--profile", office.write_profile())
    assert (result.status, f"Usage: hushen {arguments[0]} " in result.errors) == (2, True)
