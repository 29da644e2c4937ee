from numpy import ndarray

from ._sources import ChannelSource

LANES: int

def sample_pmfs(source: ChannelSource, labels: ndarray, out: ndarray) -> None: ...
def genie_trials(pool: ndarray, picks: ndarray, totals: ndarray) -> None: ...
