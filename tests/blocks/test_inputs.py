"""What the NumPy blocks accept and refuse."""

import copy
import pickle

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from sample_codes import SKEWED, sample_code

from sionna_bombe.blocks import (
    BombeDecoder,
    BombeEncoder,
    BombeReceiver,
    LatticeDemapper,
    LatticeMapper,
)

CODE = sample_code(20, 64)
PAYLOAD, Y, NO = reference.transmit(CODE, ebno_db=10, blocks=6)
CODEWORD = reference.encode(CODE, PAYLOAD).astype(np.float32)
LOG_PROBABILITIES = reference.demap(CODE.constellation, Y, NO).astype(np.float32)

# Each block's first argument, its first input, its further inputs, and the right output.
CASES = {
    BombeEncoder: (CODE, PAYLOAD, (), CODEWORD),
    LatticeMapper: (
        CODE.constellation,
        CODEWORD,
        (),
        reference.modulate(CODE.constellation, CODEWORD),
    ),
    LatticeDemapper: (CODE.constellation, Y, (NO,), LOG_PROBABILITIES),
    BombeDecoder: (CODE, LOG_PROBABILITIES, (), PAYLOAD),
    BombeReceiver: (CODE, Y, (NO,), PAYLOAD),
}
every_block = pytest.mark.parametrize("cls", CASES)
blocks_of_bits = pytest.mark.parametrize("cls", [BombeEncoder, LatticeMapper])
blocks_of_symbols = pytest.mark.parametrize("cls", [LatticeDemapper, BombeReceiver])
decoders = pytest.mark.parametrize("cls", [BombeDecoder, BombeReceiver])


def assert_close(output, expected):
    assert output.shape == expected.shape
    assert_allclose(output, expected, rtol=2e-5, atol=2e-4)


def with_last(array, value):
    changed = array.astype(np.result_type(array, np.asarray(value)))
    changed.flat[-1] = value
    return changed


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


FORMS = {
    "list": lambda array: array.tolist(),
    "double": lambda array: array.astype(np.result_type(array, np.float64)),
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "column-major": np.asfortranarray,
    "read-only": lambda array: np.broadcast_to(array, array.shape),
    "big-endian": lambda array: array.astype(array.dtype.newbyteorder(">")),
    "unaligned": unaligned,
}


@every_block
@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_array_works_and_is_left_unchanged(cls, form):
    value, first, rest, expected = CASES[cls]
    given = FORMS[form](first.copy())
    rest = [FORMS[form](np.full(Y.shape, no, np.float32)) for no in rest]
    assert_close(cls(value)(given, *rest), expected)
    assert_array_equal(given, first)


@every_block
@pytest.mark.parametrize("batch", [(), (1,), (2, 3), (1, 2, 1, 3), (0,), (2, 0, 3)])
def test_any_batch_dimensions_work(cls, batch):
    value, first, rest, expected = CASES[cls]
    rows = np.arange(np.prod(batch, dtype=int)).reshape(batch)
    assert_close(cls(value)(first[rows], *rest), expected[rows])


@blocks_of_bits
@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int8, np.int32, np.int64, np.float16])
def test_bits_may_be_integers_or_booleans(cls, dtype):
    value, bits, _, expected = CASES[cls]
    assert_close(cls(value)(bits.astype(dtype)), expected)


@every_block
@pytest.mark.parametrize(("precision", "bits"), [("single", 32), ("double", 64)])
def test_the_precision_sets_the_type_of_the_output(cls, precision, bits):
    value, first, rest, expected = CASES[cls]
    output = cls(value, precision=precision)(first, *rest)
    assert np.finfo(output.dtype).bits == bits
    assert_close(output, expected)


@every_block
def test_a_block_that_has_run_can_be_pickled_and_copied(cls):
    value, first, rest, expected = CASES[cls]
    block = cls(value)
    block(first, *rest)
    for twin in (pickle.loads(pickle.dumps(block)), copy.deepcopy(block)):
        assert_close(twin(first, *rest), expected)


@decoders
@pytest.mark.parametrize("batch", [(), (2, 3), (0,)])
def test_the_crc_status_is_a_boolean_for_each_block(cls, batch):
    _, first, rest, _ = CASES[cls]
    rows = np.arange(np.prod(batch, dtype=int)).reshape(batch)
    bits, passed = cls(CODE, return_crc_status=True)(first[rows], *rest)
    assert (passed.shape, passed.dtype, passed.all()) == (batch, bool, True)
    assert_array_equal(bits, PAYLOAD[rows])


@every_block
def test_a_wrong_last_dimension_is_refused_with_its_size(cls):
    value, first, rest, _ = CASES[cls]
    with pytest.raises(ValueError, match=str(first.shape[-1] - 1)):
        cls(value)(first[..., 1:], *rest)
    with pytest.raises(ValueError):
        cls(value)(first.flat[0], *rest)


@every_block
@pytest.mark.parametrize("junk", [None, "01", [[0, 1], [0]], {}])
def test_what_is_no_array_of_numbers_is_refused(cls, junk):
    value, _, rest, _ = CASES[cls]
    with pytest.raises((TypeError, ValueError)):
        cls(value)(junk, *rest)


def test_a_wrong_number_of_points_is_refused():
    with pytest.raises(ValueError, match="7"):
        BombeDecoder(CODE)(LOG_PROBABILITIES[:, 1:])


def test_points_that_fill_no_whole_symbol_are_refused():
    odd = sample_code(4, 12, "D3").constellation
    with pytest.raises(ValueError, match="12"):
        LatticeMapper(odd)(np.zeros((2, 18)))
    with pytest.raises(ValueError, match="3"):
        LatticeDemapper(odd)(np.zeros((2, 4), complex), 0.1)


