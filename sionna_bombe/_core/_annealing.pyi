from numpy import ndarray

def anneal(
    points: ndarray,
    closeness: ndarray,
    shift: int,
    starts: ndarray,
    neighbours: ndarray,
    strengths: ndarray,
    counts: ndarray,
    energies: ndarray,
    slack: int,
    window: int,
    temperatures: ndarray,
    swaps: int,
    seed: int,
) -> ndarray: ...
