"""Plain float64 NumPy versions of what the core computes, written from the definitions.

They use a code's public description and none of the package's algorithms.
"""

import numpy as np
from scipy.special import logsumexp, softmax


def to_bits(numbers, width):
    """[...] -> [..., width], first bit most significant."""
    return (np.asarray(numbers)[..., None] >> np.arange(width)[::-1]) & 1


def to_numbers(bits):
    return np.asarray(bits, dtype=np.int64) @ (1 << np.arange(np.shape(bits)[-1])[::-1])


def crc_bits(payload, polynomial):
    """The remainder of payload(x) * x**degree, by long division."""
    degree = polynomial.bit_length() - 1
    divisor = np.array([int(digit) for digit in f"{polynomial:b}"], dtype=np.uint8)
    k = payload.shape[-1]
    register = np.zeros((*payload.shape[:-1], k + degree), dtype=np.uint8)
    register[..., :k] = payload
    for i in range(k):
        register[..., i : i + degree + 1] ^= register[..., i, None] * divisor
    return register[..., k:]


def generator_matrix(code):
    """G with c = u G: the Kronecker power of [[1, 0], [1, 1]], for each bit of the label."""
    bits_per_point = code.constellation.num_bits_per_point
    num_points = code.n // bits_per_point
    kernel = np.ones((1, 1), dtype=np.uint8)
    while len(kernel) < num_points:
        kernel = np.kron(np.array([[1, 0], [1, 1]], dtype=np.uint8), kernel)
    # A punctured level keeps the last rows and columns, and a shortened level the first.
    punctured = np.arange(bits_per_point) < code.punctured_levels * code.level_bits
    first, last = kernel[:num_points, :num_points], kernel[-num_points:, -num_points:]
    return np.kron(first, np.diag(~punctured)) + np.kron(last, np.diag(punctured))


def encode(code, payload):
    """The codeword that has the payload and its CRC at info_pos, by back-substitution."""
    payload = np.asarray(payload, dtype=np.uint8)
    message = np.concatenate([payload, crc_bits(payload, code._crc.polynomial)], axis=-1)
    generator = generator_matrix(code)
    codeword = np.zeros((*payload.shape[:-1], code.n), dtype=np.uint8)
    for index, position in reversed(list(enumerate(code.info_pos))):
        wrong = codeword[..., position] ^ message[..., index]
        codeword ^= wrong[..., None] * generator[position]
    return codeword


def scrambling(k):
    bits = [int(digit) for digit in f"{0x9E3779B9:032b}"[1:]]
    while len(bits) < k:
        bits.append(bits[-31] ^ bits[-28])
    return np.array(bits[:k], dtype=np.uint8)


def shaped_words(code, payload):
    """The codewords [..., 2**shaping bits, n] that a shaped code could send for each payload."""
    scrambled = np.asarray(payload, dtype=np.uint8) ^ scrambling(code.k)
    message = np.concatenate([scrambled, crc_bits(scrambled, code._crc.polynomial)], axis=-1)
    generator, count = generator_matrix(code).astype(int), len(code.shaping_pos)
    choices = to_bits(np.arange(2**count), count) @ generator[code.shaping_pos]
    return ((message @ generator[code.info_pos])[..., None, :] + choices) % 2


def modulate(constellation, codeword):
    batch = codeword.shape[:-1]
    labels = to_numbers(codeword.reshape(*batch, -1, constellation.num_bits_per_point))
    coordinates = constellation.points[labels].reshape(*batch, -1)
    if constellation.diversity:
        coordinates = coordinates[..., np.argsort(constellation._places(labels.shape[-1]))]
    return coordinates[..., 0::2] + 1j * coordinates[..., 1::2]


def noise_variance(code, ebno_db):
    return code.num_symbols / code.k / 10 ** (ebno_db / 10)


def add_noise(x, no, rng):
    """Rounded to complex64, so that both precisions see the same symbols."""
    noise = rng.standard_normal(x.shape) + 1j * rng.standard_normal(x.shape)
    return (x + np.sqrt(no / 2) * noise).astype(np.complex64)


def transmit(code, ebno_db, blocks, seed=0):
    """Random payloads through AWGN: (payload, y, no)."""
    rng = np.random.default_rng(seed)
    payload = rng.integers(0, 2, (blocks, code.k)).astype(np.float32)
    no = noise_variance(code, ebno_db)
    return payload, add_noise(modulate(code.constellation, encode(code, payload)), no, rng), no


