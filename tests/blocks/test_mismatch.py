"""The warning that a code meets fading which it was not designed for."""

import functools
import warnings

import numpy as np
import pytest
import reference

from sionna_bombe import BombeCode, DesignMismatchWarning, blocks

DECODERS = ["BombeReceiver", "BombeDecoder", "BombeSymbolDecoder"]
RNG = np.random.default_rng(0)
RAYLEIGH = 0.1 / RNG.exponential(size=(40, 16))
MILD = {
    "AWGN": 0.1,
    "AWGN, spelled out": np.full((40, 16), 0.1),
    "one gain a block": RAYLEIGH[:, :1].repeat(16, axis=1),
    "errors of an estimate": 0.1 * 10 ** RNG.normal(0, 0.1, (40, 16)),
    "blocks that are erased whole": np.where(RAYLEIGH[:, :1] > 0.1, np.inf, np.full(16, 0.1)),
}


@functools.cache
def code_for(channel="awgn", **options):
    return BombeCode(30, 64, design_ebno_db=5.0, design_channel=channel, **options)


def count_warnings(name, code, *variances, rv=None):
    decoder = getattr(blocks, name)(code, harq_mode=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for no in variances:
            y = np.full(np.shape(no) or (40, 16), 0.3 + 0.5j)
            if name == "BombeReceiver":
                decoder(y, no, rv=rv)
            elif name == "BombeDecoder":
                decoder(blocks.LatticeDemapper(code.constellation)(y, no), rv=rv)
            else:
                decoder(reference.symbol_logits(code.constellation, y, no), rv=rv)
    for warning in caught:
        assert warning.category is DesignMismatchWarning and warning.filename == __file__
        assert 'design_channel="any"' in str(warning.message)
    return len(caught)


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("shaping", [None, 1.0])
def test_a_design_for_awgn_warns_once_of_fading_and_of_a_notch(name, shaping):
    code = code_for(shaping=shaping)
    assert count_warnings(name, code, 0.1, RAYLEIGH, RAYLEIGH) == 1
    assert count_warnings(name, code, np.where(np.arange(16) == 3, np.inf, np.ones((40, 1)))) == 1


@pytest.mark.parametrize("name", DECODERS)
def test_a_design_for_awgn_is_quiet_where_codewords_see_one_gain(name):
    assert count_warnings(name, code_for(shaping=1.0), *MILD.values()) == 0


@pytest.mark.parametrize("channel", ["rayleigh", "any"])
def test_a_design_for_fading_is_quiet_on_fading(channel):
    assert count_warnings("BombeReceiver", code_for(channel), RAYLEIGH, *RAYLEIGH) == 0


@pytest.mark.parametrize("name", DECODERS)
def test_transmissions_that_differ_or_are_missing_are_no_fading_within_a_codeword(name):
    no = np.stack([MILD["one gain a block"], MILD["blocks that are erased whole"]], axis=1)
    assert count_warnings(name, code_for(), no, rv=[0, 2]) == 0
    assert count_warnings(name, code_for(), no * RAYLEIGH[:, None], rv=[0, 2]) == 1


def test_fading_that_begins_after_many_calls_is_still_noticed():
    steady = [MILD["AWGN, spelled out"][:1]] * 100
    assert count_warnings("BombeReceiver", code_for(), *steady, *[RAYLEIGH[:8]] * 250) == 1


def test_logits_of_another_form_than_the_gaussian_give_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        blocks.BombeSymbolDecoder(code_for())(RNG.normal(size=(40, 16, 64)))
