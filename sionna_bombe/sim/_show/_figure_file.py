"""A figure's file, which is drawn in memory first so that a failure leaves no part of it."""

import io
import os
from pathlib import Path

import matplotlib
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from ..._input import writable, write_whole


def _drawn(figure: Figure, path: str | os.PathLike[str]) -> bytes:
    file = io.BytesIO()
    try:
        # Journals refuse Type 3 fonts.
        with matplotlib.rc_context({"pdf.fonttype": 42}):
            figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=200)
    except Exception as error:  # TeX, Ghostscript or an image codec is missing, or fails
        reason = str(error).strip().partition("\n")[0]
        raise ValueError(f"cannot draw to {path}: {reason}") from error
    return file.getvalue()


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    write_whole(writable(path), _drawn(figure, path))


def check(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"cannot draw to {path}; use a name that ends in .png, .pdf or .svg")
    writable(path)
    trial = Figure(figsize=(0.2, 0.2))
    trial.text(0, 0, "dB")
    _drawn(trial, path)
