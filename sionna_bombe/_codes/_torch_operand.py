"""An array that can stand beside a torch tensor, as any array can beside TensorFlow's."""

import sys
from typing import Any

import numpy as np


class TorchOperand(np.ndarray):
    """In a torch operation it becomes a tensor, with the other operand's type and device.

    A plain array would turn the tensor into an array instead, which fails if that needs a gradient.
    NumPy's own operations and pickle give plain arrays.
    """

    @classmethod
    def __torch_function__(cls, function: Any, _: Any, args: Any = (), kwargs: Any = None) -> Any:
        torch, kwargs = sys.modules["torch"], kwargs or {}
        operands = [*args, *kwargs.values()]
        if not any(isinstance(x, cls) for x in operands):
            return NotImplemented
        other = next(filter(torch.is_tensor, operands), torch.empty(0, dtype=torch.int64))
        like = {"device": other.device, "dtype": other.dtype if other.is_floating_point() else None}

        def convert(x: Any) -> Any:
            return torch.tensor(np.asarray(x), **like) if isinstance(x, cls) else x

        return function(*map(convert, args), **{name: convert(x) for name, x in kwargs.items()})

    def __array_wrap__(self, array: Any, *_: Any, **__: Any) -> Any:  # type: ignore[override]
        return np.asarray(array)[()]

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(np.asarray(self))
