"""What commit 4557376 gives and stores, through its public names alone.

The files in data/4557376 came from running this file, with a folder, at that commit, under each of
the three Sionnas. They must never be made anew.

A shaped code's encoder breaks ties as its instruction set rounds. So all samples are those of the
generic kernels, which every processor has, and counts are also stored for AVX2.
"""

import functools
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import public_interface
import release_samples

from sionna_bombe import BombeCode, blocks, links, set_simd_level, sim

CODES = {
    "shaped": {"k": 40, "n": 96, "r": 8, "shaping": 1.4, "crc": "CRC4"},
    "auto": {"k": 88, "n": 192, "r": 8, "shaping": "auto"},
    "shortened": {"k": 50, "n": 104, "shaping": 0.8, "shaping_list_size": 2, "crc": "CRC6"},
    "z": {"k": 60, "n": 192, "lattice": "Z", "r": 8, "shaping": 1.0},
    "rayleigh": {"k": 60, "n": 128, "shaping": 0.5, "design_channel": "rayleigh"},
}
# A label bit of this code is frozen at every point, and the release sent it with an energy of 1.08.
LOUD = {"k": 32, "n": 256}
BLER_TABLE = {"cb_sizes": [24, 100], "step_db": 1, "errors": 10, "max_blocks": 100}


@functools.cache
def code(name):
    return BombeCode(**CODES[name])


class Notch:
    """A user's own channel, which erases every seventh symbol."""

    name = "notch"

    def __call__(self, x, no, rng):
        noise = rng.normal(0, (no / 2) ** 0.5, (*x.shape, 2)) @ [1, 1j]
        return x + noise, np.where(np.arange(x.shape[1]) % 7, no, np.inf)[None]


# Each with an Eb/N0 in dB at which some blocks are lost.
CHANNELS = {"awgn": 4.0, "rayleigh": 7.0, "mimo-ofdm": 6.0, "notch": 6.0}


def on_each_channel(makers):
    return {
        f"{scheme} on {name}": make(channel=Notch() if name == "notch" else name)
        for scheme, make in makers.items()
        for name in CHANNELS
    }


@functools.cache
def native_links():
    make = functools.partial
    shaped = {"r": 8, "shaping": 1.4, "crc": "CRC4", "use_hybrid_sc": True}
    found = on_each_channel(
        {
            "bombe": make(links.BombeLink, 40, 64, crc="CRC6", backend="numpy"),
            "mlc": make(links.MLCLink, 30, 64, list_size=4, backend="numpy"),
            "bicm": make(links.BICMLink, 30, 64, crc="CRC6", backend="numpy"),
        }
    )
    found["shaped bombe"] = links.BombeLink(40, 96, **shaped, backend="numpy")
    found["ready code"] = links.BombeLink(50, 104, code=code("shortened"), backend="numpy")
    found["designed for another channel"] = links.BICMLink(
        30, 64, channel="awgn", design_channel="rayleigh", precision="double", backend="numpy"
    )
    return found


def framework_links():
    make = functools.partial
    found = on_each_channel(
        {
            "5g-polar": make(links.Polar5GLink, 30, 64, list_size=4),
            "5g-ldpc": make(links.LDPC5GLink, 30, 64, num_iter=8),
        }
    )
    found["bombe on tensors"] = links.BombeLink(50, 104, code=code("shortened"), channel="rayleigh")
    return found


def swept(out=None, errors=20):
    names = ["bombe on mimo-ofdm", "mlc on rayleigh", "bicm on notch", "shaped bombe"]
    some = [native_links()[name] for name in names]
    return sim.sweep(some, [4, 6], errors=errors, max_blocks=2000, seed=7, out=out, progress=False)


def bombe_blocks(flavour):
    """Those that the release added or gave options, on a shaped code."""
    shaped = code("shaped")
    # 134 bits and a CRC16 fill three code blocks, and two of the 80 symbols repeat others.
    encoder = flavour.BombeTBEncoder(134, 80, 2, [5, 6], 9, code=code("shortened"))
    return {
        "encoder": flavour.BombeEncoder(shaped),
        "mapper": flavour.LatticeMapper(shaped.constellation, return_indices=True),
        "receiver": flavour.BombeReceiver(shaped, 4, return_confidence=True),
        "symbol decoder": flavour.BombeSymbolDecoder(shaped, 4, soft_out=True),
        "transport encoder": encoder,
        "transport receiver": flavour.BombeTBReceiver(encoder, 4),
        "transport symbol decoder": flavour.BombeTBSymbolDecoder(encoder, 4),
    }


def plain_objects():
    """What needs no Sionna, by name."""
    results = swept()
    curve = results[0]
    return {
        **{f"code {name}": code(name) for name in CODES},
        "constellation": code("shaped").constellation,
        **bombe_blocks(blocks),
        **native_links(),
        "results": results,
        "curve": curve,
        "point": curve.points[0],
        "rate": curve.points[0].bler,
    }