def demap(constellation, y, no):
    """log P(point | y) for every point: [..., lattice points, r**d]."""
    y = np.asarray(y, dtype=np.complex128)
    shape = (*y.shape[:-1], -1, constellation.dimension)
    received = np.stack([y.real, y.imag], axis=-1).reshape(*y.shape[:-1], -1)
    variance = np.repeat(np.broadcast_to(np.asarray(no, float), y.shape), 2, axis=-1)
    if constellation.diversity:
        places = constellation._places(received.shape[-1] // constellation.dimension)
        received, variance = received[..., places], variance[..., places]
    received, variance = received.reshape(shape), variance.reshape(shape)
    logits = 0.0
    for i, coordinate in enumerate(constellation.points.T):
        logits = logits - (received[..., i, None] - coordinate) ** 2 / variance[..., i, None]
    if constellation.shaping:
        unshaped = constellation.points / np.sqrt(2 * (constellation.points**2).mean())
        logits = logits - constellation.shaping * (unshaped**2).sum(axis=1)
    return logits - logsumexp(logits, axis=-1, keepdims=True)


def maximum_likelihood(code, y, no):
    """The payload of the nearest codeword, by trying them all."""
    payloads = to_bits(np.arange(2**code.k), code.k)
    symbols = modulate(code.constellation, encode(code, payloads))
    no = np.broadcast_to(no, y.shape)[:, None]
    return payloads[(np.abs(y[:, None] - symbols) ** 2 / no).sum(axis=-1).argmin(axis=1)]


def symbol_logits(constellation, y, no):
    return -(np.abs(y[..., None] - constellation.symbols) ** 2) / np.asarray(no)[..., None]


def codebook(code):
    """Every payload, and the indices of its symbols."""
    payloads = to_bits(np.arange(2**code.k), code.k)
    x = modulate(code.constellation, encode(code, payloads))
    return payloads, np.abs(x[..., None] - code.constellation.symbols).argmin(axis=-1)


def word_posteriors(code, logits):
    """P(word | logits) for every word of the codebook: [blocks, 2**k]."""
    return softmax(logits[:, np.arange(code.num_symbols), codebook(code)[1]].sum(axis=-1), axis=1)


def list_decode(code, log_probabilities, list_size, demapping_method="app"):
    """Multistage CA-SCL decoding of [blocks, lattice points, r**d]: (payload, CRC status)."""
    _, payloads, valid, scores = _final_list(
        code, log_probabilities, list_size, demapping_method, []
    )
    status = valid.any(axis=1)
    best = np.where(valid | ~status[:, None], scores, -np.inf).argmax(axis=1)
    return payloads[np.arange(len(best)), best], status


def list_shares(code, log_probabilities, list_size):
    """The probability of the unvisited words [blocks], that of each path, and the paths' labels.

    A pruned path would have passed each later frozen or CRC bit half of the time.
    """
    pruned = []  # for each bit in the order of decoding; None if it is frozen
    labels, _, valid, scores = _final_list(code, log_probabilities, list_size, "app", pruned)
    mother_bits, sent_bits = (
        len(pruned) // (code.constellation.num_bits_per_point // code.level_bits),
        labels.shape[-1] * code.level_bits,
    )
    checks, masses = code.crc_length, []
    for i, lost in reversed(list(enumerate(pruned))):
        if lost is None:
            # Every word passes a shortened position.
            checks += i % mother_bits < sent_bits or i // mother_bits < code.punctured_levels
        else:
            masses.append(lost - checks * np.log(2))
    unvisited = logsumexp(np.concatenate(masses, axis=1), axis=1, keepdims=True)
    shares = softmax(np.concatenate([unvisited, np.where(valid, scores, -np.inf)], axis=1), axis=1)
    return shares[:, 0], shares[:, 1:], labels


def _final_list(code, log_probabilities, list_size, demapping_method, pruned):
    blocks, num_points, _ = log_probabilities.shape
    bits_per_point, level_bits = code.constellation.num_bits_per_point, code.level_bits
    num_levels, q = bits_per_point // level_bits, 2**level_bits
    mother = 1 << (num_points - 1).bit_length()
    frozen = np.ones(mother * bits_per_point, dtype=bool)
    frozen[code.info_pos] = frozen[code.shaping_pos] = False
    frozen = frozen.reshape(mother, num_levels, level_bits)
    marginalise = {"app": logsumexp, "maxlog": np.max}[demapping_method]

    labels = np.zeros((blocks, 1, num_points), dtype=np.int64)  # each path's lower levels
    block, point = np.arange(blocks)[:, None, None], np.arange(num_points)
    for level in range(num_levels):
        grouped = log_probabilities.reshape(blocks, num_points, q**level, q, -1)
        weights = marginalise(grouped, axis=-1)[block, point, labels]
        totals = logsumexp(weights, axis=-1, keepdims=True)
        pmfs = np.zeros((*labels.shape[:2], mother, q))
        first = (mother - num_points) * (level < code.punctured_levels)
        pmfs[:, :, :first] = 1 / q  # punctured positions are unknown
        pmfs[:, :, first : first + num_points] = np.exp(weights - totals)
        pmfs[:, :, first + num_points :, 0] = 1  # shortened ones are known
        # With "app", this sum is the metric with which the path left the level below.
        scores = totals.sum(axis=(2, 3))
        is_frozen = np.roll(frozen[:, level], first, axis=0)
        symbols, scores, origin = _decode_node(pmfs, is_frozen, scores, list_size, pruned)
        labels = _follow(labels, origin) * q + symbols[:, :, first : first + num_points]

    words = to_bits(labels, bits_per_point).reshape(blocks, -1, code.n)
    message = (words if code.systematic else words @ generator_matrix(code) % 2)[..., code.info_pos]
    payloads = message[..., : code.k]
    valid = (crc_bits(payloads, code._crc.polynomial) == message[..., code.k :]).all(axis=-1)
    return labels, payloads ^ (not code.systematic) * scrambling(code.k), valid, scores


def _follow(per_path, origin):
    return per_path[np.arange(len(origin))[:, None], origin]


def _normalised(pmfs):
    return pmfs / np.maximum(pmfs.sum(axis=-1, keepdims=True), 1e-300)


def _decode_node(pmfs, frozen, scores, list_size, pruned):
    """pmfs [blocks, paths, length, q] -> the paths' code symbols, scores and ancestors."""
    half, q = pmfs.shape[2] // 2, pmfs.shape[3]
    if half == 0:
        return _decode_symbol(pmfs[:, :, 0], frozen[0], scores, list_size, pruned)
    alphabet = np.arange(q)
    first, second = pmfs[:, :, :half], pmfs[:, :, half:]
    of_sum = sum(first[..., alphabet ^ s] * second[..., s, None] for s in range(q))
    left, scores, origin = _decode_node(of_sum, frozen[:half], scores, list_size, pruned)

    first, second = _follow(first, origin), _follow(second, origin)
    given_sum = np.take_along_axis(first, left[..., None] ^ alphabet, axis=-1) * second
    right, scores, later = _decode_node(
        _normalised(given_sum), frozen[half:], scores, list_size, pruned
    )
    symbols = np.concatenate([_follow(left, later) ^ right, right], axis=-1)
    return symbols, scores, _follow(origin, later)


def _decode_symbol(pmf, frozen_bits, scores, list_size, pruned):
    """Decides one symbol's bits in label order, and keeps the best paths after each."""
    blocks, paths, _ = pmf.shape
    origin = np.tile(np.arange(paths), (blocks, 1))
    symbol = np.zeros((blocks, paths), dtype=np.int64)
    for is_frozen in frozen_bits:
        halves = pmf.reshape(blocks, pmf.shape[1], 2, -1)
        values = 1 if is_frozen else 2
        pmf = halves[:, :, :values].reshape(blocks, -1, halves.shape[-1])
        with np.errstate(divide="ignore"):
            scores = np.repeat(scores, values, axis=1) + np.log(pmf.sum(axis=-1))
        kept, lost = np.split(np.argsort(-scores, axis=1, kind="stable"), [list_size], axis=1)
        pruned.append(None if is_frozen else _follow(scores, lost))
        pmf, scores = _normalised(_follow(pmf, kept)), _follow(scores, kept)
        origin = _follow(origin, kept // values)
        symbol = 2 * _follow(symbol, kept // values) + kept % values
    return symbol[..., None], scores, origin
