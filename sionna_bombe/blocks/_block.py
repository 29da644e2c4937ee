"""What all blocks share: precision, shapes, and the split of a batch into chunks for threads."""

import functools
import inspect
import json
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from .._input import known_name
from .._runtime import run_tasks
from ._arrays import Rows, check_noise_axes
from ._decoder_options import DecoderOption, declared_options

Shape = tuple[Any, ...]  # a dimension that a graph does not know yet is None
Outputs = list[tuple[Shape, str]]

_EXACT = {"bool": bool, "index": np.int64}
_DTYPES = {
    "single": {"bits": np.float32, "real": np.float32, "complex": np.complex64, **_EXACT},
    "double": {"bits": np.float64, "real": np.float64, "complex": np.complex128, **_EXACT},
}
# Entries of input in one chunk: enough to outweigh Python, and few enough to stay in the cache.
CHUNK_ENTRIES = 2**18


def _sionnas_precision() -> str:
    config = getattr(sys.modules.get("sionna.phy"), "config", None)
    return getattr(config, "precision", "single")


def batch_shape(name: str, shape: Sequence[Any], core: Sequence[int | None]) -> Shape:
    """The dimensions before ``core``, in which None stands for any size."""
    batch = len(shape) - len(core)
    pairs = zip(shape[batch:], core, strict=True)
    if batch < 0 or any(None not in (size, right) and size != right for size, right in pairs):
        expected = ", ".join("any" if size is None else str(size) for size in core)
        raise ValueError(f"{name} has the shape {list(shape)}; use the shape [..., {expected}]")
    return tuple(shape[:batch])


class Block:
    """A function of arrays with any leading batch dimensions. Threads may share it.

    ``precision`` is "single" or "double"; None is Sionna's setting if Sionna is imported.
    """

    # Each input's name and kind: "bits", "real", "complex" or "bool".
    _inputs: ClassVar[tuple[tuple[str, str], ...]]
    # The first input's dimensions after those of the batch.
    _input_rank: ClassVar[int] = 1
    __call__: Callable[..., Any]
    # The first output again, as rows, in a framework's own operations: ``(ops, *inputs)``. It gives
    # the derivatives, of any order and in any mode. Without one, a soft output refuses them.
    _formula: ClassVar[Callable[..., Any] | None] = None
    decoder_options: ClassVar[tuple[DecoderOption, ...]] = ()
    """The options that tune a decoder, which its links take too."""
    # The constructor's parameters, each kept as the attribute of its name.
    _parameters: ClassVar[Mapping[str, inspect.Parameter]]

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls) and cls.__module__.startswith(__package__):
            cls.decoder_options = declared_options(cls.__init__) or cls.decoder_options
            cls._parameters = dict(list(inspect.signature(cls.__init__).parameters.items())[1:])

    def __init__(self, precision: str | None = None) -> None:
        precision = _sionnas_precision() if precision is None else precision
        self.precision = known_name("precision", precision, _DTYPES)

    def _keep_options(self, arguments: Mapping[str, Any]) -> None:
        """Checks the decoder options among the constructor's ``locals()``, and keeps them."""
        for option in self.decoder_options:
            setattr(self, option.name, option.check(arguments[option.name]))

    def _gather_inputs(self, args: Sequence[Any], kwargs: dict[str, Any]) -> list[Any]:
        """A layer's inputs, given in order, by name or as one list. Named ones leave ``kwargs``."""
        names = [name for name, _ in self._inputs]
        inputs = [*args, *(kwargs.pop(name) for name in names[len(args) :] if name in kwargs)]
        if len(names) > 1 and len(inputs) == 1 and isinstance(inputs[0], list | tuple):
            inputs = list(inputs[0])
        return inputs

    def _outputs(self, shape: Shape) -> Outputs:
        """Each output's shape and kind for a first input of this shape. Refuses a wrong shape."""
        raise NotImplementedError

    def _soft_outputs(self) -> list[bool]:
        """Which outputs vary smoothly with the inputs. The others are decisions."""
        outputs = self._outputs((None,) * self._input_rank)
        return [kind in ("real", "complex") and self._inputs[0][1] != "bits" for _, kind in outputs]

    def _no_derivative(self, stop: str) -> str:
        return (
            f"{type(self).__name__} has no derivative for its soft outputs; pass its inputs "
            f"through {stop}, or train on what comes before it"
        )

    def _check_axes(self, *shapes: Sequence[int | None]) -> None:
        """For an adapter that broadcasts ``no`` before the block sees it."""
        if len(shapes) == 2:
            check_noise_axes(*shapes)

    def _config(self) -> dict[str, Any]:
        """The constructor's arguments, as JSON can hold them. Saved models and pickles keep it."""
        values = {name: getattr(self, name) for name in self._parameters}
        return {name: x._to_dict() if hasattr(x, "_to_dict") else x for name, x in values.items()}

    def __getstate__(self) -> dict[str, Any]:
        return self._config()

    def __setstate__(self, config: Mapping[str, Any]) -> None:
        arguments = dict(config)
        for name, parameter in self._parameters.items():
            if hasattr(parameter.annotation, "_from_dict"):
                arguments[name] = parameter.annotation._from_dict(config[name])
        type(self).__init__(self, **arguments)

    @classmethod
    def _from_config(cls, config: Mapping[str, Any]) -> Any:
        block = cls.__new__(cls)
        block.__setstate__(config)
        return block

    def _to_recipe(self) -> str:
        """The block as a string, which is all that a compiled graph can hold on to."""
        return json.dumps([type(self).__name__, self._config()], separators=(",", ":"))

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def _from_recipe(recipe: str) -> "Block":
        name, config = json.loads(recipe)
        family = [Block]
        for block_type in family:
            if block_type.__name__ == name:
                return block_type._from_config(config)
            family += block_type.__subclasses__()
        raise ValueError(f"this graph needs the block {name}, which is unknown; compile it again")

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
