"""Home-made boards that echo, prompt, or say OK to anything, against scripted bytes."""

from contextlib import closing, contextmanager

import pytest

from firmware_profiles.board import parse_board
from hwctl import InputError, InstrumentError
from hwctl.drivers.boards import open_board
from hwctl.sim.server import Server
from tests.hwctl.drivers.boards.rigs import OWN_HEAD, PATIENT_S, Script

COMMANDS = '[commands]\nidentify = "ID?"\nidentity = "BOX"\nset = "W{channel}:{code:d}"\n'
ACKNOWLEDGED = COMMANDS + 'acknowledgement = "OK"\n'
READ_BACK = 'read = "R{channel}"\nreading = "{channel}={code:03X}"\n'


@contextmanager
def board(text, *pairs):
    profile, script = parse_board(f'name = "box"\n{OWN_HEAD}{text}', "box"), Script(*pairs)
    with Server(script) as server:
        port, limits = f"socket://127.0.0.1:{server.port}", {1: (0, 4095)}
        with closing(open_board(profile, port, limits=limits, timeout_s=PATIENT_S)) as opened:
            yield opened
    assert script.pairs == []


@pytest.mark.parametrize("between", [b"\r", b"\r\n"])
def test_an_echo_and_a_prompt_are_passed_over(between):
    link = '[link]\necho = true\nprompt = "> "\nsend_terminator = "\\r"'
    with board(
        COMMANDS + READ_BACK + link,
        (b"ID?\r", b"> ID?" + between + b"BOX\r\n> "),
        (b"W1:400\rR1\r", b"W1:400" + between + b"> R1" + between + b"1=190\r\n>"),
        (b"R1\r", b" R1" + between + b"1=191\r\n> "),
    ) as box:
        box.write({1: 400})
        assert box.read(1) == 401


def test_an_echo_is_no_acknowledgement():
    text = COMMANDS + 'acknowledgement = "W{channel}:{code}"\n[link]\necho = true'
    pairs = (b"ID?\n", b"ID?\nBOX\n"), (b"W1:7\n", b"W1:7\nERR\n")
    with board(text, *pairs) as box, pytest.raises(InstrumentError, match="answered 'ERR'"):
        box.write({1: 7})


@pytest.mark.parametrize(
    ("pairs", "advice"),
    [
        ([(b"ID?\n", b"ID?\nBOX\n"), (b"W1:7\n", b"W1:7\nOK\n")], "echo = true"),
        ([(b"ID?\n", b"BOX\n> ")], "as prompt under"),
    ],
)
def test_a_profile_that_leaves_them_out_is_told_so(pairs, advice):
    with board(ACKNOWLEDGED, *pairs) as box, pytest.raises(InstrumentError, match=advice):
        box.write({1: 7})


def test_a_code_heard_in_the_wrong_base_is_caught_behind_a_bare_ok():
    pairs = (b"ID?\n", b"BOX\n"), (b"W1:400\n", b"OK\n"), (b"R1\n", b"1=400\n")
    with board(ACKNOWLEDGED + READ_BACK, *pairs) as box, pytest.raises(InstrumentError, match="1=400"):
        box.write({1: 400})


def test_a_prompt_that_could_start_a_reply_is_refused():
    with pytest.raises(InputError, match="not a prompt"):
        parse_board(f'name = "box"\n{OWN_HEAD}{ACKNOWLEDGED}[link]\nprompt = "O"', "box")


def test_a_code_that_is_hexadecimal_in_only_some_templates_is_refused():
    with pytest.raises(InputError, match="hexadecimal"):
        parse_board(f'name = "box"\n{OWN_HEAD}{COMMANDS.replace(":d}", "}")}{READ_BACK}', "box")
