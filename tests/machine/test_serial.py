"""The serial protocols against simulated controls. B1 to B9 stand for the kinds of fault in docs/controllers.md."""

import json
import math
import os
import signal
import subprocess
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import serial

import lathewright
from machine.controllers.wire import Wire
from machine.links.errors import LinkError
from machine.links.grbl import Grbl, as_lines
from machine.links.settings import Link
from machine.links.tape import CHUNK, DC1, DC3, as_tape, send_tape
from tests.support.jobs import COMMAND, run, variant
from tests.support.transfers import faulty_transfer, stream, tape


@pytest.fixture
def send(tmp_path):
    def send(lathe, text, protocol, **options):
        (tmp_path / "program.nc").write_text(text)
        options = {"timeout_s": 5, "allow_motion": True, "baud": 115200 if protocol == "grbl" else 19200} | options
        return lathewright.send(tmp_path / "program.nc", to=lathe.address, protocol=protocol, **options)

    return send


class Script:
    """A port that records what is written, and answers each write by a rule."""

    def __init__(self, answer, unread=b"", cts=True):
        self.answer, self.unread, self.written, self.cts = answer, unread, b"", cts

    def write(self, data):
        self.written += data
        self.unread += self.answer(self, data)

    def read(self, size):
        data, self.unread = self.unread[:size], self.unread[size:]
        return data

    def flush(self):
        pass


@pytest.mark.parametrize("protocol", ["fanuc", "haas", "xmodem"])
def test_programs_arrive_whole_and_are_verified_only_when_read_back(send, tmp_path, protocol):
    with lathewright.SimulatedLathe(protocol) as lathe:
        assert [send(lathe, tape(30, number), protocol).summary["status"] for number in (1, 2)] == ["sent", "sent"]
        assert lathe.programs == {"O0001": tape(30, 1), "O0002": tape(30, 2)}
    with lathewright.SimulatedLathe(protocol, punch_back=True) as lathe:
        assert send(lathe, tape(30), protocol, read_back=True).verified
    log = [json.loads(line) for line in (tmp_path / "transfers.jsonl").read_text().splitlines()]
    assert [entry["status"] for entry in log] == ["started", "sent", "started", "sent", "started", "verified"]
    assert log[-1]["program_sha256"] == lathe.wait()["program_sha256"]


@pytest.mark.parametrize("fault", ["lose@105", "change@105"])
def test_b5_a_damaged_byte_is_caught_by_reading_back_and_mended_by_xmodem(send, fault):
    with (
        lathewright.SimulatedLathe("haas", punch_back=True, fault=fault) as lathe,
        pytest.raises(lathewright.Refused, match="block 7 is"),
    ):
        send(lathe, tape(30), "haas", read_back=True)
    with lathewright.SimulatedLathe("xmodem", fault=fault) as lathe:
        send(lathe, tape(30), "xmodem")
    assert lathe.programs == {"O0001": tape(30)}


def test_receive_compares_and_saves(send, tmp_path):
    with lathewright.SimulatedLathe("fanuc", punch_back=True) as lathe:
        send(lathe, tape(9), "fanuc")
        result = run(
            "receive", "--from", lathe.address, "--compare", tmp_path / "program.nc", "-o", tmp_path / "back.nc"
        )
    assert (result.returncode, result.stdout[:8]) == (0, "Verified")
    assert (tmp_path / "back.nc").read_text() == tape(9).replace(" ", "")


def test_b7_a_queue_overruns_the_control_and_pacing_survives_a_slow_adapter(send, tmp_path):
    with lathewright.SimulatedLathe("fanuc") as lathe, serial.Serial(lathe.address, 19200) as port:
        port.write(tape(60).encode())
        assert "alarm 087" in lathe.wait()["alarm"]
    with lathewright.SimulatedLathe("fanuc", fault="latency") as lathe:
        with pytest.raises(lathewright.Refused, match=r"paused after \d+ of"):
            send(lathe, tape(30), "fanuc", timeout_s=1)
        send(lathe, tape(30), "fanuc", machine=variant(tmp_path, "machines", "industrial", link={"latency_ms": 16}))
    assert lathe.programs == {"O0001": tape(30)}


