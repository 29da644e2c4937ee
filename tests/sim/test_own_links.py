"""Whatever Sionna's ``sim_ber`` runs, a sweep runs, with the same error rates."""

import warnings
from collections import Counter

import numpy as np
import pytest
from mock_links import counts, uncoded_bpsk

from sionna_bombe import sim
from sionna_bombe._runtime import installed_sionna
from sionna_bombe.links import BombeLink

FRAMEWORK = installed_sionna.framework()
on_sionna = pytest.mark.skipif(FRAMEWORK is None, reason="needs Sionna")


def sweep(link, ebno_db=0, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "(each batch entry|the link)")
        return sim.sweep(link, ebno_db, **{"progress": False, "threads": 1} | options)


def rates(link, *arguments, **options):
    (curve,) = sweep(link, *arguments, **options)
    return curve.k, curve.points[0].bler.value, curve.points[0].ber.value


def three_users(batch_size, ebno_db):
    """The first user always loses two bits of ten, and the others none."""
    b = np.zeros((batch_size, 3, 1, 10))
    b_hat = b.copy()
    b_hat[:, 0, :, :2] = 1
    return b, b_hat


def reshaped(change):
    return lambda batch_size, ebno_db: tuple(map(change, three_users(batch_size, ebno_db)))


SHAPES = {
    "several codewords an entry": three_users,
    "flattened": reshaped(lambda x: x.reshape(-1, 10)),
    "users first": reshaped(lambda x: x.swapaxes(0, 1)),
    "a batch of its own": lambda batch_size, ebno_db: three_users(7, ebno_db),
    "further outputs": lambda batch_size, ebno_db: (*three_users(batch_size, ebno_db), "llr"),
    "stacked": lambda batch_size, ebno_db: np.stack(three_users(batch_size, ebno_db)),
    "keywords only": lambda *, ebno_db, batch_size: three_users(batch_size, ebno_db),
    "other order": lambda ebno_db, batch_size: three_users(batch_size, ebno_db),
    "other names": lambda size, snr: three_users(size, snr),
    "wrapped": lambda **arguments: three_users(**arguments),
    "symbol indices": reshaped(lambda x: (5 + x).astype(int)),
}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("max_blocks", [10, 10**5])
def test_each_codeword_counts_and_no_user_is_favoured(name, max_blocks):
    found = rates(SHAPES[name], block="codeword", errors=3000, max_blocks=max_blocks)
    assert found == pytest.approx((10, 1 / 3, 2 / 30))


def test_an_entry_of_several_codewords_is_one_block_only_with_a_word():
    assert rates(three_users, block="entry") == pytest.approx((30, 1, 2 / 30))
    with pytest.warns(UserWarning, match='3 codewords.*block="codeword"') as caught:
        unsaid = sim.sweep(three_users, 0, progress=False)
    assert caught[0].filename == __file__
    assert counts(unsaid) == counts(sweep(three_users, block="entry"))
    assert counts(sweep(uncoded_bpsk)) == counts(sweep(uncoded_bpsk, block="codeword"))
    with pytest.raises(ValueError, match="no batch entries"):
        sweep(SHAPES["flattened"], block="entry")


@pytest.mark.parametrize("name", ["several codewords an entry", "flattened"])
def test_the_codewords_of_an_entry_are_not_taken_for_independent(name):
    assert sweep(SHAPES[name], block="codeword")[0].settings == {"blocks_per_draw": "3"}


def test_a_vector_of_bits_is_one_block():
    def link(batch_size, ebno_db):
        return np.zeros(batch_size), np.arange(batch_size) < 5

    assert rates(link, batch_size=50) == (50, 1, 0.1)


def test_llrs_count_by_their_sign_if_they_are_declared():
    def link(batch_size, ebno_db):
        return np.ones((batch_size, 4)), np.tile([3.5, 0.0, -0.1, 1e-30], (batch_size, 1))

    assert rates(link, soft_estimates=True) == (4, 1, 0.5)
    with pytest.raises(ValueError, match="soft_estimates=True"):
        sweep(link)
    with pytest.raises(ValueError, match="sent bits first"):
        sweep(lambda *arguments: link(*arguments)[::-1], soft_estimates=True)
    with pytest.raises(ValueError, match="sent bits first"):
        sweep(lambda size, _: (-np.ones((size, 4)), np.zeros((size, 4))))
    with pytest.raises(UserWarning, match="NaN"):
        sweep(
            lambda size, _: (np.zeros((size, 4)), np.full((size, 4), np.nan)), soft_estimates=True
        )


def test_a_link_may_keep_its_first_batch_size_and_know_only_the_grid():
    sizes = []

    def link(batch_size, ebno_db):
        sizes.append(batch_size)
        assert batch_size == sizes[0] and ebno_db in (3, 4)
        return three_users(batch_size, ebno_db)

    assert rates(link, [3, 4], block="entry", batch_size=100, max_blocks=30) == (30, 1, 2 / 30)


