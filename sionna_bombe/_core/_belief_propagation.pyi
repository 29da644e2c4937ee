from typing import Any

from numpy import ndarray

MAX_CHECK_DEGREE: int

class BeliefDecoder:
    def __init__(self, lay_out: Any, rules: Any, simd: str | None = None) -> None: ...
    def decode(
        self,
        llrs: ndarray,
        num_iter: ndarray,
        state: ndarray | None,
        out: ndarray,
        state_out: ndarray | None,
        status: ndarray | None,
    ) -> None: ...
