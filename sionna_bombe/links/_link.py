"""A link runs a scheme on a channel: random bits, the transmitter, the channel and the receiver."""

import functools
import numbers
from typing import Any, ClassVar

import numpy as np

from ..blocks import DecoderOption
from ._backends import BACKENDS, Backend, SionnaBackend, Stage, checked_noise, random_bits
from ._channel import complex_normal
from ._channels import CHANNELS, Setup
from ._old_pickles import upgraded
from ._scheme import Chain, Scheme


class Link:
    """A coded link: a scheme, which the subclass chooses, on a ``channel``.

    Input: ``batch_size``, and ``ebno_db``, which is a scalar or, on AWGN and Rayleigh fading,
    ``[batch_size]``. Output: the sent and the decoded bits ``(b, b_hat)``,
    both ``[batch_size, k]``, as tensors of ``backend``.

    ``channel`` is "awgn", "rayleigh", "mimo-ofdm", or your own ``channel(x, no) -> (x_hat,
    no_eff)`` with a ``name``. All three are ``[blocks, num_symbols]``: the symbols, their unbiased
    estimates, and the noise variance of each. It gets tensors of ``backend``, or, if it takes
    ``rng``, NumPy arrays and a generator. If consecutive blocks share their fading, its
    ``blocks_per_draw`` says how many. A code is designed for the link's channel, unless
    ``design_channel`` gives another, or samples of ``no / no_eff``.

    Attributes: ``k``, ``n``, ``coderate``, ``num_symbols``, ``num_bits_per_symbol``, ``channel``
    (its name), ``precision``, ``backend`` ("tf", "torch" or "numpy"), ``scheme`` (the command-line
    name) and ``settings`` (all else that affects its curve).
    """

    scheme: ClassVar[str]
    decoder_options: ClassVar[tuple[DecoderOption, ...]] = ()
    """Those of the scheme's decoder. The constructor takes each as a keyword."""
    channel = "awgn"
    _scheme_type: ClassVar[type[Scheme]]

    def __init_subclass__(cls, runs: type[Scheme] | None = None) -> None:
        if runs is not None:
            cls._scheme_type, cls.scheme = runs, runs.name
            cls.decoder_options = runs.decoder_options

    def __init__(self, scheme: Scheme, setup: Setup) -> None:
        self._scheme, self._setup = scheme, setup
        self.k, self.n, self.coderate = scheme.k, scheme.n, scheme.k / scheme.n
        self.num_symbols, self.num_bits_per_symbol = scheme.num_symbols, scheme.num_bits_per_symbol
        self.channel = setup.channel.name
        self.precision, self.backend = setup.precision, setup.backend
        self.settings = scheme.settings() | setup.settings()
        # torch's first call may be inside torch.compile, where no module can be made.
        if self.backend == "torch":
            self._on_tensors  # noqa: B018

    @functools.cached_property
    def _on_arrays(self) -> Chain:
        return self._scheme.on_arrays(self.precision)

    @functools.cached_property
    def _on_tensors(self) -> tuple[Backend, Stage, Chain]:
        with BACKENDS[self.backend].outside_graphs():
            backend = BACKENDS[self.backend](self.precision)
            send = self._setup.channel.stage(backend, self.num_symbols)
            if not isinstance(backend, SionnaBackend):
                return backend, send, self._on_arrays
            return backend, send, self._scheme.on_tensors(backend, self.precision)

    def __call__(self, batch_size: Any, ebno_db: Any) -> tuple[Any, Any]:
        if isinstance(batch_size, numbers.Real) and (batch_size < 0 or batch_size % 1):
            raise ValueError(f"batch_size={batch_size} is no count; use an integer from 0")
        backend, send, chain = self._on_tensors
        no = backend.ebnodb2no(ebno_db, self.num_bits_per_symbol, self.coderate)
        no = self._for_each_block(no, batch_size)
        b = backend.source(batch_size, self.k)
        return b, chain.receive(*send(chain.transmit(b), no))

    def _for_each_block(self, no: Any, batch_size: Any) -> Any:
        """A vector belongs to the blocks, also if it is as long as one."""
        shape: Any = getattr(no, "shape", ())
        if getattr(shape, "rank", 0) is None or not len(shape):
            return no
        if all(size == 1 for size in shape):
            return no[(0,) * len(shape)]
        if not self._setup.channel.takes_many_variances:
            raise ValueError(
                f"ebno_db has the shape {list(shape)}, but the channel {self.channel!r} takes one "
                "noise variance for a batch; use a scalar"
            )
        counted = isinstance(batch_size, numbers.Real) and shape[0] not in (1, None, batch_size)
        if counted or len(shape) > 2:
            raise ValueError(
                f"ebno_db has the shape {list(shape)}; use a scalar, or one value for each of the "
                f"{batch_size} blocks"
            )
        return no[:, None] if len(shape) == 1 else no

    def count_errors(self, batch_size: int, ebno_db: float, seed: int) -> tuple[int, int, int]:
        """Block errors, bit errors, and the sum over blocks of their bit errors squared.

        The bits and the noise come from a NumPy generator of this call's own, on every backend,
        so calls from several threads do not disturb each other.
        """
        rng = np.random.Generator(np.random.SFC64(seed))
        no = checked_noise(ebno_db, self.k, self.num_symbols)
        counts, step = np.zeros(batch_size, np.int64), max(1, self._scheme.slice_bits // self.n)
        for start in range(0, batch_size, step):
            b, *received = self._send(min(step, batch_size - start), no, rng)
            wrong = self._on_arrays.receive(*received) != b
            (rows,) = wrong.any(axis=1).nonzero()
            counts[start + rows] = wrong[rows].sum(axis=1)
        return int(np.count_nonzero(counts)), int(counts.sum()), int(counts @ counts)

    def _send(self, rows: int, no: float, rng: np.random.Generator) -> tuple[Any, Any, Any]:
        """Random payloads, their received symbols, and the noise variances."""
        if not (self._scheme.draw_bits and self.channel == "awgn"):
            b = random_bits(rng, rows, self.k)
            return b, *self._setup.channel.on_arrays(self._on_arrays.transmit(b), no, rng)
        dtype = np.complex64 if self.precision == "single" else np.complex128
        b, y = np.empty((rows, self.k), np.uint8), np.empty((rows, self.num_symbols), dtype)
        for start in range(0, rows, step := max(1, self._scheme.draw_bits // self.n)):
            count = min(step, rows - start)
            b[start : start + count] = random_bits(rng, count, self.k)
            y[start : start + count] = complex_normal(rng, (count, self.num_symbols), no, dtype)
        y += self._on_arrays.transmit(b)
        return b, y, no

    def __getstate__(self) -> dict[str, Any]:
        made = ("_setup", "_on_arrays", "_on_tensors")
        state = {name: value for name, value in vars(self).items() if name not in made}
        own = None if self.channel in CHANNELS else vars(self._setup.channel)["function"]
        state |= {"_own_channel": own, "_designed_for": self._setup.designed_for}
        return state | {"_scheme": self._scheme.to_dict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state) if "_scheme" in state else upgraded(state, self._scheme_type)
        own, designed_for = state.pop("_own_channel", None), state.pop("_designed_for", None)
        channel = state.get("channel", "awgn") if own is None else own
        setup = Setup.checked(channel, state["precision"], state["backend"])
        vars(self).update(state)
        scheme = Scheme.from_dict(state["_scheme"])
        Link.__init__(self, scheme, setup._replace(designed_for=designed_for))

    def __repr__(self) -> str:
        settings = {"k": self.k, "n": self.n, **self.settings, "backend": self.backend}
        if str(crc := settings.get("crc")).startswith("0x"):
            settings["crc_length"] = int(str(crc), 16).bit_length() - 1
        listed = ", ".join(f"{name}={value!r}" for name, value in settings.items())
        return f"<{type(self).__name__} {listed}>"