def test_a_links_own_error_is_the_one_that_is_raised():
    with pytest.raises(ZeroDivisionError):
        sweep(lambda size, snr: size // 0)


def test_attributes_that_mean_something_else_are_passed_over():
    class Link:
        n, num_symbols, k = None, [14, 76], "all"

        def __init__(self, settings):
            self.settings = settings

        def __call__(self, batch_size, ebno_db):
            return three_users(batch_size, ebno_db)

    (curve,) = sweep(Link("fast"), block="entry")
    assert (curve.n, curve.num_symbols, curve.settings) == (0, 0, {})
    with pytest.warns(UserWarning, match=r"speeds=\[3, 30\] .* is left out"):
        (curve,) = sweep(Link({"speeds": [3, 30], "ues": 3}), block="entry")
    assert curve.settings == {"ues": "3"}
    Link.k, Link.num_symbols = 10, 5
    with pytest.raises(UserWarning, match="k=10, but a block here has 30 bits"):
        sweep(Link({}), block="entry")


def test_a_subclass_that_changes_the_call_is_swept_by_its_call(tmp_path):
    class Attenuated(BombeLink):
        def __call__(self, batch_size, ebno_db):
            return super().__call__(batch_size, ebno_db - 30)

    link = Attenuated(30, 64, backend="numpy")
    assert rates(link, 20, max_blocks=50, out=tmp_path / "r.csv")[1] == 1


def uncoded(batch_size, ebno_db):
    """Two streams of QPSK, as LLRs. Only tensors have a dtype."""
    from flavours import sionna

    def block(module, name, *arguments):
        return getattr(sionna(module), name)(*arguments)

    assert ebno_db.dtype is not None
    no = sionna("utils").ebnodb2no(ebno_db, 2, 1)
    b = block("utils" if installed_sionna.generation() == 0 else "mapping", "BinarySource")
    b = b([batch_size, 2, 8])
    y = installed_sionna.positional(block("channel", "AWGN"))(
        block("mapping", "Mapper", "qam", 2)(b), no
    )
    return b, installed_sionna.positional(block("mapping", "Demapper", "app", "qam", 2))(y, no)


@on_sionna
@pytest.mark.framework
def test_the_rates_are_those_of_sim_ber():
    from flavours import sionna

    sionna("config").config.seed = 1
    options = {"batch_size": 4000, "soft_estimates": True}
    ber, bler = sionna("utils").sim_ber(uncoded, [2.0], max_mc_iter=2, verbose=False, **options)
    found = rates(uncoded, 2, block="codeword", errors=4000, **options)
    assert found == pytest.approx((8, float(bler[0]), float(ber[0])), rel=0.06)


@pytest.mark.framework
@pytest.mark.skipif(FRAMEWORK != "tf", reason="needs TensorFlow")
def test_a_keras_model_is_traced_once_and_xla_sees_one_batch_size():
    import tensorflow as tf

    traces, sizes = [], Counter()

    class Model(tf.keras.Model):
        @tf.function(jit_compile=True)
        def call(self, batch_size, ebno_db):
            traces.append(batch_size)
            return tf.zeros([batch_size, 8]), tf.ones([batch_size, 8]) * tf.sign(ebno_db)

    class Spied(Model):
        def __call__(self, **arguments):
            sizes[int(arguments["batch_size"])] += 1
            return super().__call__(**arguments)

    points = sweep(Spied(), tf.range(3.0), max_blocks=5000)[0].points
    assert [point.bler.value for point in points] == [0, 1, 1]
    assert len(traces) == len(sizes) == 1

    model = Model()
    sweep(lambda batch_size, ebno_db: model.call(batch_size, ebno_db), [0, 1, 2], max_blocks=100)
    assert len(traces) == 3  # once more on numbers, and once on tensors


@pytest.mark.framework
@pytest.mark.skipif(FRAMEWORK != "torch", reason="needs torch")
def test_a_torch_module_is_compiled_once_and_runs_without_gradients():
    import torch

    graphs = []

    class Model(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.gain = torch.nn.Parameter(torch.ones(8))

        def forward(self, size, snr):
            assert not torch.is_grad_enabled()
            return torch.zeros(size, 8), (torch.ones(size, 8) * self.gain * snr).bfloat16()

    link = torch.compile(Model(), backend=lambda graph, _: graphs.append(graph) or graph)
    results = sweep(link, torch.arange(3.0), max_blocks=5000, soft_estimates=True, threads=2)
    assert [point.bler.value for point in results[0].points] == [0, 1, 1]
    assert len(graphs) == 1
