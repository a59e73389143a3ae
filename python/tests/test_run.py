"""Arrays through a design, held against the command line and against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ofdmgen
from ofdmgen import Design, DesignWarning

WIDE = """
version = 1
core = "datapath"
params = { inputs = { x = "real" }, equations = "y = x", outputs = ["y"] }
formats = { x = "s64.0", y = "s64.0" }
"""


def by_command(command, design, x, *flags):
    np.save("x.npy", x)
    report = command("run", design, "--input=x.npy", "--output=y.npy", *flags)
    assert "error" not in report
    return np.load("y.npy"), report


def test_an_fft_is_close_to_numpys(noise):
    fft = Design("fft-64", {"params.size": 128, "formats.result": "s9.8"})
    x = noise(3 * 128)
    expected = np.fft.fft(x.reshape(3, 128)).ravel()
    assert_allclose(fft.run(x, engine="float"), expected, atol=1e-9)
    assert 0 < np.abs(fft.run(x) - expected).max() < 0.05


@pytest.mark.filterwarnings("ignore::ofdmgen.DesignWarning")
@pytest.mark.parametrize("engine", ["model", "float"])
@pytest.mark.parametrize(
    "preset",
    ["fft-64", "ls-2x2-epa", "vector-product-16", "cordic-16", "fir-63", "cp-combiner-1024-nr", "pilot-receiver-64"],
)
def test_the_result_is_that_of_the_command(command, noise, preset, engine):
    stream = Design(preset).inputs["s_axis"]
    rows = 8 * sum(stream.lengths or [13])
    x = noise(rows, len(stream.fields)).real if stream.has_reals else noise(rows, len(stream.fields) // 2)
    expected, report = by_command(command, preset, x, f"--engine={engine}")
    run = Design(preset).run_all(x, engine=engine)
    y = run.outputs["m_axis"].values
    assert (y.dtype, y.shape) == (expected.dtype, expected.shape)
    assert_array_equal(y, expected)
    assert len(run.outputs["m_axis"].frames) == report["output_frames"]
    assert (run.overflows, run.clipped) == (report["overflows"], report["clipped"])


@pytest.mark.filterwarnings("ignore::ofdmgen.DesignWarning")
@pytest.mark.parametrize("gain", [1, -1, 0.25, 3, 0.1, 16])
def test_ties_and_limits_are_quantised_as_by_the_command(command, gain):
    x = (np.arange(-4096, 4096) / 4096 * (1 - 1j)).astype(complex)
    assert_array_equal(Design("fft-64").run(x, gain=gain), by_command(command, "fft-64", x, f"--gain={gain}")[0])


@pytest.mark.parametrize(
    "layout",
    [
        lambda x: x.astype(np.complex64),
        lambda x: x.astype(">c16"),
        lambda x: x.reshape(1, -1),
        lambda x: np.repeat(x, 2)[::2],
        lambda x: np.asfortranarray(x.view(float).reshape(-1, 2)),
        lambda x: (x.view(float).reshape(-1, 2) * 32768).astype(np.int16),
        lambda x: (x.view(float).reshape(-1, 2) * 32768 + 32768).astype(np.uint16),
        lambda x: x.tolist(),
    ],
)
def test_every_layout_of_an_array_gives_the_same(noise, layout):
    x = ofdmgen.Format("s1.11").quantize(noise(128))
    assert_array_equal(Design("fft-64").run(layout(x)), Design("fft-64").run(x))


def test_real_and_interleaved_samples(noise):
    fft = Design("fft-64")
    x = noise(64)
    assert_array_equal(fft.run(x.real, real=True), fft.run(x.real + 0j))
    assert_array_equal(fft.run(x.view(float), interleaved=True), fft.run(x))


def test_raw_codes_go_in_and_come_out(noise):
    fft = Design("fft-64")
    x = noise(64)
    codes = fft.formats["sample"].codes(x)
    assert_array_equal(fft.run(codes, raw=True) * fft.formats["result"].lsb, fft.run(x))


def test_codes_beyond_a_double_are_exact_in_a_scoreboard_and_warned_of_in_a_run():
    codes = np.array([2**63 - 1, -(2**63), 2**53 + 1])
    board = Design.parse(WIDE).scoreboard()
    board.send(codes, raw=True)
    assert board.receive().codes.ravel().tolist() == codes.tolist()
    with pytest.warns(DesignWarning, match="2 values were rounded"):
        Design.parse(WIDE).run(codes, raw=True)


def test_loads_may_be_arrays_or_files_and_one_for_each_frame(noise):
    equalizer = Design("equalizer-64-zf")
    x = noise(128)
    channel = 1 + noise(128) / 2
    np.save("channel.npy", channel)
    y = equalizer.run(x, loads={"channel": channel})
    re, im, _power = y.T
    assert_allclose(re + 1j * im, x / channel, atol=0.02)
    assert_array_equal(equalizer.run(x, loads={"channel": "channel.npy"}), y)
    assert_array_equal(equalizer.run(x, loads={"channel": channel[:64]})[:64], y[:64])


def test_frames_of_any_length_go_to_the_outputs_of_their_tags(noise):
    route = Design.parse("version = 1\ncore = 'route'\nparams = { beats = 'any', tags = [0, 1] }")
    x = route.inputs["s_axis"].fields[0].format.quantize(noise(10))
    outputs = route.run_all(x, tags=[1, 0, 1], frame_lengths=[2, 3, 5]).outputs
    assert_array_equal(outputs["m_axis"].values, x[2:5])
    assert [frame.tolist() for frame in outputs["m_axis_out1"].frames] == [x[:2].tolist(), x[5:].tolist()]
    assert outputs["m_axis_out1"].tags.tolist() == [1, 1]


def test_clipping_overflows_and_flags_are_reported_at_the_callers_line():
    fft = Design("fft-64", {"overflow_flag": True, "formats.result": "s3.8"})
    with pytest.warns(DesignWarning) as caught:
        run = fft.run_all(np.repeat([0, 2 + 0j], 64))
    assert (run.clipped, run.overflows, run.flags["overflow"].tolist()) == (64, {"result": 1}, [False, True])
    assert len(caught) == 3
    assert {warning.filename for warning in caught} == {__file__}


def test_a_simulator_gives_the_bits_of_the_model(noise):
    product = Design("vector-product-16")
    x = noise(48, 2)
    assert_array_equal(product.run(x, engine="icarus"), product.run(x))


def test_a_trace_has_what_the_command_writes(command, noise, tmp_path):
    system = Design("front-end-64")
    x = noise(160)
    y, _ = by_command(command, "front-end-64", x, "--trace=trace")
    signals = system.trace(x)
    files = {path.stem: np.loadtxt(path, skiprows=1) for path in tmp_path.glob("trace/signals/*.csv")}
    assert signals.keys() == files.keys() != set()
    for name, values in files.items():
        assert_array_equal(signals[name], values)
    wires = system.trace(x, wires=True)
    assert wires.keys() == {path.stem for path in tmp_path.glob("trace/wires/*.csv")}
    assert_array_equal(list(wires.values())[-1], y)


@pytest.mark.parametrize(
    "x",
    [
        np.zeros(65, complex),
        np.zeros((64, 3), complex),
        np.zeros((2, 2, 64), complex),
        np.zeros(0, complex),
        np.zeros((64, 2), np.int64),
        np.zeros(64, np.float16),
        np.r_[np.zeros(70), np.nan, np.zeros(57)].astype(complex),
    ],
)
def test_bad_samples_get_the_commands_message(command, x):
    np.save("x.npy", x)
    message = command("run", "fft-64", "--input=x.npy")["error"]
    with pytest.raises(ValueError) as raised:
        Design("fft-64").run(x)
    assert str(raised.value) == message.replace("x.npy", "x")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "vivado"}, "it takes model, float"),
        ({"gain": np.inf}, "finite"),
        ({"raw": True}, "row 1: .* is no raw code"),
        ({"loads": {"channel": np.ones(64)}}, "has no load `channel`"),
        ({"tags": [1]}, "no tuser"),
        ({"timeout": -1}, "seconds"),
    ],
)
def test_bad_options_are_refused(noise, options, message):
    with pytest.raises(ValueError, match=message):
        Design("fft-64").run(noise(64), **options)
