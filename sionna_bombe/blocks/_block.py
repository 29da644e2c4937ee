"""What all blocks share: precision, shapes, and the split of a batch into chunks for threads."""

import ast
import functools
import inspect
import json
import math
import sys
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._input import brief, known_name, warn, whole
from .._runtime import run_tasks
from ._arrays import Rows, check_noise_axes
from ._decoder_options import DecoderOption

Shape = tuple[Any, ...]  # a dimension that a graph does not know yet is None
Outputs = list[tuple[Shape, str]]
AnyBlock = TypeVar("AnyBlock", bound="Block")

_EXACT = {"bool": bool, "index": np.int64}
_DTYPES = {
    "single": {"bits": np.float32, "real": np.float32, "complex": np.complex64, **_EXACT},
    "double": {"bits": np.float64, "real": np.float64, "complex": np.complex128, **_EXACT},
}
# Entries of input in one chunk: enough to outweigh Python, and few enough to stay in the cache.
CHUNK_ENTRIES = 2**18
# The living blocks that compiled graphs name by their recipes. Any other is made again.
_BY_RECIPE: "weakref.WeakValueDictionary[str, Block]" = weakref.WeakValueDictionary()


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


def _checked_versions(rv: Any) -> tuple[int, ...]:
    versions = rv.tolist() if hasattr(rv, "tolist") else rv
    if not isinstance(versions, list | tuple | range):
        raise TypeError(f"rv={brief(rv)} is no list; use a Python list of versions, such as [0, 2]")
    if not versions:
        raise ValueError("rv is empty; use a list of redundancy versions, such as [0, 2]")
    return tuple(whole("rv", version, 0, 3) for version in versions)


class Block:
    """A function of arrays with any leading batch dimensions. Threads may share it.

    ``precision`` is "single" or "double"; None is Sionna's setting if Sionna is imported.
    """

    # Each input's name and kind: "bits", "real", "complex" or "bool".
    _inputs: ClassVar[tuple[tuple[str, str], ...]]
    # The first input's dimensions after those of the batch.
    _input_rank = 1
    # Whether a call takes ``rv``. A decoder then also has ``harq_mode``.
    _takes_rv: ClassVar[bool] = False
    # The redundancy versions of one call, on the copy that ``_with_rv`` makes.
    _rv: tuple[int, ...] | None = None
    # The attributes that may be set after the block is made.
    _settable: ClassVar[tuple[str, ...]] = ()
    __call__: Callable[..., Any]
    # The first output again, as rows, in a framework's own operations: ``(ops, *inputs)``. It gives
    # the derivatives, of any order and in any mode. Without one, a soft output refuses them.
    _formula: ClassVar[Callable[..., Any] | None] = None
    decoder_options: ClassVar[tuple[DecoderOption, ...]] = ()
    """The options that tune a decoder, which its links take too."""
    # The constructor's parameters, each kept as the attribute of its name.
    _parameters: ClassVar[Mapping[str, inspect.Parameter]] = {}

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls) and cls.__module__.startswith(__package__):
            cls._parameters = dict(list(inspect.signature(cls.__init__).parameters.items())[1:])

    def __init__(self, precision: str | None = None) -> None:
        precision = _sionnas_precision() if precision is None else precision
        self.precision = known_name("precision", precision, _DTYPES)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__dict__ and value is not self.__dict__[name]:
            self._warn_if_fixed(name)
        super().__setattr__(name, value)

    def _warn_if_fixed(self, name: str) -> None:
        if name in self._parameters and name not in self._settable:
            warn(f"setting {name} has no effect on a {type(self).__name__}; make a new one with it")

    def _gather_inputs(self, args: Sequence[Any], kwargs: dict[str, Any]) -> list[Any]:
        """A layer's inputs, given in order, by name or as one list. Named ones leave ``kwargs``."""
        names = [name for name, _ in self._inputs]
        inputs = [*args, *(kwargs.pop(name) for name in names[len(args) :] if name in kwargs)]
        if len(names) > 1 and len(inputs) == 1 and isinstance(inputs[0], list | tuple):
            inputs = list(inputs[0])
        return inputs

    def _with_rv(self: AnyBlock, rv: Any) -> AnyBlock:
        """The block for a call with these redundancy versions: a copy that shares all else."""
        if rv is None:
            return self
        if not self._takes_rv:
            raise TypeError(
                f"{type(self).__name__} takes no rv; give it to the encoder and decoder"
            )
        if not getattr(self, "harq_mode", True):
            raise ValueError(f"rv={brief(rv)} needs harq_mode=True; make the decoder with it")
        block = object.__new__(type(self))
        rank = self._input_rank + hasattr(self, "harq_mode")
        vars(block).update(vars(self), _rv=_checked_versions(rv), _input_rank=rank)
        return block

    @property
    def _versions_axis(self) -> Shape:
        return () if self._rv is None else (len(self._rv),)

    def _without_versions(self, name: str, shape: Shape, core_rank: int) -> Shape:
        """``shape`` less the axis of versions, which comes before its last ``core_rank`` axes."""
        if self._rv is None:
            return shape
        axis = len(shape) - core_rank - 1
        if axis < 0 or shape[axis] not in (None, len(self._rv)):
            raise ValueError(
                f"rv={list(self._rv)} does not fit {name} of the shape {list(shape)}; stack one "
                f"transmission for each version along axis {-core_rank - 1}"
            )
        return (*shape[:axis], *shape[axis + 1 :])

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
        recipe = json.dumps([type(self).__name__, self._config()], separators=(",", ":"))
        self._answer_to(recipe)
        return recipe

    def _updated(self, recipe: str) -> str:
        """An earlier recipe with the present settings, in steps that torch.compile can follow."""
        settings = [f"{getattr(self, name)}" for name in self._settable]
        return "\n".join([recipe.split("\n")[0], *settings])

    def _answer_to(self, recipe: str) -> None:
        """Lets graphs run this very block, unless its settings may change after their trace."""
        if not self._settable:
            _BY_RECIPE[recipe] = self

    def _frozen(self) -> "Block":
        """The block with its present settings, for a graph that runs later."""
        return self._from_recipe(self._to_recipe()) if self._settable else self

    @staticmethod
    def _from_recipe(recipe: str) -> "Block":
        return _BY_RECIPE.get(recipe) or Block._remade(recipe)

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def _remade(recipe: str) -> "Block":
        made, *settings = recipe.split("\n")
        name, config = json.loads(made)
        family = [Block]
        for block_type in family:
            if block_type.__name__ == name:
                changes = zip(block_type._settable, map(ast.literal_eval, settings), strict=False)
                return block_type._from_config(config | dict(changes))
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
