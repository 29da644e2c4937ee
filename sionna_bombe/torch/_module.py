"""Turns a NumPy block into a torch module."""

from typing import Any, TypeAlias

import numpy as np
import torch

from ..blocks._block import Block, gather_inputs
from ..blocks._recipe import to_recipe
from ._operators import run_block, torch_dtype

Device: TypeAlias = str | torch.device | None


def _as_tensor(value: Any) -> torch.Tensor:
    """Python numbers keep their full precision, as they do in the NumPy blocks."""
    if isinstance(value, torch.Tensor):
        return value
    if isinstance(value, int | float):
        return torch.full((), value, dtype=torch.float64)
    return torch.from_numpy(np.array(value))


class BlockModule(torch.nn.Module):
    """A module that runs ``block`` on the CPU, and has the block's public attributes."""

    def __init__(self, block: Block, device: Device = None) -> None:
        super().__init__()
        self._block = block
        self._recipe = to_recipe(block)
        self._input_names = tuple(name for name, _ in block._inputs)
        self._differentiable = hasattr(block, "_gradient")
        self.dtype = torch_dtype(block, "real")
        self.cdtype = torch_dtype(block, "complex")
        self.device = None if device is None else str(torch.device(device))

    def __getattr__(self, name: str) -> Any:
        block = self.__dict__.get("_block")
        if block is None or name.startswith("_") or not hasattr(block, name):
            return super().__getattr__(name)
        return getattr(block, name)

    def forward(self, *args: Any, **kwargs: Any) -> Any:
        names = self._input_names
        inputs = gather_inputs(names, args, kwargs)
        if len(inputs) != len(names) or kwargs:
            raise TypeError(f"call {type(self).__name__} as module({', '.join(names)})")
        tensors = [_as_tensor(value) for value in inputs]
        if not self._differentiable:
            tensors = [tensor.detach() for tensor in tensors]
        outputs = self._run(tensors)
        if self.device is not None:
            outputs = [output.to(self.device) for output in outputs]
        return outputs[0] if len(outputs) == 1 else tuple(outputs)

    def _run(self, tensors: list[torch.Tensor]) -> list[torch.Tensor]:
        return run_block(tensors, self._recipe)
