import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from affychem import physics
from affychem.errors import InputError
from affychem.physics import Reactions

BENIGN = Reactions(
    K_PS=[0.02, 0.002], K_PN=[1e-9, 2e-9], K_SN=1e-8, K_SS=1e-8, K_NN=1e-6,
    K_Pfold=[1.0, 0.5], K_Sfold=2.0, K_Nfold=0.5,
)  # fmt: skip
SERIES = np.geomspace(0.1, 1000, 9)[:, None]


def random_system(seed, size):
    """Constants and totals over twelve decades, a tenth of them zero."""
    rng = np.random.default_rng(seed)

    def draw(features=1):
        return 10 ** rng.uniform(-6, 6, (size, features)) * (rng.random((size, features)) > 0.1)

    constants = {name: draw() for name in ("K_SN", "K_SS", "K_NN", "K_Sfold", "K_Nfold")}
    constants |= {name: draw(3) for name in ("K_PS", "K_PN", "K_Pfold")}
    return Reactions(**constants), draw(), draw(), draw()


@pytest.mark.parametrize("model", physics.MODELS)
def test_mass_is_conserved(model):
    reactions, x_S, x_N, p = random_system(1, 500)
    c = physics.equilibrium(reactions, x_S, x_N, p, model=model)
    on_surface = {
        "none": lambda bound: 0,
        "local": lambda bound: bound,
        "global": lambda bound: bound.sum(axis=-1, keepdims=True),
    }[model]
    for total, parts in [
        (x_S, c.S + c.S_folded + c.SN + c.SS + on_surface(c.PS)),
        (x_N, c.N + c.N_folded + c.SN + c.NN + on_surface(c.PN)),
        (p, c.P + c.P_folded + c.PS + c.PN),
    ]:
        assert_allclose(parts, np.broadcast_to(total, parts.shape), rtol=1e-10, atol=0)


def test_equilibrium_is_where_the_kinetics_come_to_rest():
    K = {"K_Sfold": 2, "K_Nfold": 0.5, "K_Pfold": 1, "K_SN": 0.3, "K_SS": 0.2, "K_NN": 0.1}
    K |= {"K_PS": 4, "K_PN": 0.7}

    def rates(_, y):
        S, N, P, Sf, Nf, Pf, SN, SS, NN, PS, PN = y
        forward = np.array([S, N, P, S * N, S * S, N * N, P * S, P * N]) * list(K.values())
        sf, nf, pf, sn, ss, nn, ps, pn = net = forward - [Sf, Nf, Pf, SN, SS, NN, PS, PN]
        return [-sf - sn - ss - ps, -nf - sn - nn - pn, -pf - ps - pn, *net]

    rest = solve_ivp(rates, (0, 200), [3, 10, 5, *[0] * 8], "LSODA", rtol=1e-10, atol=1e-12).y
    c = physics.equilibrium(Reactions(**K), 3, 10, 5, model="local")
    ours = [c.S, c.N, c.P, c.S_folded, c.N_folded, c.P_folded, c.SN, c.SS, c.NN, c.PS, c.PN]
    assert_allclose(ours, rest[:, -1], rtol=1e-7)


@pytest.mark.parametrize("model", physics.MODELS)
def test_full_meets_reduced_where_the_assumptions_hold(model):
    X_N, K_S = physics.effective_constants(BENIGN, 1e6)
    isotherm = physics.coverage(SERIES, K_S, 200, model=model, X_N=X_N)
    reduced = physics.equilibrium(BENIGN, SERIES, 1e6, 200, model=model, method="reduced")
    full = physics.equilibrium(BENIGN, SERIES, 1e6, 200, model=model)
    assert_allclose(reduced.coverage, isotherm, rtol=1e-12)
    assert_allclose(full.coverage, isotherm, rtol=1e-5)
    check = physics.check_assumptions(BENIGN, SERIES, 1e6, 200, model=model)
    assert check.hold.all()
    assert check.error.max() < 1e-5
    assert "NOT" not in str(check)


@pytest.mark.parametrize(
    ("broken", "constants", "x_N"),
    [
        ("self_pairing", {"K_SS": 1.0}, 1e6),
        ("cross_pairing", {"K_SN": 0.1, "K_PN": 1e-6}, 10.0),
        ("background_loss", {"K_PN": 0.05}, 10.0),
    ],
)
def test_full_leaves_reduced_where_one_assumption_fails(broken, constants, x_N):
    check = physics.check_assumptions(Reactions(K_PS=[0.02, 0.002], **constants), 100, x_N, 200)
    failed = [name for name in check._fields[:3] if getattr(check, name).max() > check.tolerance]
    assert failed == [broken]
    assert not check.hold.any()
    assert check.error.min() > 0.5
    assert str(check).count("NOT small") == 1


def test_effective_constants_by_hand():
    # [N] = 10 solves 2 [N] + 0.3 [N]² = 50.
    reactions = Reactions(K_PS=12, K_PN=0.4, K_SN=0.1, K_NN=0.3, K_Pfold=1, K_Sfold=2, K_Nfold=1)
    assert_allclose(physics.effective_constants(reactions, 50), [2.0, 1.5])
    short = physics.effective_constants(reactions, 50, approximate=True)
    assert_allclose(short, [0.2 * 50 / 17, 0.75])
    state = physics.equilibrium(reactions, 7, 50, 3, method="approximate")
    assert_allclose(state.coverage, physics.coverage(7, 0.75, 3, X_N=short.X_N))


@given(st.floats(0, 1), st.floats(0, 1), st.sampled_from(["local", "global"]))
def test_washing_agrees_with_the_intensity_equation(w_S, w_N, model):
    X_N, K_S = physics.effective_constants(BENIGN, 1e6)
    state = physics.equilibrium(BENIGN, SERIES, 1e6, 200, model=model, method="reduced")
    expected = physics.intensity(SERIES, K_S, 200, model=model, X_N=X_N, w_S=w_S, w_N=w_N)
    assert_allclose(state.washed(w_S, w_N), expected, rtol=1e-12, atol=1e-300)


def test_a_missing_total_gives_a_missing_answer():
    S = physics.equilibrium(BENIGN, [[1.0], [np.nan]], 1e6, 200).S
    assert np.isnan(S).tolist() == [[False, False], [True, True]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x_S": -1}, "x_S must be finite"),
        ({"x_S": [1, 2]}, "share one x_S"),
        ({"method": "exact"}, "Unknown method"),
        ({"model": "both"}, "Unknown model"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(InputError, match=message):
        physics.equilibrium(BENIGN, **{"x_S": 1, "x_N": 1, "p": 1} | change)


def test_unknown_totals_do_not_pass_for_met_assumptions():
    assert ": small" not in str(physics.check_assumptions(BENIGN, np.nan, 1e5, 200))
