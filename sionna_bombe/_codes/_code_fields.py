"""What a stored code holds, and the checks that it does not contradict itself."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input import Fields, known_name, warn
from .._lattice import VoronoiConstellation, read_only
from . import _code_file, _energy, _shaping
from ._crc import stored_crc
from ._design_channel import STORED_NAMES
from ._sizes import check_length, check_level_bits, check_payload, check_punctured_levels

_PLAIN_KEYS = ("k", "n", "crc", "level_bits", "design_ebno_db", "design_channel")
_KEYS = ("format", *_PLAIN_KEYS, "constellation", "frozen_pos", "reliability")
_SHAPING_KEYS = ("shaping_list_size", "shaping_pos")


def _format(constellation: VoronoiConstellation, design_channel: str, punctured: int) -> int:
    """The oldest format that holds the code, and so the one that the most releases read."""
    if constellation.diversity or design_channel == "any" or punctured:
        return 3
    return 1 if constellation.shaping is None else 2


def to_fields(code: Any) -> dict[str, Any]:
    """An unshaped code's scale follows from its frozen set, and is left out."""
    shaping = {} if code.systematic else {key: getattr(code, key) for key in _SHAPING_KEYS}
    constellation = code.constellation if shaping else code.constellation._shaped(None)
    fields = {
        "format": _format(constellation, code.design_channel, code.punctured_levels),
        **{key: getattr(code, key) for key in _PLAIN_KEYS},
        **({"punctured_levels": code.punctured_levels} if code.punctured_levels else {}),
        "constellation": constellation._to_dict(),
        **shaping,
        "frozen_pos": code.frozen_pos,
        "reliability": code.reliability,
    }
    return {key: x.tolist() if isinstance(x, np.ndarray) else x for key, x in fields.items()}


def from_fields(stored: Mapping[str, Any], may_be_edited: bool = False) -> dict[str, Any]:
    """The attributes of the code, with a scale at which it sends mean energy 1."""
    number = _code_file.check_format(stored)
    fields = Fields(stored, "code", _KEYS, optional=(*_SHAPING_KEYS, "punctured_levels"))
    constellation = VoronoiConstellation._from_dict(fields.raw("constellation"))
    channel = known_name("design_channel", fields.text("design_channel"), STORED_NAMES)
    shaped = constellation.shaping is not None
    if shaped and (missing := [key for key in _SHAPING_KEYS if key not in fields]):
        raise ValueError(f"the code lacks {', '.join(map(repr, missing))}")
    punctured = fields.integer("punctured_levels") if "punctured_levels" in fields else 0
    stray = not shaped and (constellation._scale != 1 or any(k in fields for k in _SHAPING_KEYS))
    if stray or number not in (_format(constellation, channel, punctured), 3):
        raise ValueError(
            "a shaped code has the keys 'shaping_pos' and 'shaping_list_size', and a constellation "
            "with 'shaping' and 'scale'; format 2 has all of them, format 1 has none, and only "
            "format 3 has a 'rotation', 'punctured_levels' or the design_channel 'any'; "
            "restore the saved values"
        )
    bits_per_point = constellation.num_bits_per_point
    n = check_length(
        fields.integer("n"), constellation.lattice, constellation.dimension, bits_per_point
    )
    k, checksum = check_payload(fields.integer("k"), n, stored_crc(fields.text("crc")))
    shaping_pos = fields.numbers("shaping_pos") if shaped else []
    if (num_frozen := n - k - checksum.length - len(shaping_pos)) < 0:
        raise ValueError(
            f"shaping_pos has {len(shaping_pos)} entries, but k and the CRC leave only "
            f"{n - k - checksum.length} positions"
        )
    taken: dict[float, str] = {}
    shaping_positions = _positions("shaping_pos", shaping_pos, n, taken)
    frozen_pos = _positions("frozen_pos", fields.numbers("frozen_pos", num_frozen), n, taken)
    reliability = np.array(fields.numbers("reliability", n))
    if (outside := reliability[(reliability < 0) | (reliability > 1)]).size:
        raise ValueError(f"reliability has the entry {outside[0]}; capacities lie in [0, 1]")
    list_size = fields.integer("shaping_list_size") if shaped else _shaping.LIST_SIZE
    list_size = _shaping.check_list_size(list_size)
    level_bits = check_level_bits(fields.integer("level_bits"), bits_per_point)
    punctured = check_punctured_levels(
        punctured, n // bits_per_point, bits_per_point, level_bits, shaping_positions
    )
    info_pos = np.delete(np.arange(n, dtype=np.int64), np.append(frozen_pos, shaping_positions))
    if not shaped:
        constellation = _energy.scaled(constellation, n, info_pos, checksum, punctured * level_bits)
    elif may_be_edited or 8 * k <= n // constellation.num_bits_per_symbol:
        # The measurement takes time, and only at so low a rate can a release have stored it wrong.
        prior, scale = constellation._shaped(constellation.shaping), constellation._scale
        search = (level_bits, shaping_positions, list_size, punctured * level_bits)
        right = _energy.shaped_scale(prior, n, info_pos, checksum, *search, stored=scale)
        constellation = constellation._shaped(constellation.shaping, right)
        if right != scale and may_be_edited:
            warn(
                f"with its stored scale={scale:g} this code would send a mean energy of "
                f"{(scale / right) ** 2:.3g}, so it gets scale={right:g}; save it again"
            )
    return {
        "k": k,
        "n": n,
        "constellation": constellation,
        "level_bits": level_bits,
        "punctured_levels": punctured,
        "design_ebno_db": fields.number("design_ebno_db"),
        "design_channel": channel,
        "info_pos": read_only(info_pos),
        "shaping_pos": read_only(shaping_positions),
        "shaping_list_size": list_size,
        "reliability": read_only(reliability),
        "_crc": checksum,
    }


def _positions(
    key: str, entries: list[float], n: int, taken: dict[float, str]
) -> NDArray[np.int64]:
    """The entries in ascending order. ``taken`` tells under which key each has been seen."""
    for position in entries:
        if not (position.is_integer() and 0 <= position < n):
            raise ValueError(f"{key} has the entry {position:g}; positions are 0 to {n - 1}")
        if position in taken:
            again = " twice" if taken[position] == key else f", and so has {taken[position]}"
            raise ValueError(f"{key} has the entry {position:g}{again}")
        taken[position] = key
    return np.sort(np.array(entries, dtype=np.int64))