def framework_objects(layers, ldpc):
    """What needs Sionna, by name."""
    encoder = ldpc.LDPC5GEncoder(30, 64)
    return {
        **{f"layer {name}": layer for name, layer in bombe_blocks(layers).items()},
        "layer ldpc": layers.LDPC5GDecoder(encoder, "offset-minsum", num_iter=5),
        "ldpc": blocks.LDPC5GDecoder(encoder, num_iter=5),
        **framework_links(),
    }


def pusch(code=None):
    """A transmitter of one resource block, and its receiver."""
    from sionna.phy.nr import PUSCHConfig

    from sionna_bombe import nr

    slot = PUSCHConfig(n_size_bwp=1)
    slot.tb.mcs_index = 12
    transmitter = nr.BombePUSCHTransmitter(slot, return_bits=False, code=code)
    return transmitter, nr.BombePUSCHReceiver(transmitter, return_tb_crc_status=True, list_size=4)


def bits(*shape):
    return np.float32(np.random.RandomState(1).randint(2, size=shape))


def noisy(x, no):
    noise = np.random.RandomState(2).normal(0, (no / 2) ** 0.5, (*x.shape, 2)) @ [1, 1j]
    return np.complex64(x + noise), np.float32(no)


def listed(x, most=48):
    """The first numbers of an array or tensor, as JSON holds them."""
    x = np.asarray(x.detach() if hasattr(x, "detach") else x).ravel()[:most]
    x = x.astype(np.complex128).view(np.float64) if x.dtype.kind == "c" else x.astype(np.float64)
    return np.round(x, 5).tolist()


def lost(b, b_hat):
    return np.flatnonzero((np.asarray(b_hat) != b).any(axis=-1)).tolist()


def observe_code(code):
    b = bits(60, code.k)
    c = blocks.BombeEncoder(code)(b)
    x = blocks.LatticeMapper(code.constellation)(c)
    received = noisy(x, code.num_symbols / code.k / 10 ** (code.design_ebno_db / 10 - 0.2))
    return {
        "fingerprint": code.fingerprint,
        "shaping": code.shaping,
        "frozen_pos": code.frozen_pos.tolist(),
        "shaping_pos": code.shaping_pos.tolist(),
        "codeword": listed(c, code.n),
        "symbols": listed(x, 16),
        "lost": lost(b, blocks.BombeReceiver(code)(*received)),
    }


def block_inputs(name):
    """The sent bits and the inputs for one of ``bombe_blocks``."""
    if "ldpc" in name:
        return 0, [np.float32(np.random.RandomState(3).normal(-2.5, 5**0.5, (40, 64)))]
    if "transport" in name:
        b, points = bits(12, 2, 134), code("shortened").constellation.symbols
        y, no = noisy(bombe_blocks(blocks)["transport encoder"](b), 0.22)
    else:
        b, points = bits(40, 40), code("shaped").constellation.symbols
        c = blocks.BombeEncoder(code("shaped"))(b)
        if name.endswith("mapper"):
            return b, [c]
        y, no = noisy(blocks.LatticeMapper(code("shaped").constellation)(c), 0.16)
    if name.endswith("symbol decoder"):
        return b, [np.float32(-(abs(y[..., None] - points) ** 2) / no)]
    return b, [b] if name.endswith("encoder") else [y, no]


def observe_outputs(name, b, outputs):
    first, *others = outputs if isinstance(outputs, tuple | list) else [outputs]
    if name.endswith(("encoder", "mapper")):
        return {"outputs": [listed(x, 160) for x in (first, *others)]}
    return {"lost": lost(b, first), "shapes": [list(x.shape) for x in (first, *others)]}


def observe(name, thing):
    """What a user could ask of it, as JSON holds it."""
    if isinstance(thing, BombeCode):
        return observe_code(thing)
    if isinstance(thing, links.Link):
        return {
            "sizes": [thing.k, thing.n, thing.num_symbols, thing.num_bits_per_symbol],
            "names": [thing.scheme, thing.channel, thing.precision],
            "settings": dict(thing.settings),
            "counts": list(thing.count_errors(150, CHANNELS[thing.channel], seed=1)),
        }
    if isinstance(thing, sim.Results):
        return sorted((observe(name, curve) for curve in thing), key=str)
    if isinstance(thing, sim.Curve):
        points = [observe(name, point) for point in thing.points]
        return {"scheme": thing.scheme, "settings": dict(thing.settings), "points": points}
    if isinstance(thing, sim.Point):
        counts = [thing.ebno_db, thing.blocks, thing.block_errors, thing.bit_errors]
        return [*counts, observe(name, thing.bler)]
    if isinstance(thing, sim.Estimate):
        return listed([thing.value, thing.low, thing.high])
    if not callable(thing):
        return {"points": listed(thing.points), "shaping": thing.shaping}
    b, inputs = block_inputs(name)
    return observe_outputs(name, b, thing(*inputs))


