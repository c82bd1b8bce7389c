import numpy as np
import pytest

from firmware_bridge.detection import candidates, detect
from firmware_bridge.errors import RunError, UsageError
from firmware_bridge.links.probe import Probe
from firmware_bridge.protocols.chords import ChordsEmulator
from firmware_bridge.protocols.cyton import CytonEmulator
from firmware_bridge.protocols.text import TextEmulator
from firmware_bridge.protocols.thinkgear import DongleEmulator, ThinkGearEmulator, frame
from tests.firmware_bridge.support import Clock, EmulatedPort, decode, lost, values


def port(emulator, baud=115200, pending=b"", **changes):
    vars(emulator).update(changes)
    return EmulatedPort(emulator, baud, Clock(), pending)


def connect(link, device="auto", rate=None, **options):
    probe = Probe(link, rate, link.clock)
    return detect(probe, candidates(device), **options).start(probe)


def ignore(data):
    return b""


@pytest.mark.parametrize("streaming", [False, True])
@pytest.mark.parametrize(
    ("make", "baud", "name", "rate"),
    [
        (DongleEmulator, 115200, "ThinkGear", 512),
        (CytonEmulator, 115200, "OpenBCI Cyton", 250),
        (lambda: CytonEmulator(daisy=True), 115200, "OpenBCI Cyton with Daisy", 125),
        (ChordsEmulator, 230400, "Chords UNO-R4", 500),
        (lambda: ChordsEmulator("NANO-CLONE"), 115200, "Chords NANO-CLONE", 250),
        (lambda: ChordsEmulator("NPG-LITE-6CH"), 115200, "Chords NPG-LITE-6CH", 500),
    ],
)
def test_a_headset_that_takes_commands_is_found_and_started(make, baud, name, rate, streaming):
    link = port(make(), baud, streaming=streaming)
    connection = connect(link)
    assert (connection.decoder.info.name, connection.decoder.info.rate, link.baud) == (name, rate, baud)
    pieces = decode(connection.decoder, [connection.heard, *(link.read() for _ in range(20))])
    assert len(values(pieces)) >= rate - 1
    assert lost(pieces) == 0


@pytest.mark.parametrize(
    ("make", "baud", "rate"),
    [(ThinkGearEmulator, 57600, 512), (TextEmulator, 115200, 256), (TextEmulator, 9600, 256)],
)
def test_a_headset_that_streams_by_itself_is_sent_nothing(make, baud, rate):
    link = port(make(), baud)
    assert (connect(link).decoder.info.rate, link.baud, link.written) == (rate, baud, b"")


def test_a_silent_port_at_a_tgams_speed_is_not_sent_the_dongles_command():
    link = port(ThinkGearEmulator(), 57600, streaming=False)
    link.baud = 57600
    with pytest.raises(RunError, match="is silent"):
        connect(link, "thinkgear", fixed_baud=True)
    assert link.written == b""


def test_a_start_up_message_does_not_hide_a_chords_board():
    assert connect(port(ChordsEmulator(), pending=b"rst:0x1 boot:0x8\r\n")).decoder.info.rate == 500


@pytest.mark.parametrize("streaming", [False, True])
def test_a_cyton_is_sent_only_its_own_commands(streaming):
    link = port(CytonEmulator(), streaming=streaming)
    connect(link)
    assert link.written == b"s" * streaming + b"vdcb"


@pytest.mark.parametrize(("reply", "maybe_cyton"), [(b"Op\xffnBC", False), (b"", True)])
def test_a_possible_cyton_is_not_probed_with_text(reply, maybe_cyton):
    link = port(CytonEmulator(), command=lambda data: reply)
    with pytest.raises(RunError):
        connect(link, maybe_cyton=maybe_cyton)
    assert link.written == b"v"


@pytest.mark.parametrize("make", [CytonEmulator, ChordsEmulator])
def test_a_replay_that_obeys_nothing_is_kept_from_its_first_byte(make):
    link = port(make(), streaming=True, command=ignore)
    connection = connect(link)
    assert connection.decoder.info.rate == link.emulator.rate
    assert len(values(connection.decoder.feed(connection.heard))) == int(link.clock.now * link.emulator.rate)


def status_once_a_second(link):
    return lambda samples: frame(b"\x02\x00\x04\x20\x05\x30") if round(link.clock.now * 20) % 20 == 0 else b""


def test_a_tgam_at_9600_baud():
    link = port(ThinkGearEmulator(), 9600)
    link.emulator.encode = status_once_a_second(link)
    with pytest.raises(RunError, match=r"no waveform.*9600 baud"):
        connect(link)


@pytest.mark.parametrize(
    ("emulator", "changes", "device", "message"),
    [
        (CytonEmulator, {"command": ignore}, "auto", "is silent"),
        (
            CytonEmulator,
            {"command": lambda data: b"Failure: Communications timeout$$$"},
            "auto",
            "switch to PC",
        ),
        (CytonEmulator, {}, "daisy", "finds no Daisy"),
        (
            DongleEmulator,
            {"command": lambda data: frame(b"\xd4\x01\x01")},
            "auto",
            "dongle .* finds no headset",
        ),
        (ThinkGearEmulator, {}, "cyton", "use --device thinkgear"),
        (TextEmulator, {"encode": lambda samples: b"hello\r\n"}, "auto", "no known headset"),
    ],
)
def test_each_failure_has_its_own_message(emulator, changes, device, message):
    with pytest.raises(RunError, match=message):
        connect(port(emulator(), **changes), device)


@pytest.mark.parametrize(("true_rate", "expected"), [(125, 125), (249.3, 250), (256.4, 256), (333, 333)])
def test_a_text_sources_rate_is_measured_through_jitter(true_rate, expected):
    link = port(TextEmulator(), rate=true_rate)
    delays = np.random.default_rng(0)
    probe = Probe(link, None, lambda: link.clock.now + delays.exponential(0.01))
    assert detect(probe, candidates("auto")).start(probe).decoder.info.rate == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("rate", [0, 20000])
def test_text_replayed_at_full_speed_needs_its_rate_given(rate):
    def replay():
        return port(TextEmulator(), pending=b"1\n" * 100, rate=rate)

    with pytest.raises(UsageError, match="--rate"):
        connect(replay())
    assert connect(replay(), rate=200).decoder.info.rate == 200