def test_what_arrived_while_the_control_was_kept_waiting_does_not_count_as_late():
    link, data = Link(protocol="fanuc", baud=115200), b"x" * 5000  # more than one read of a pseudo-terminal gives
    wire = Wire(link)
    try:
        with serial.Serial(wire.address, 115200, write_timeout=10) as port:
            port.write(data)
            time.sleep(len(data) * link.character_s)
            assert len(wire.read(0)) == len(data)
    finally:
        wire.close()


@contextmanager
def after_a_failed_send(send, text, protocol):
    """A control in alarm, whose port is held open so that it never sees the sender close it."""
    with lathewright.SimulatedLathe(protocol, fault="disconnect@60") as lathe:
        holder = os.open(lathe.address, os.O_RDWR | os.O_NOCTTY)
        try:
            with pytest.raises(lathewright.Refused):
                send(lathe, text, protocol, timeout_s=0.5)
            yield lathe
        finally:
            os.close(holder)


@pytest.mark.parametrize("protocol", ["fanuc", "haas", "xmodem", "grbl"])
def test_a_retry_gets_through_though_the_control_never_saw_the_port_closed(send, protocol):
    text = (stream if protocol == "grbl" else tape)(10)
    with after_a_failed_send(send, text, protocol) as lathe:
        assert send(lathe, text, protocol).summary["status"] == "sent"


def test_a_retry_gets_through_though_it_opened_the_port_and_wrote_between_two_polls(send, monkeypatch):
    with after_a_failed_send(send, stream(10), "grbl") as lathe:
        read = Wire.read
        monkeypatch.setattr(Wire, "read", lambda wire, _: time.sleep(0.03) or read(wire, 0))  # a busy computer
        assert send(lathe, stream(10), "grbl").summary["status"] == "sent"


def test_b8_characters_that_raise_a_th_alarm_are_not_sent(send, tmp_path):
    text = tape(3).replace("M30", "(it's done)\nM30")
    with lathewright.SimulatedLathe("fanuc") as lathe:
        with pytest.raises(lathewright.BadInput, match=r"line 7: .*TH alarm at 'i'"):
            send(lathe, text, "fanuc")
        lenient = variant(tmp_path, "machines", "industrial", link={"any_characters": True})
        with pytest.raises(lathewright.Refused):
            send(lathe, text, "fanuc", machine=lenient, timeout_s=0.5)
        assert "TH" in lathe.wait()["alarm"]


@pytest.mark.parametrize(
    ("fault", "words"),
    [("number-in-use", "number in use"), ("stall", "memory full"), ("disconnect", "did not signal the end")],
)
def test_a_time_out_names_its_likely_cause(send, fault, words):
    with lathewright.SimulatedLathe("fanuc", fault=fault) as lathe, pytest.raises(lathewright.Refused, match=words):
        send(lathe, tape(30), "fanuc", timeout_s=1)


def test_nothing_is_sent_before_dc1():
    with pytest.raises(LinkError, match=r"no DC1.*READ"):
        send_tape(port := Script(lambda *_: b""), b"%\nM30\n%", Link(), 0.05, lambda *_: None)
    assert port.written == b""


def test_a_dc3_with_its_parity_bit_at_m30_is_an_alarm_unless_the_control_ends_there():
    port = Script(lambda port, _: bytes([DC3 | 0x80]) * port.written.endswith(b"M30\n"), bytes([DC1]))
    assert send_tape(port, b"%\nO1\nM5\nM30\n%", Link(ends_at_m30=True), 0.05, lambda *_: None)
    port.unread, port.written = bytes([DC1]), b""
    with pytest.raises(LinkError, match="paused after 12 of 13"):
        send_tape(port, b"%\nO1\nM5\nM30\n%", Link(), 0.05, lambda *_: None)


