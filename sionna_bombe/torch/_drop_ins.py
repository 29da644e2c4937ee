"""What a module needs, beyond its block, to stand in for one of Sionna's decoders."""

from typing import Any

import torch

from .. import blocks
from ._module import BlockModule, Device


class PolarSCLModule(BlockModule):
    """After ``crc_degree`` come the block's arguments, or the two that Sionna 2 has there."""

    @staticmethod
    def _reorder(args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, ...]:
        if not 5 <= len(args) <= 6 or isinstance(args[4], bool):
            return args
        kwargs.update(zip(("ind_iil_inv", "return_crc_status"), args[4:], strict=False))
        return args[:4]


class Polar5GModule(BlockModule):
    """Runs "BP", which is Sionna's own decoder, on tensors."""

    _block: blocks.Polar5GDecoder

    def __init__(self, block: blocks.Polar5GDecoder, device: Device = None) -> None:
        super().__init__(block, device)
        self._belief_propagation = block._belief_propagation

    @property
    def polar_dec(self) -> Any:
        """The decoder of the mother code."""
        from . import PolarSCLDecoder

        decoder = self._block.polar_dec
        if self._belief_propagation is not None:
            return decoder
        module = PolarSCLDecoder.__new__(PolarSCLDecoder)
        BlockModule.__init__(module, decoder, self.device)
        return module

    def _run(self, tensors: list[torch.Tensor], rv: Any = None) -> list[torch.Tensor]:
        if self._belief_propagation is None or rv is not None:
            return super()._run(tensors, rv)
        outputs = self._belief_propagation(tensors[0])
        return list(outputs) if isinstance(outputs, tuple) else [outputs]
