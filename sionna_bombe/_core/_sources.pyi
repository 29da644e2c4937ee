from typing import Any

from numpy import ndarray

class ChannelSource:
    def load(self, *arrays: ndarray | None) -> None: ...

class SymbolSource(ChannelSource):
    def __init__(
        self, circuit: Any, points: int, maxlog: bool, simd: str | None = None, places: Any = None
    ) -> None: ...

class LogitSource(ChannelSource):
    def __init__(self, points: int, label_bits: int, maxlog: bool) -> None: ...

class FactorSource(LogitSource):
    def __init__(self, circuit: Any, points: int, maxlog: bool) -> None: ...

class LlrSource(ChannelSource):
    def __init__(self, positions: ndarray, priors: ndarray, simd: str | None = None) -> None: ...
