import numpy as np
import pytest
from numpy.testing import assert_allclose

from affychem import physics
from affychem.errors import InputError

K = [5e-3, 5e-4]
WASHING = {"w_S": [0.5, 0.2], "w_N": 0.1}
X = np.append(0, np.geomspace(1e-5, 1e9, 8000))


def distance_from_langmuir(model, p):
    plain = physics.concentration_hook(X, K, **WASHING)
    hook = physics.concentration_hook(X, K, p, model=model, **WASHING)
    return np.abs(hook.delta - np.interp(hook.sigma, plain.sigma, plain.delta)).max()


def test_the_global_hook_does_not_change_with_p_and_the_local_one_does():
    assert max(distance_from_langmuir("global", p) for p in (20, 200, 2000)) < 1e-6
    local = [distance_from_langmuir("local", p) for p in (20, 200, 2000)]
    assert 0.02 < local[0] < local[1] < local[2]


def test_global_depletion_moves_points_to_the_left():
    moved = physics.concentration_hook(X[1:6000], K, 200).sigma
    assert (moved < physics.concentration_hook(X[1:6000], K).sigma).all()


@pytest.mark.parametrize("model", physics.MODELS)
def test_concentration_hook_reaches_its_ends(model):
    hook = physics.concentration_hook([0, 1e15], K, 200, model=model, a=30, b=1e4, **WASHING)
    assert_allclose(hook.start, [np.log10(30 + 1 / 1.001), 0], atol=1e-12)
    assert_allclose(hook.end, [np.log10(5030 * 2030) / 2, np.log10(5030 / 2030)])
    assert_allclose(np.transpose([hook.sigma, hook.delta]), [hook.start, hook.end], atol=1e-9)


@pytest.mark.parametrize("model", physics.MODELS)
@pytest.mark.parametrize("X_N", [0.0, 0.3, [0.2, 0.05]])
def test_limit_of_strong_binding(model, X_N):
    x = np.array([0, 0.02, 1, 2, 3, 4, 50])
    strong = physics.coverage(x[:, None], [1e16, 1e15], 2.0, model=model, X_N=X_N)
    assert_allclose(physics.strong_binding_limit(x, 2.0, model=model, X_N=X_N), strong, atol=1e-7)


def test_local_limit_in_closed_form():
    limit = physics.strong_binding_limit(0.5, 2.0, model="local", X_N=0.1)
    assert_allclose(limit.total, 0.25 + 0.1 * 0.75 / 1.1)


@pytest.mark.parametrize(("model", "critical"), [("local", 3.0), ("global", 6.0)])
def test_affinity_hook_ends_short_below_the_critical_concentration(model, critical):
    assert physics.critical_concentration(3.0, model=model) == critical
    below = physics.affinity_hook([0, 1e14], 0.9 * critical, 3.0, model=model)
    assert_allclose([below.sigma, below.delta], np.transpose([below.start, below.end]), atol=1e-9)
    assert below.end[0] < -0.01
    assert (below.end[1] > 0.01) == (model == "global")
    assert_allclose(physics.affinity_hook(1, critical, 3.0, model=model).end, 0, atol=1e-12)


def test_bad_arguments():
    with pytest.raises(InputError, match="must be a pair"):
        physics.concentration_hook(X, 0.1)
    with pytest.raises(InputError, match="one x"):
        physics.affinity_hook(X, [1, 2])
    with pytest.raises(InputError, match="must be positive"):
        physics.strong_binding_limit(1, 1, s=0)
    with pytest.raises(InputError, match="one p"):
        physics.concentration_hook(X, K, [20, 200], model="local")
    for share in (50, [0.5, 0.2, 0.1]):
        with pytest.raises(InputError, match="w_S must be a share"):
            physics.concentration_hook(X, K, w_S=share)


def test_an_mm_that_binds_nothing_ends_at_its_blank():
    hook = physics.concentration_hook(1e15, [1, 0])
    assert_allclose(hook.end, [hook.sigma, hook.delta])