def test_rts_cts_stops_within_one_chunk():
    def drop_cts(port, _):
        port.cts = len(port.written) < 40
        return b""

    with pytest.raises(LinkError, match="paused after 40 of"):
        send_tape(Script(drop_cts), tape(9).encode(), Link(flow="rtscts", baud=115200), 0.05, lambda *_: None)


@pytest.mark.parametrize("baud", [9600, 19200, 38400])
def test_pacing_fills_the_wire_and_builds_no_queue_under_the_coarse_clocks_of_windows(monkeypatch, baud):
    link, now_s, busy_s, queues = Link(protocol="fanuc", baud=baud, closing_dc3=False), 0.0, 0.0, []

    def sleep(seconds):
        nonlocal now_s
        now_s += math.ceil(1000 * seconds) / 1000 + 1e-5

    def carry(port, data):
        nonlocal busy_s
        if len(data) == CHUNK:
            busy_s = max(busy_s, now_s) + CHUNK * link.character_s
            queues.append((busy_s - now_s) / link.character_s)
        return b""

    clocks = SimpleNamespace(sleep=sleep, perf_counter=lambda: now_s, monotonic=lambda: now_s // 2**-6 * 2**-6)
    monkeypatch.setattr("machine.links.tape.time", clocks)
    monkeypatch.setattr("machine.links.tape.sys", SimpleNamespace(platform="win32"))
    send_tape(Script(carry, bytes([DC1])), b"x" * 1001, link, 5, lambda *_: None)
    assert busy_s == pytest.approx(1000 * link.character_s, rel=0.01)
    assert max(queues) <= CHUNK + 1


def test_a_bare_program_is_framed():
    assert as_tape("O1\n\nM30 \n", Link()) == as_tape("\n%\nO1\nM30\n%\n\n", Link()) == b"%\nO1\nM30\n%"


@pytest.mark.parametrize("text", ["%\n(50% FEED)\nM30\n%", "%\n(GRÖSSE)\n%", "%\nG0 X1.\x13\n%", "%\n%\nM30", "%\n%"])
def test_what_a_tape_cannot_carry_is_refused(text):
    with pytest.raises(ValueError, match=r"line [23]|empty"):
        as_tape(text, Link(protocol="haas"))


def test_b1_grbl_counts_the_very_bytes_that_it_sends(send):
    padded = stream(80).replace("F2000", " F2000   (feed! ok?)\t ").replace("\n", "\n\n")
    with lathewright.SimulatedLathe("grbl") as lathe:
        assert send(lathe, padded, "grbl").summary["status"] == "sent"
        assert lathe.wait()["moves"] == 80
    assert 100 < lathe._controller.fullest_bytes <= 127
    assert lathe.programs == {"streamed": stream(80)}


def test_b2_real_time_bytes_go_without_a_line_end():
    def answer(port, data):
        return {b"?": b"<Hold:0|FS:0,0>\r\n" if b"~" not in port.written else b"<Idle>\r\n", b"~": b"ok\r\nok\r\n"}.get(
            data, b""
        )

    Grbl(port := Script(answer), 1).run([(1, "M0")], lambda *_: None, resumes=lambda _: True)
    assert port.written.replace(b"?", b"") == b"M0\nG4P0.01\n~"


# A spare reply skews the count, so the buffer may overflow, and give an error, before the end shows it.
@pytest.mark.parametrize(
    ("fault", "word", "words"), [(None, "D1", "error:"), ("extra-reply@300", "", "(more replies|error:)")]
)
def test_b3_b4_the_first_error_or_an_extra_reply_holds_the_feed(fault, word, words):
    lines = as_lines(stream(40).replace("Z-20.5", f"Z-20.5{word}"))
    with (
        lathewright.SimulatedLathe("grbl", fault=fault) as lathe,
        serial.Serial(lathe.address, 115200, timeout=0) as port,
    ):
        (grbl := Grbl(port, 5)).greet()
        with pytest.raises(LinkError, match=f"{words}.*feed hold was sent"):
            grbl.run(lines, lambda *_: None, lambda _: False)
        assert grbl.status().state == "Hold:0"


def test_b4_a_spare_reply_is_found_though_a_status_overtakes_it():
    def answer(port, data):
        if data == b"?":
            return b"<Idle>\r\n" + b"ok\r\n" * (port.written.count(b"?") == 1)  # the dwell's own, when it ends
        return b"ok\r\nok\r\n" if data == b"M30\n" else b""

    with pytest.raises(LinkError, match=r"more replies.*feed hold was sent"):
        Grbl(Script(answer), 1).run([(1, "M30")], lambda *_: None, lambda _: False)


def test_b4_a_line_too_long_for_grbl_is_not_sent():
    with pytest.raises(ValueError, match=r"line 2: .*79"):
        as_lines("G21\nG1X1." + "0" * 80)


def test_b6_a_code_that_the_control_lacks_fails_in_check_mode(send):
    with lathewright.SimulatedLathe("grbl", post="grblhal", fault="no-lathe-mode") as lathe:
        with pytest.raises(lathewright.Refused, match=r"nothing moved.*error:20 at line 13 \(G7\).*\$32=2"):
            send(lathe, stream(10).replace("M30", "G7\nM30"), "grbl", force=True)
        assert lathe.wait(0.05) is None


def test_ctrl_c_holds_the_feed(send):
    passes = []

    def interrupt(done, total):
        passes.extend([done] * (done == total))
        if passes and total / 2 < done < total:
            raise KeyboardInterrupt

    with lathewright.SimulatedLathe("grbl") as lathe:
        with pytest.raises(KeyboardInterrupt):
            send(lathe, stream(60), "grbl", progress=interrupt)
        assert (
            json.loads(run("status", "--to", lathe.address, "--protocol", "grbl", "--json").stdout)["state"] == "Hold:0"
        )


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_sender_that_is_ended_or_loses_its_terminal_holds_the_feed(tmp_path, name):
    (path := tmp_path / "program.nc").write_text(stream(200))
    with lathewright.SimulatedLathe("grbl") as lathe:
        link = ["--to", lathe.address, "--protocol", "grbl"]
        command = [*COMMAND, "send", path, *link, "--baud", "19200", "--force", "--yes"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as sender:
            quarters = (line for line in sender.stderr if "characters ..." in line)
            for _ in range(5):  # four of the check run, and one of the cut
                next(quarters)
            sender.send_signal(getattr(signal, name))
            assert sender.wait(30) == 130
        assert json.loads(run("status", *link, "--json").stdout)["state"] == "Hold:0"
    assert json.loads((tmp_path / "transfers.jsonl").read_text().splitlines()[-1])["status"] == "interrupted"


def test_grbl_needs_a_confirmation_and_an_idle_machine(send):
    with lathewright.SimulatedLathe("grbl") as lathe:
        with pytest.raises(lathewright.Refused, match="--yes"):
            send(lathe, stream(5), "grbl", allow_motion=False)
        assert send(lathe, stream(5), "grbl", allow_motion=False, check_only=True).summary["status"] == "checked"
        lathe.in_cycle = True
        with pytest.raises(lathewright.Refused, match="in Run, not Idle"):
            send(lathe, stream(5), "grbl")
    assert lathe.programs == {}


def test_the_simulated_grbl_drops_what_overflows_its_buffer():
    with lathewright.SimulatedLathe("grbl") as lathe, serial.Serial(lathe.address, 115200, timeout=0) as port:
        port.write(b"!" + stream(40).encode())
        assert "overflowed" in lathe.wait()["alarm"]


@pytest.mark.parametrize("seed", [seed for seed in range(15) if seed % 5 != 4])
def test_no_detectable_fault_is_reported_as_a_success(seed, tmp_path):
    assert not faulty_transfer(seed, tmp_path, []).false_success
