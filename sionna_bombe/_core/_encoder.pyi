from numpy import ndarray

def encode(
    payload: ndarray,
    info_pos: ndarray,
    taps: ndarray,
    length: int,
    label_bits: int,
    systematic: bool,
    codeword: ndarray,
    punctured_bits: int = 0,
) -> None: ...
def encode_onto_qam(
    payload: ndarray,
    steps: ndarray,
    size: int,
    label_pos: ndarray,
    amplitudes: ndarray,
    out: ndarray,
) -> None: ...
def map_labels(bits: ndarray, points: ndarray, out: ndarray) -> None: ...
