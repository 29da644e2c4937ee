"""What commit 4557376 offered and gave is still there, and what it stored still opens."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import public_interface
import pytest
import release_samples
import release_samples_4557376 as samples

from sionna_bombe import BombeCode, blocks, links, set_simd_level, sim, simd_level, simd_levels
from sionna_bombe._runtime import installed_sionna

DATA = Path(__file__).parents[1] / "data" / "4557376"
FRAMEWORK, GENERATION = installed_sionna.framework(), installed_sionna.generation()
needs_sionna = pytest.mark.skipif(FRAMEWORK is None, reason="needs Sionna")
needs_pusch = pytest.mark.skipif(not GENERATION, reason="needs Sionna 1 or 2")
pytestmark = [
    pytest.mark.lower_bounds,
    # Some samples decode a code on a channel that it was not designed for.
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


def read(name):
    return json.loads((DATA / f"{name}.json").read_text())


def unpickled(name):
    return pickle.loads((DATA / f"{name}.pickle").read_bytes())


EXPECTED = read("plain") | read("framework")
INTERFACE = read("interface") | read("interface-torch")


@pytest.fixture(autouse=True)
def generic_kernels():
    before = simd_level()
    set_simd_level("generic")
    yield
    set_simd_level(before)


def assert_as_released(found, stored, where):
    if isinstance(stored, dict):
        assert found.keys() == stored.keys(), where
        for key in stored:
            assert_as_released(found[key], stored[key], f"{where}: {key}")
    elif isinstance(stored, list):
        assert len(found) == len(stored), f"{where}: {found} was {stored}"
        for ours, theirs in zip(found, stored, strict=True):
            assert_as_released(ours, theirs, where)
    else:
        assert found == (pytest.approx(stored, abs=3e-5) if type(stored) is float else stored), (
            where
        )


def assert_all_as_released(objects, expected=EXPECTED):
    for name, thing in objects.items():
        assert_as_released(samples.observe(name, thing), expected[name], name)


def assert_whole_also_when_stored_again(objects):
    assert_all_as_released(objects)
    assert_all_as_released(public_interface.pickled_again(objects))


def broken_promises(modules, things):
    broken = [
        message
        for path, entry in INTERFACE.items()
        if path.rpartition(".")[0] in modules
        for message in public_interface.broken_promises(path, entry, things)
    ]
    # The strongest baselines are a growing set. The five released ones stay in it.
    return [x for x in broken if "best_line_up has changed the default of schemes" not in x]


def test_the_same_arguments_give_the_same_codes_symbols_and_counts():
    assert_all_as_released(samples.plain_objects())


@pytest.mark.skipif("avx2" not in simd_levels(), reason="needs AVX2")
def test_they_also_do_with_avx2():
    set_simd_level("avx2")
    assert_all_as_released(samples.plain_objects(), EXPECTED | read("plain-avx2"))


def test_pickles_that_need_no_sionna_load():
    assert_whole_also_when_stored_again(unpickled("plain"))


@pytest.mark.parametrize("name", ["shaped", "z"])
def test_a_saved_shaped_code_loads_and_is_saved_as_it_was(name, tmp_path):
    code = BombeCode.load(DATA / f"code-{name}.json")
    assert_all_as_released({f"code {name}": code})
    code.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == read(f"code-{name}")


def test_a_stored_sweep_on_four_channels_goes_on_where_it_stopped(tmp_path):
    assert_all_as_released({"results": sim.read_results(DATA / "sweep.csv")})
    copy, stored = (
        Path(shutil.copy(DATA / "sweep.csv", tmp_path)),
        (DATA / "sweep.csv").read_bytes(),
    )
    samples.swept(out=copy)
    assert copy.read_bytes() == stored
    assert_all_as_released({"longer sweep": samples.swept(out=copy, errors=60)})
    assert copy.read_bytes().startswith(stored)


@pytest.mark.framework  # Each environment has another typer.
def test_every_released_command_keeps_its_flags_and_their_defaults():
    today = public_interface.commands()
    for command in [name for name in INTERFACE if name.startswith("sionna-bombe")]:
        for flag, released in INTERFACE[command].items():
            assert today[command].get(flag) == released, f"{command} {flag}"


@pytest.mark.framework
@needs_sionna
def test_every_released_name_keeps_its_parameters_and_attributes():
    from flavours import layers, sionna

    things = [
        *samples.plain_objects().values(),
        *samples.framework_objects(layers, sionna("fec.ldpc")).values(),
        *release_samples.plain_objects(),
        *release_samples.framework_objects(layers, sionna("fec.polar")),
    ]
    modules = ["sionna_bombe", layers.__name__]
    modules += [f"sionna_bombe.{x}" for x in ["blocks", "links", "sim"] + ["nr"] * bool(GENERATION)]
    assert not broken_promises(modules, things)


def test_the_record_of_the_interface_notices_each_kind_of_break():
    released = public_interface.parameters(lambda k, n=8, *, crc="auto": None)
    breaks = {
        "lost the parameter crc": lambda k, n=8: None,
        "moved the parameter n": lambda k, r=4, n=8, *, crc="auto": None,
        "changed the default of n": lambda k, n=4, *, crc="auto": None,
        "new required parameter r": lambda k, n=8, *, r, crc="auto": None,
    }
    for message, function in breaks.items():
        (found,) = public_interface.broken_calls("f", released, function)
        assert message in found
    assert not [*public_interface.broken_calls("f", released, lambda k, n=8, crc="auto", r=4: None)]


@pytest.mark.framework
@needs_sionna
def test_layers_and_5g_links_give_what_they_gave_and_their_pickles_load():
    from flavours import layers, sionna

    assert_all_as_released(samples.framework_objects(layers, sionna("fec.ldpc")))
    assert_whole_also_when_stored_again(unpickled(FRAMEWORK))


@pytest.mark.framework
@needs_sionna
def test_a_saved_model_with_shaped_transport_and_ldpc_layers_loads():
    from flavours import layers  # noqa: F401 (it registers the layers)

    if FRAMEWORK == "torch":
        import torch

        assert_whole_also_when_stored_again(
            dict(torch.load(DATA / "modules.pt", weights_only=False))
        )
        return
    import keras

    model = keras.models.load_model(DATA / f"layers-keras-{GENERATION + 2}.keras")
    outputs = model([x for name in samples.KERAS_LAYERS for x in samples.keras_inputs(name)])
    for name, output in zip(samples.KERAS_LAYERS, outputs, strict=True):
        found = samples.observe_outputs(name, samples.block_inputs(name)[0], output)
        firsts = {key: x if key == "lost" else x[:1] for key, x in EXPECTED[name].items()}
        assert_as_released(found, firsts, name)


@pytest.mark.framework
@needs_pusch
def test_a_slot_with_the_released_code_is_sent_and_received_as_it_was():
    from flavours import tensor

    pair = samples.pusch(BombeCode.load(DATA / "code-pusch.json"))
    pairs = [pair]
    if FRAMEWORK == "torch":
        import torch

        for module, state in zip(pair, torch.load(DATA / "pusch-state.pt"), strict=True):
            module.load_state_dict(state)
        pairs.append((torch.load(DATA / "pusch.pt", weights_only=False), pair[1]))
    for transmitter, receiver in pairs:
        found = samples.observe_pusch(transmitter, receiver, tensor)
        assert_as_released(found, EXPECTED["pusch"], "pusch")


@pytest.mark.framework
@needs_pusch
def test_a_stored_bler_table_is_kept_whole_when_its_command_runs_again(tmp_path):
    from sionna_bombe import nr

    name = f"bler-table-{FRAMEWORK}"
    copy = Path(shutil.copy(DATA / f"{name}.json", tmp_path))
    nr.make_bler_table(copy, 1, 1, mcs=[10], **samples.BLER_TABLE, progress=False)
    assert json.loads(copy.read_text())["category"] == read(name)["category"]


def sent(code):
    c = blocks.BombeEncoder(code)(samples.bits(4000, code.k))
    return c, blocks.LatticeMapper(code.constellation)(c)


def test_a_code_that_was_too_loud_keeps_its_codewords_and_now_sends_an_energy_of_1():
    released, (pickled, link) = EXPECTED["loud"], unpickled("loud")
    codes = [BombeCode(**samples.LOUD), BombeCode.load(DATA / "code-loud.json"), pickled, link.code]
    assert len(set(codes)) == 1
    for code in codes:
        c, x = sent(code)
        assert samples.listed(c, code.n) == released["codeword"]
        assert np.mean(abs(x) ** 2) == pytest.approx(1, abs=0.01)
        ratio = np.linalg.norm(released["symbols"]) / np.linalg.norm(samples.listed(x, 16))
        assert ratio**2 == pytest.approx(1.08, abs=0.01)
        assert code.fingerprint != released["fingerprint"]


def test_the_counts_of_a_code_that_was_too_loud_are_kept_apart_from_new_ones(tmp_path):
    copy = shutil.copy(DATA / "sweep-loud.csv", tmp_path)
    (old,) = sim.read_results(copy)
    arguments = {"errors": 20, "seed": 7, "progress": False}
    (fresh,) = sim.sweep([links.BombeLink(**samples.LOUD, backend="numpy")], [1], **arguments)
    sim.sweep([unpickled("loud")[1]], [1], out=copy, **arguments)
    assert set(sim.read_results(copy)) == {old, fresh}
