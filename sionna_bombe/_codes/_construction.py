"""From the arguments of ``BombeCode`` to its attributes: the checks, the design and the scale."""

from typing import Any

import numpy as np

from .._lattice import VoronoiConstellation, check_order, lattice_name, read_only, resolve_basis
from . import _design, _energy, _shaping, _sizes
from ._design_channel import resolve_design_channel, resolve_diversity


def construct(
    k: int,
    n: int,
    lattice: Any,
    r: int,
    crc: Any,
    design_ebno_db: float | None,
    level_bits: int | None,
    design_channel: Any,
    diversity: bool | None,
    shaping: float | str | None,
    shaping_list_size: int,
    punctured_levels: int = 0,
    quick: bool = False,
) -> dict[str, Any]:
    """The ``quick`` design is for long codes, where it is as good as the full one."""
    basis = resolve_basis(lattice)
    name, dimension = lattice_name(basis), len(basis)
    label_bits = dimension * (check_order(r, dimension).bit_length() - 1)
    n = _sizes.check_length(n, name, dimension, label_bits)
    k, checksum = _sizes.check_payload(k, n, crc)
    if level_bits is None:
        level_bits = _sizes.default_level_bits(basis)
    level_bits = _sizes.check_level_bits(level_bits, label_bits)
    ebno_db = _sizes.check_design_ebno_db(design_ebno_db)
    shaping = _shaping.check_shaping(shaping)
    list_size = _shaping.check_list_size(shaping_list_size)
    bits_per_symbol = 2 * label_bits // dimension
    fading = resolve_design_channel(design_channel, k, n // bits_per_symbol, bits_per_symbol)
    plain = VoronoiConstellation(basis, r, diversity=resolve_diversity(diversity, design_channel))

    if isinstance(shaping, str):
        shaping = _shaping.suitable_shaping(plain, n, k + checksum.length, fading)
    prior, shaping_pos = plain._shaped(shaping), _design.NO_POSITIONS
    if shaping is not None:
        _shaping.check_room(prior, n, k, checksum)
        shaping_pos = _shaping.shaping_positions(prior._unrotated, level_bits, n, quick)
    points = n // label_bits
    punctured_levels = _sizes.check_punctured_levels(
        punctured_levels, points, label_bits, level_bits, shaping_pos
    )
    channel = _design.LatticeChannel(prior, level_bits, points, fading, punctured_levels, quick)
    design = _design.design(channel, k, k + checksum.length, ebno_db, tuple(shaping_pos.tolist()))
    if shaping is None:
        constellation = _energy.scaled(
            plain, n, design.info_pos, checksum, punctured_levels * level_bits
        )
    else:
        search = (level_bits, shaping_pos, list_size, punctured_levels * level_bits)
        scale = _energy.shaped_scale(prior, n, design.info_pos, checksum, *search)
        constellation = plain._shaped(shaping, scale)
        _shaping.warn_of_silent_word(constellation, k, n, design.ebno_db, fading)
    return {
        "k": k,
        "n": n,
        "constellation": constellation,
        "level_bits": level_bits,
        "punctured_levels": punctured_levels,
        "design_ebno_db": float(design.ebno_db),
        "design_channel": fading.name,
        "info_pos": read_only(np.asarray(design.info_pos, dtype=np.int64)),
        "shaping_pos": read_only(shaping_pos),
        "shaping_list_size": list_size,
        "reliability": read_only(np.clip(design.reliability, 0, 1, dtype=np.float64)),
        "_crc": checksum,
    }