def observe_pusch(transmitter, receiver, tensor):
    b = bits(24, 1, transmitter.tb_encoder.tb_size)
    x = np.asarray(transmitter(tensor(b)))
    y, no = noisy(x[:, None, 0], 0.24)
    b_hat, passed = receiver(tensor(y), tensor(no))
    return {"x": listed(x, 168), "lost": lost(b, b_hat), "passed": listed(passed)}


KERAS_LAYERS = [f"layer {name}" for name in ("encoder", "mapper", "receiver", "symbol decoder")]
KERAS_LAYERS += [f"layer transport {name}" for name in ("encoder", "receiver", "symbol decoder")]
KERAS_LAYERS += ["layer ldpc"]


def keras_inputs(name):
    """A model's inputs all have a batch dimension."""
    first, *no = block_inputs(name)[1]
    return [first, *(np.full(first.shape, each) for each in no)]


def keras_model(layer, name):
    import keras

    inputs = [keras.Input(x.shape[1:], dtype=x.dtype.name) for x in keras_inputs(name)]
    return inputs, layer(inputs if len(inputs) > 1 else inputs[0])


def write_json(path, entries):
    lines = [f" {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def store_plain(folder):
    objects = plain_objects()
    observed = {name: observe(name, thing) for name, thing in objects.items()}
    (folder / "plain.pickle").write_bytes(pickle.dumps(objects))
    swept(folder / "sweep.csv")
    observed["longer sweep"] = observe("", swept(errors=60))
    for name in ("shaped", "z"):
        code(name).save(folder / f"code-{name}.json")

    loud = links.BombeLink(**LOUD, backend="numpy")
    loud.code.save(folder / "code-loud.json")
    (folder / "loud.pickle").write_bytes(pickle.dumps([loud.code, loud]))
    sim.sweep([loud], [1], errors=20, seed=7, out=folder / "sweep-loud.csv", progress=False)
    observed["loud"] = observe_code(loud.code)
    write_json(folder / "plain.json", observed)

    set_simd_level("avx2")
    with_avx2 = {name: observe(name, thing) for name, thing in plain_objects().items()}
    write_json(folder / "plain-avx2.json", {x: y for x, y in with_avx2.items() if y != observed[x]})
    set_simd_level("generic")


def store(folder):
    import sionna

    import sionna_bombe

    set_simd_level("generic")
    generation = int(sionna.__version__[0])
    if generation == 0:  # Every NumPy reads the pickles of an old one.
        from sionna.fec import ldpc, polar

        store_plain(folder)
    else:
        from sionna.phy.fec import ldpc, polar

        from sionna_bombe import nr
    if generation < 2:
        import keras
        from tensorflow import constant as tensor

        from sionna_bombe import keras as layers
    else:
        import torch
        from torch import as_tensor as tensor

        from sionna_bombe import torch as layers

    objects, framework = framework_objects(layers, ldpc), "tf" if generation < 2 else "torch"
    if generation < 2:
        inputs, outputs = zip(*(keras_model(objects[x], x) for x in KERAS_LAYERS), strict=True)
        model = keras.Model([x for each in inputs for x in each], keras_outputs(outputs))
        model.save(folder / f"layers-keras-{generation + 2}.keras")
    if generation == 0:
        return
    (folder / f"{framework}.pickle").write_bytes(pickle.dumps(objects))
    transmitter, receiver = pusch()
    earlier = [*release_samples.plain_objects(), *release_samples.framework_objects(layers, polar)]
    table = folder / f"bler-table-{framework}.json"
    nr.make_bler_table(table, 1, 1, mcs=[10], **BLER_TABLE, progress=False)
    if generation == 1:
        transmitter.tb_encoder.code.save(folder / "code-pusch.json")
        observed = {name: observe(name, thing) for name, thing in objects.items()}
        observed["pusch"] = observe_pusch(transmitter, receiver, tensor)
        write_json(folder / "framework.json", observed)
        modules = [sionna_bombe, blocks, links, sim, nr, layers]
        things = [*plain_objects().values(), *objects.values(), *earlier]
        write_json(folder / "interface.json", public_interface.record(modules, things))
    else:
        chosen = {name: objects[name] for name in KERAS_LAYERS}
        torch.save(torch.nn.ModuleDict(chosen), folder / "modules.pt")
        torch.save(transmitter, folder / "pusch.pt")  # Sionna's equaliser cannot be pickled.
        torch.save([transmitter.state_dict(), receiver.state_dict()], folder / "pusch-state.pt")
        interface = public_interface.record([layers], [*chosen.values(), *earlier])
        write_json(folder / "interface-torch.json", interface)


def keras_outputs(outputs):
    """Each layer's first output."""
    return [x[0] if isinstance(x, tuple | list) else x for x in outputs]


if __name__ == "__main__":
    import release_samples_4557376  # so that pickles name Notch by this module

    release_samples_4557376.store(Path(sys.argv[1]))
