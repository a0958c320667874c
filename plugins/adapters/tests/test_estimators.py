import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline

from epiblend import InputError
from epiblend_adapters.estimators import built, seeded_copy


def catalogue():
    return {"MLPRegressor": MLPRegressor}


@pytest.mark.parametrize("name", ["MLPRegressor", "sklearn.neural_network.MLPRegressor"])
def test_a_name_with_plain_parameters(name):
    made = built(f" {name}(hidden_layer_sizes=(4, 2), solver='sgd', alpha=-1e-3)", catalogue)
    assert (made.hidden_layer_sizes, made.solver, made.alpha) == ((4, 2), "sgd", -0.001)
    assert type(built(name, catalogue)) is MLPRegressor


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("MLPRegresor", "Did you mean 'MLPRegressor'"),
        ("MLPRegressor(size=3)", "cannot be built"),
        ("MLPRegressor(alpha=open('MARK', 'w'))", "plain parameters"),
        ("open('MARK', 'w').close()", "plain parameters"),
        ("MLPRegressor(3)", "plain parameters"),
        ("MLPRegressor(**{})", "plain parameters"),
        ("MLPRegressor(", "plain parameters"),
        ("", "plain parameters"),
        ("io.FileIO(file='MARK', mode='w')", "not an estimator's class"),
        ("numpy.memmap(filename='MARK', mode='w+', shape=1)", "not an estimator's class"),
        ("not_there.Model", "cannot be imported"),
    ],
)
def test_other_text_is_refused_and_never_run(tmp_path, monkeypatch, text, says):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=says):
        built(text, catalogue)
    assert not list(tmp_path.iterdir())


def test_only_missing_seeds_are_set_and_the_global_generator_is_put_back():
    def seeds(estimator, seed):
        with seeded_copy(make_pipeline(estimator), np.random.default_rng(seed)) as copy:
            return copy[0].random_state, np.random.random()  # noqa: NPY002

    before = np.random.get_state()[1].tolist()  # noqa: NPY002
    first, again, other = (seeds(ExtraTreesRegressor(), seed) for seed in (1, 1, 2))
    assert first == again
    assert not set(first) & set(other)
    assert seeds(ExtraTreesRegressor(random_state=7), 1)[0] == 7
    assert np.random.get_state()[1].tolist() == before  # noqa: NPY002
