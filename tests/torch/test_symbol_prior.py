"""A code's prior beside torch tensors."""

import pickle

import numpy as np
import pytest
from sample_codes import sample_code

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.framework


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_the_prior_adds_to_logits_that_need_a_gradient(dtype):
    prior = sample_code(40, 64).symbol_prior
    llr = torch.ones(3, *prior.shape, dtype=dtype, requires_grad=True)
    results = [llr + prior, prior + llr, llr - prior, torch.add(llr, other=prior[0])]
    for found, added in zip(results, [prior, prior, -prior, prior[0]], strict=True):
        assert found.dtype == dtype
        assert np.allclose(found.detach().numpy(), 1 + added)
    sum(results).sum().backward()
    assert (llr.grad == 4).all()


def test_the_prior_stays_an_array_for_numpy_and_pickle():
    prior = sample_code(40, 64).symbol_prior
    assert type(np.exp(prior)) is type(pickle.loads(pickle.dumps(prior))) is np.ndarray
    assert isinstance(prior.max(), float) and torch.tensor(prior).dtype == torch.float64
