"""What all blocks share: precision, shapes, and the split of a batch into chunks for threads."""

import math
import sys
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._arguments import brief, known_name
from .._threads import run_tasks
from ._inputs import Rows

Shape = tuple[Any, ...]  # a dimension that a graph does not know yet is None
Outputs = list[tuple[Shape, str]]
Value = TypeVar("Value")

_DTYPES = {
    "single": {"bits": np.float32, "real": np.float32, "complex": np.complex64, "bool": bool},
    "double": {"bits": np.float64, "real": np.float64, "complex": np.complex128, "bool": bool},
}
# Entries of input in one chunk: enough to outweigh Python, and few enough to stay in the cache.
CHUNK_ENTRIES = 2**18


def _sionnas_precision() -> str:
    config = getattr(sys.modules.get("sionna.phy"), "config", None)
    return getattr(config, "precision", "single")


def check_type(name: str, value: Any, expected: type[Value]) -> Value:
    if not isinstance(value, expected):
        raise TypeError(f"{name}={brief(value)} is of the wrong type; use a {expected.__name__}")
    return value


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name}={brief(value)} is no bool; use True or False")
    return bool(value)


def batch_shape(name: str, shape: Sequence[Any], core: Sequence[int | None]) -> Shape:
    """The dimensions before ``core``, in which None stands for any size."""
    batch = len(shape) - len(core)
    pairs = zip(shape[batch:], core, strict=True)
    if batch < 0 or any(None not in (size, right) and size != right for size, right in pairs):
        expected = ", ".join("any" if size is None else str(size) for size in core)
        raise ValueError(f"{name} has the shape {list(shape)}; use the shape [..., {expected}]")
    return tuple(shape[:batch])


def gather_inputs(names: Sequence[str], args: Sequence[Any], kwargs: dict[str, Any]) -> list[Any]:
    """A layer's inputs, given in order, by name or as one list. Named ones leave ``kwargs``."""
    inputs = [*args, *(kwargs.pop(name) for name in names[len(args) :] if name in kwargs)]
    if len(names) > 1 and len(inputs) == 1 and isinstance(inputs[0], list | tuple):
        inputs = list(inputs[0])
    return inputs


class Block:
    """A function of arrays with any leading batch dimensions. Threads may share it.

    ``precision`` is "single" or "double"; None is Sionna's setting if Sionna is imported.
    """

    # Each input's name and kind: "bits", "real", "complex" or "bool".
    _inputs: ClassVar[tuple[tuple[str, str], ...]]
    # The first input's dimensions after those of the batch.
    _input_rank: ClassVar[int] = 1
    __call__: Callable[..., Any]

    def __init__(self, precision: str | None = None) -> None:
        precision = _sionnas_precision() if precision is None else precision
        self.precision = known_name("precision", precision, _DTYPES)

    def _outputs(self, shape: Shape) -> Outputs:
        """Each output's shape and kind for a first input of this shape. Refuses a wrong shape."""
        raise NotImplementedError

    def _config(self) -> dict[str, Any]:
        """What ``_from_config`` needs, as JSON can hold it. Saved Keras models contain it."""
        raise NotImplementedError

    @classmethod
    def _from_config(cls, config: dict[str, Any]) -> "Block":
        return cls(**config)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_config, (self._config(),)

    def _dtype(self, kind: str) -> np.dtype:
        return np.dtype(_DTYPES[self.precision][kind])

    def _map(self, work: Callable[..., None], chunk: int, *arrays: np.ndarray) -> Any:
        """The outputs, which ``work(*inputs, *outputs)`` fills in ``chunk`` rows at a time.

        The chunks do not depend on the number of threads, so neither does the result.
        """
        shape = arrays[0].shape
        outputs = [np.empty(size, self._dtype(kind)) for size, kind in self._outputs(shape)]
        batch = shape[: len(shape) - self._input_rank]
        count, chunk = math.prod(batch), max(chunk, 1)
        rows = [Rows(array, batch) for array in (*arrays, *outputs)]
        if arrays[0].size:
            run_tasks(
                lambda i: work(*(x.take(i * chunk, min((i + 1) * chunk, count)) for x in rows)),
                -(-count // chunk),
            )
        return outputs[0] if len(outputs) == 1 else tuple(outputs)
