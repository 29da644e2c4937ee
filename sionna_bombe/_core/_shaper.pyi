from typing import Any

from numpy import ndarray

class Shaper:
    def __init__(
        self, plan: Any, priors: ndarray, points: int, label_bits: int, list_size: int, simd: str
    ) -> None: ...
    def shape(self, codewords: ndarray) -> None: ...
