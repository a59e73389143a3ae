"""Word lengths, by an SQNR and by the user's own criterion."""

import threading
from pathlib import Path

import numpy as np
import pytest

from ofdmgen import Design, Format, TargetError

pytestmark = pytest.mark.filterwarnings("ignore::ofdmgen.DesignWarning")


@pytest.fixture
def product():
    return Design("vector-product-16")


@pytest.fixture
def x(noise):
    return noise(32 * 16, 2)


def sqnr(design, x):
    wanted = design.run(x, engine="float")
    return 10 * np.log10(np.sum(abs(wanted) ** 2) / max(np.sum(abs(design.run(x) - wanted) ** 2), 1e-300))


def bits(design):
    return sum(fmt.width for fmt in design.formats.values())


def test_an_sqnr_gives_the_design_of_the_command(command, product, x):
    best = product.explore(x, sqnr=30, pin={"sample": 9}, output="report")
    np.save("x.npy", x)
    found = command("explore", "vector-product-16", "--input=x.npy", "--sqnr=30", "--pin=sample=9")
    assert best.exploration == found
    assert {name: str(fmt) for name, fmt in best.formats.items()} == {
        signal["name"]: signal["format"] for signal in found["designs"][0]["signals"]
    }
    assert sqnr(best, x) >= 30
    assert Path("report/report.html").is_file()


def test_a_criterion_of_noise_finds_about_what_the_sqnr_does(product, x):
    judged = []

    def accept(design):
        assert threading.current_thread() is threading.main_thread()
        judged.append(design.toml)
        return sqnr(design, x) >= 30

    best = product.explore(x, accept=accept)
    assert sqnr(best, x) >= 30
    assert bits(best) <= bits(product.explore(x, sqnr=30)) + 3
    assert best.toml in judged
    assert len(judged) == len(set(judged)) < 50


def test_a_criterion_that_noise_does_not_show_is_met_to_the_bit(product):
    best = product.explore(accept=lambda design: design.formats["sample"].frac_bits >= 11, pin={"estimate": "s3.4"})
    assert best.formats["sample"].frac_bits == 11
    assert best.formats["coefficient"].width == 2
    assert best.formats["estimate"] == Format("s3.4")


def test_a_target_out_of_reach_is_an_error(product, x):
    with pytest.raises(TargetError, match="cannot be met"):
        product.explore(x, sqnr=60, pin="sample=4")
    with pytest.raises(TargetError, match="cannot be met"):
        product.explore(x, accept=lambda design: False)


def test_the_criterions_exception_reaches_the_caller(product, x):
    with pytest.raises(ZeroDivisionError):
        product.explore(x, accept=lambda design: 1 / 0)
    with pytest.raises(TypeError, match="returned None"):
        product.explore(x, accept=lambda design: None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give one target"),
        ({"sqnr": 30, "accept": bool}, "give one target"),
        ({"sqnr": -3}, "must lie between"),
        ({"sqnr": 30, "pin": "nothing"}, "nothing"),
        ({"sqnr": 30, "cost": "euros"}, "it takes bits, fpga"),
        ({"sqnr": 30, "gain": 2}, "without samples"),
    ],
)
def test_bad_options_are_refused(product, options, message):
    with pytest.raises(ValueError, match=message):
        product.explore(**options)
