"""Draws a constellation. Kept apart so that matplotlib is imported only when it is needed."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

_MAX_LABELS = 64


def plot_constellation(
    points: np.ndarray, name: str, labels: bool, figsize: tuple[float, float] | None
) -> Figure:
    """One panel for each pair of coordinates. A last odd coordinate is drawn on a line."""
    d = points.shape[1]
    panels = (d + 1) // 2
    pairs = np.pad(points, [(0, 0), (0, d % 2)]).reshape(len(points), panels, 2)
    size = 6.0 if panels == 1 else 4.0 if panels == 2 else 3.2
    figure, axes = plt.subplots(
        1, panels, figsize=figsize or (size * panels, size), squeeze=False, layout="constrained"
    )
    reach = 1.15 * np.abs(points).max()
    for panel, axis in enumerate(axes[0]):
        positions, counts = np.unique(pairs[:, panel].round(9), axis=0, return_counts=True)
        area = min(70.0, 400 * size**2 / len(positions))
        axis.scatter(*positions.T, s=area * counts / counts.max(), linewidths=0, zorder=2)
        axis.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        axis.set_xlabel(f"$x_{2 * panel}$")
        if 2 * panel + 1 < d:
            axis.set_ylabel(f"$x_{2 * panel + 1}$")
        else:
            axis.set_yticks([])
        axis.grid(alpha=0.3)
    if labels and panels == 1 and len(points) <= _MAX_LABELS:
        for number, position in enumerate(pairs[:, 0]):
            axes[0, 0].annotate(
                f"{number:0{len(points).bit_length() - 1}b}",
                position,
                xytext=(0, 7),
                textcoords="offset points",
                ha="center",
                fontsize=8,
                rotation=90 if d == 1 and len(points) > 8 else 0,
            )
    figure.suptitle(f"{name}: {len(points):,} points")
    return figure
