import numpy as np

from epiblend_pooled.examples import subsampled


def test_subsampling_keeps_the_total_weight():
    weights = np.tile([0, 0.1, 3], 10_000)
    kept = subsampled(weights, 1).reshape(-1, 3)
    np.testing.assert_allclose(kept.mean(axis=0), [0, 0.1, 3], rtol=0.1)
    assert np.count_nonzero(kept[:, 1]) < 1200