@blocks_of_bits
@pytest.mark.parametrize("bad", [2, -1, 0.5, 256, 257, 1 + 1e-9, np.nan, np.inf])
def test_bits_other_than_0_and_1_are_refused(cls, bad):
    value, bits, _, _ = CASES[cls]
    real = np.float64 if bad == 1 + 1e-9 else np.float32
    many = np.tile(bits, (500, 1)).astype(np.int64 if isinstance(bad, int) else real)
    with pytest.raises(ValueError, match=r"0 (and|or) 1"):
        cls(value)(with_last(many, bad))


@blocks_of_bits
def test_complex_bits_are_refused(cls):
    value, bits, _, _ = CASES[cls]
    with pytest.raises((TypeError, ValueError), match="complex"):
        cls(value)(bits * 1j)


@blocks_of_symbols
def test_real_symbols_are_refused(cls):
    with pytest.raises((TypeError, ValueError), match=r"\by\b.*complex"):
        cls(CASES[cls][0])(Y.real, NO)


@blocks_of_symbols
@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf), complex(0, np.nan)])
def test_symbols_that_are_not_finite_are_refused_and_the_block_still_works(cls, bad):
    value, _, _, expected = CASES[cls]
    block = cls(value)
    with pytest.raises(ValueError, match=r"\by\b"):
        block(with_last(np.tile(Y, (100, 1)), np.complex64(bad)), NO)
    assert_close(block(Y, NO), expected)


@blocks_of_symbols
@pytest.mark.parametrize(
    "no",
    [
        *[-0.1, -1e-60, -np.inf, np.nan, 0.1j, None, "0.1"],
        *[with_last(np.ones(Y.shape), bad) for bad in (-1, np.nan)],
        *[np.ones(shape) for shape in [(5,), (6, 8), (2, 6, 16), (0,)]],
    ],
)
def test_a_bad_noise_variance_is_refused(cls, no):
    with pytest.raises((TypeError, ValueError), match=r"^no\b"):
        cls(CASES[cls][0])(Y, no)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_log_probabilities_that_are_nan_or_plus_infinity_are_refused(bad):
    with pytest.raises(ValueError, match=f"(?i){bad}"):
        BombeDecoder(CODE)(with_last(LOG_PROBABILITIES, np.float32(bad)))


@pytest.mark.parametrize(
    ("lattice", "r"), [("D4", 4), ("D4", 16), ("Z", 4), ("Z", 256), ("E8", 4), (SKEWED, 4)]
)
@pytest.mark.parametrize("no", [0, 1e-40, 1e-9])
@pytest.mark.parametrize("options", [{}, {"use_hybrid_sc": True}, {"demapping_method": "maxlog"}])
def test_without_noise_the_sent_bits_come_back(lattice, r, no, options):
    code = sample_code(50, 96, lattice, r)
    payload, y, _ = reference.transmit(code, ebno_db=300, blocks=2)
    assert_array_equal(BombeReceiver(code, **options)(y, no), payload)
    log_probabilities = LatticeDemapper(code.constellation)(y, no)
    assert_array_equal(BombeDecoder(code, **options)(log_probabilities), payload)


def test_log_probabilities_of_minus_infinity_rule_points_out():
    labels = reference.to_numbers(CODEWORD.reshape(6, -1, 8))
    certain = np.where(np.arange(256) == labels[..., None], 0, -np.inf)
    assert_array_equal(BombeDecoder(CODE)(certain), PAYLOAD)


@pytest.mark.parametrize(("lattice", "r"), [("D4", 4), ("D4", 8), ("Z", 4), ("E8", 4)])
@pytest.mark.parametrize("elsewhere", [0, 1e-3])
@pytest.mark.filterwarnings("ignore::sionna_bombe.DesignMismatchWarning")
def test_an_infinite_noise_variance_erases_a_symbol(lattice, r, elsewhere):
    code = sample_code(40, 192, lattice, r, crc="CRC11")
    payload, y, _ = reference.transmit(code, ebno_db=300, blocks=20)
    no = np.full(y.shape, float(elsewhere))
    y[:, [1, 10, 21]], no[:, [1, 10, 21]] = 1e6, np.inf
    assert_array_equal(BombeReceiver(code)(y, no), payload)


def test_a_block_that_is_all_erased_still_gives_bits():
    assert np.isin(BombeReceiver(CODE)(Y, np.inf), (0, 1)).all()
    assert np.isin(BombeDecoder(CODE)(np.zeros_like(LOG_PROBABILITIES)), (0, 1)).all()


@decoders
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"list_size": 0}, ValueError, "list_size=0.* 1"),
        ({"list_size": 1025}, ValueError, "list_size=1025.*1,?024"),
        ({"list_size": 2**70}, ValueError, "list_size=.*1,?024"),
        ({"list_size": 2.5}, ValueError, "list_size=2.5"),
        ({"list_size": "8"}, TypeError, "list_size='8'"),
        ({"demapping_method": "max-log"}, ValueError, "demapping_method='max-log'.*'maxlog'"),
        ({"precision": "half"}, ValueError, "precision='half'.*'single'"),
    ],
)
def test_a_bad_option_is_refused_with_what_would_work(cls, options, error, message):
    with pytest.raises(error, match=message):
        cls(CODE, **options)


@every_block
def test_a_code_and_a_constellation_are_not_taken_for_each_other(cls):
    value = CASES[cls][0]
    with pytest.raises(TypeError, match=type(value).__name__):
        cls(CODE.constellation if value is CODE else CODE)
