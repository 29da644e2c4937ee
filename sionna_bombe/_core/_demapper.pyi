from numpy import ndarray

def log_probabilities(
    coordinates: ndarray, label_bits: int, y: ndarray, inverse_no: ndarray, out: ndarray
) -> None: ...
def pam_llrs(
    amplitudes: ndarray, y: ndarray, inverse_no: ndarray, out: ndarray, simd: str | None = None
) -> None: ...
def marginalise(
    grids: ndarray, priors: ndarray, across_out: ndarray, down_out: ndarray
) -> None: ...
