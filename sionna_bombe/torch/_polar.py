"""Drop-in replacements for Sionna's polar list decoders, as torch modules."""

from typing import Any

import torch

from ..blocks import _polar
from ._module import BlockModule, Device


class PolarSCLDecoder(BlockModule):
    """Sionna's ``PolarSCLDecoder`` on the compiled core; see :mod:`sionna_bombe.blocks`.

    After ``crc_degree`` it takes Sionna 2's ``ind_iil_inv`` and ``return_crc_status``, or
    Sionna 1's arguments from ``use_hybrid_sc`` on.

    Input: ``[..., n]`` LLRs. Output: ``[..., k]`` unfrozen bits, and with
    ``return_crc_status`` a boolean ``[...]``.
    """

    def __init__(
        self,
        frozen_pos: Any,
        n: int,
        list_size: int = 8,
        crc_degree: str | None = None,
        *args: Any,
        device: Device = None,
        **kwargs: Any,
    ) -> None:
        if 1 <= len(args) <= 2 and not isinstance(args[0], bool):
            kwargs.update(zip(("ind_iil_inv", "return_crc_status"), args, strict=False))
            args = ()
        block = _polar.PolarSCLDecoder(frozen_pos, n, list_size, crc_degree, *args, **kwargs)
        super().__init__(block, device)


class Polar5GDecoder(BlockModule):
    """Sionna's ``Polar5GDecoder`` on the compiled core; see :mod:`sionna_bombe.blocks`.

    Input: ``[..., n]`` LLRs. Output: ``[..., k]`` payload bits, and with
    ``return_crc_status`` a boolean ``[...]``.
    """

    _block: _polar.Polar5GDecoder

    def __init__(
        self,
        enc_polar: Any,
        dec_type: str = "SC",
        list_size: int = 8,
        num_iter: int = 20,
        return_crc_status: bool = False,
        precision: str | None = None,
        device: Device = None,
        **hints: bool,
    ) -> None:
        block = _polar.Polar5GDecoder(
            enc_polar, dec_type, list_size, num_iter, return_crc_status, precision, **hints
        )
        super().__init__(block, device)
        self._belief_propagation = block._belief_propagation

    @property
    def polar_dec(self) -> Any:
        """The decoder of the mother code."""
        decoder = self._block.polar_dec
        if self._belief_propagation is not None:
            return decoder
        module = PolarSCLDecoder.__new__(PolarSCLDecoder)
        BlockModule.__init__(module, decoder, self.device)
        return module

    def _run(self, tensors: list[torch.Tensor]) -> list[torch.Tensor]:
        if self._belief_propagation is None:
            return super()._run(tensors)
        outputs = self._belief_propagation(tensors[0])
        return list(outputs) if isinstance(outputs, tuple) else [outputs]
