"""A model that is fed piece by piece."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ofdmgen import Design, Mismatch

ROUTE = "version = 1\ncore = 'route'\nparams = { beats = 'any', tags = [0, 1] }"


@pytest.mark.filterwarnings("ignore::ofdmgen.DesignWarning")
@pytest.mark.parametrize(
    ("preset", "rows"), [("pilot-receiver-64", 16 * 80), ("reframe-80", 800), ("cp-combiner-1024-nr", 15360)]
)
def test_pieces_of_any_size_give_what_one_run_gives(noise, preset, rows):
    design = Design(preset)
    x = noise(rows)
    board = design.scoreboard()
    given = []
    for piece in np.split(x, [1, 1, 2, 79, 81, 500]):
        board.send(piece)
        given.append(board.receive_all())
    run = design.run_all(x)
    assert_array_equal(np.concatenate(given), run.outputs["m_axis"].values)
    assert board.overflows == run.overflows


def test_a_load_within_a_frame_waits_for_the_next(noise):
    design = Design("equalizer-64-zf")
    x = noise(128)
    channel = 1 + noise(64) / 2
    board = design.scoreboard()
    board.send(x[:10])
    board.send(channel, "s_axis_channel")
    board.send(x[10:])
    assert_array_equal(board.receive().values, design.run(x[:64]))
    assert_array_equal(board.receive().values, design.run(x[64:], loads={"channel": channel}))
    assert board.receive() is None
    board.reset()
    board.send(x)
    assert_array_equal(board.receive_all(), design.run(x))


def test_last_ends_a_frame_of_any_length_which_has_its_first_tag(noise):
    board = Design.parse(ROUTE).scoreboard()
    board.send(noise(2), tag=1, last=False)
    assert board.pending("m_axis_out1") == 0
    board.send(noise(3))
    frame = board.receive("m_axis_out1")
    assert (len(frame.values), frame.tag, board.pending()) == (5, 1, 0)


def test_tdata_is_packed_as_in_the_vector_files():
    design = Design("ls-2x2-epa-folded")
    design.generate("rtl")
    stimulus, expected = (
        b"".join(bytes.fromhex(line)[::-1] for line in Path("rtl/vectors", name).read_text().split())
        for name in ["stimulus.hex", "expected.hex"]
    )
    board = design.scoreboard()
    board.send_tdata(stimulus)
    assert b"".join(frame.tdata for frame in iter(board.receive, None)) == expected != b""


def test_check_names_the_first_difference():
    board = Design("fft-64").scoreboard()
    board.send(np.zeros(3 * 64, complex))
    board.check(bytes(256))
    with pytest.raises(Mismatch, match="m_axis, frame 1, beat 2, field im0: expected 0, got -2"):
        board.check(bytes(10) + b"\xfe\xff" + bytes(244))
    with pytest.raises(Mismatch, match="expected 64 beats, got 1"):
        board.check(bytes(4))
    with pytest.raises(Mismatch, match="no frame to give"):
        board.check(bytes(256))


def test_a_refused_piece_changes_nothing(noise):
    design = Design("fft-64")
    x = noise(64)
    board = design.scoreboard()
    board.send(x[:7])
    for attempt, message in [
        (lambda: board.send(x[:3], last=True), "frame 0 is cut short"),
        (lambda: board.send(x, tag=1), "does not fit"),
        (lambda: board.send(x, "m_axis"), "no such port"),
        (lambda: board.send_tdata(bytes(3)), "not whole beats"),
    ]:
        with pytest.raises(ValueError, match=message):
            attempt()
    with ThreadPoolExecutor() as another_thread:
        another_thread.submit(board.send, x[7:], last=True).result()
    assert_array_equal(board.receive_all(), design.run(x))
