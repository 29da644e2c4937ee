"""The base of all links: random bits, a transmitter, AWGN and a receiver."""

import numbers
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ._backends import (
    BACKENDS,
    Backend,
    Stage,
    add_noise,
    noise_variance,
    random_bits,
    resolve_backend,
)


class Chain(NamedTuple):
    """A transmitter (bits -> symbols) and its receiver (y, no -> bits)."""

    transmit: Stage
    receive: Stage


class Link:
    """A coded link over AWGN.

    Input: ``batch_size`` and ``ebno_db``. Output: the sent and the decoded bits ``(b, b_hat)``,
    both ``[batch_size, k]``, as tensors of ``backend``.

    Attributes: ``k``, ``n``, ``coderate``, ``num_symbols``, ``num_bits_per_symbol``,
    ``precision``, ``backend`` ("tf", "torch" or "numpy") and ``scheme`` (the command-line name).
    """

    scheme: ClassVar[str]
    # Codeword bits that a sweep sends at a time: few enough to stay in the cache.
    _slice_bits: ClassVar[int] = 2**19

    def __init__(
        self, k: int, n: int, num_bits_per_symbol: int, precision: str, backend: str
    ) -> None:
        self.k, self.n = k, n
        self.coderate = k / n
        self.num_bits_per_symbol = num_bits_per_symbol
        self.num_symbols = round(n / num_bits_per_symbol)
        self.precision = precision
        self.backend = resolve_backend(backend)
        self._slice_rows = max(1, self._slice_bits // n)
        self._start()

    def _chain(self, backend: Backend) -> Chain:
        """The transmitter and receiver on the backend's tensors."""
        raise NotImplementedError

    def _array_chain(self) -> Chain:
        """The same on NumPy arrays of at most ``_slice_rows`` rows."""
        raise NotImplementedError

    def _settings(self) -> dict[str, str | int]:
        """All that affects the curve, besides ``scheme``, ``k`` and ``n``."""
        raise NotImplementedError

    def _start(self) -> None:
        """Makes what cannot be pickled; all of it is kept in ``_live``."""
        self._live: dict[str, Any] = {}
        # TensorFlow's slow import can wait for the first call, which a sweep never makes.
        # torch cannot: that call may be inside torch.compile.
        if self.backend != "tf":
            self._build()

    def _build(self) -> None:
        backend = BACKENDS[self.backend](self.precision)
        self._live.update(backend=backend, chain=self._chain(backend))

    def __call__(self, batch_size: Any, ebno_db: Any) -> tuple[Any, Any]:
        if isinstance(batch_size, numbers.Real) and (batch_size < 0 or batch_size % 1):
            raise ValueError(f"batch_size={batch_size} is no count; use an integer from 0")
        if not self._live:
            import tensorflow as tf

            with tf.init_scope():
                self._build()
        backend, chain = self._live["backend"], self._live["chain"]
        no = backend.ebnodb2no(ebno_db, self.num_bits_per_symbol, self.coderate)
        b = backend.source(batch_size, self.k)
        return b, chain.receive(backend.channel(chain.transmit(b), no), no)

    def _count_errors(self, batch_size: int, ebno_db: float, seed: int) -> tuple[int, int, int]:
        """Block errors, bit errors, and the sum over blocks of their bit errors squared.

        The bits and the noise come from a NumPy generator of this call's own, on every backend,
        so calls from several threads do not disturb each other.
        """
        transmit, receive = self._array_chain()
        rng = np.random.Generator(np.random.SFC64(seed))
        no = noise_variance(ebno_db, self.k / self.num_symbols)
        block_errors = bit_errors = squares = 0
        for start in range(0, batch_size, self._slice_rows):
            b = random_bits(rng, min(self._slice_rows, batch_size - start), self.k)
            wrong = receive(add_noise(rng, transmit(b), no), no) != b
            counts = wrong[wrong.any(axis=1)].sum(axis=1)
            block_errors += len(counts)
            bit_errors += int(counts.sum())
            squares += int(counts @ counts)
        return block_errors, bit_errors, squares

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_live"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        resolve_backend(self.backend)
        self._start()

    def __repr__(self) -> str:
        settings = {"k": self.k, "n": self.n, **self._settings(), "backend": self.backend}
        listed = ", ".join(f"{name}={value!r}" for name, value in settings.items())
        return f"<{type(self).__name__} {listed}>"
