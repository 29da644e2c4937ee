"""Which curves are compared with each other, and what each is called."""

import re
from collections import defaultdict
from collections.abc import Sequence

from ..._input import known_name
from ..._schemes import is_on_qam, scheme_label, scheme_rank
from .._counts import Curve, CurveId, esno_offset_db

AXES = {"ebno": "Eb/N0", "esno": "Es/N0"}
_HIDDEN = ("fingerprint", "channel", "blocks_per_draw")


def axis_name(axis: object) -> str:
    return known_name("axis", axis, AXES)


def shift_db(curve: Curve, axis: str) -> float:
    """What turns the curve's Eb/N0 into a value on this axis."""
    if axis == "ebno":
        return 0.0
    if not curve.num_symbols:
        raise ValueError(
            f"Es/N0 needs the channel uses of {curve.scheme!r}, whose link did not state"
            " num_symbols; use Eb/N0, or select the other curves"
        )
    return esno_offset_db(curve.k, curve.num_symbols)


def _size_key(curve: Curve) -> tuple:
    """Only where the channel uses are unknown does n stand in for them."""
    return curve.channel, curve.k, curve.num_symbols, 0 if curve.num_symbols else curve.n


def groups(curves: Sequence[Curve]) -> list[list[Curve]]:
    """The curves that send the same payload in the same uses of the same channel, whatever n."""
    found = defaultdict(list)
    for curve in curves:
        found[_size_key(curve)].append(curve)
    return [sorted(group, key=lambda c: scheme_rank(c.scheme)) for group in found.values()]


def size(group: Sequence[Curve], name_awgn: bool = False) -> str:
    curve = group[0]
    parts = [f"n={curve.n}"] * bool(curve.n and one_length(group)) + [f"k={curve.k}"]
    parts += [f"{curve.num_symbols} channel uses"] * bool(curve.num_symbols)
    return ", ".join(parts + [curve.channel] * (name_awgn or curve.channel != "awgn"))


def several_channels(groups: Sequence[Sequence[Curve]]) -> bool:
    return len({group[0].channel for group in groups}) > 1


def one_length(group: Sequence[Curve]) -> bool:
    return len({curve.n for curve in group}) == 1


def channel_name(curve: Curve) -> str:
    return "AWGN" if curve.channel == "awgn" else curve.channel


def telling_settings(curve: Curve, group: Sequence[Curve]) -> dict[str, str]:
    """The settings that tell a curve from the others of its scheme in its group."""
    rivals = [c for c in group if c is not curve and c.scheme == curve.scheme]
    found = {
        key: value
        for key, value in curve.settings.items()
        if key != "fingerprint" and any(c.settings.get(key) != value for c in rivals)
    }
    alike = [c for c in rivals if c.settings.get("lattice") == curve.settings.get("lattice")]
    if len({c.settings.get("level_bits") for c in [curve, *alike]}) == 1:
        found.pop("level_bits", None)  # the lattice already tells them apart
    twins = [c for c in rivals if described(c) == described(curve)]
    if any(c.n != curve.n for c in twins):
        found["n"] = str(curve.n)
    if any(c.n == curve.n for c in twins) and "fingerprint" in curve.settings:
        found["fingerprint"] = curve.settings["fingerprint"]
    return found


def spelled(settings: dict[str, str]) -> list[str]:
    return [
        value if key in ("lattice", "crc") else f"{key}={value}" for key, value in settings.items()
    ]


def differences(curve: Curve, group: Sequence[Curve]) -> str:
    return " ".join(spelled(telling_settings(curve, group)))


def label(curve: Curve, group: Sequence[Curve]) -> str:
    """The curve's name in tables."""
    return f"{curve.scheme} {differences(curve, group)}".strip()


def titles(keys: Sequence[CurveId]) -> dict[CurveId, str]:
    """Names of equal length for lines of progress, no two of which are alike."""
    curves, found = {key.curve(): key for key in keys}, {}
    for group in (sizes := groups(list(curves))):
        where = f", {size(group).replace(' channel uses', ' uses')}" * (len(sizes) > 1)
        found |= {curves[curve]: label(curve, group) + where for curve in group}
    width = max(map(len, found.values()))
    return {key: title.ljust(width) for key, title in found.items()}


def described(curve: Curve) -> str:
    """The settings, with the length of a CRC that is given as a polynomial."""
    words = []
    for key, value in curve.settings.items():
        if key == "crc" and re.fullmatch("0X[0-9A-F]+", value):
            value += f" ({int(value, 16).bit_length() - 1} bits)"
        words += [f"{key}={value}"] * (key not in _HIDDEN)
    return " ".join(words)


def facts(curve: Curve, group: Sequence[Curve]) -> list[str]:
    """The curve's name in figures: scheme, constellation, decoder, and what else tells it apart."""
    settings, rest = curve.settings, telling_settings(curve, group)
    found = [scheme_label(curve.scheme)]
    bits, leftover = divmod(curve.n, curve.num_symbols or 1)
    if is_on_qam(settings.get("scheme", curve.scheme)):
        if curve.num_symbols and 0 < bits <= 32 and not leftover:
            found.append("QPSK" if bits == 2 else f"{2**bits}-QAM")
            rest = {key: value for key, value in rest.items() if key not in ("n", "r")}
    else:
        for key, form in (("lattice", "{}"), ("r", "r = {}")):
            found += [form.format(settings[key])] if key in settings else []
            rest.pop(key, None)
    if "shaping" in settings:
        found.append("shaped")
        if len({c.settings.get("shaping") for c in group if c.scheme == curve.scheme} - {None}) < 2:
            rest.pop("shaping", None)
    for key, form in (
        ("list_size", "list {}"),
        ("num_iter", "{} iterations"),
        ("design_channel", "designed for {}"),
    ):
        found += [form.format(settings[key])] if key in settings else []
        rest.pop(key, None)
    return found + spelled(rest)
