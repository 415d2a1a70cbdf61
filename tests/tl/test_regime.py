import anndata
import numpy as np
import pytest

import affychem as ac
from affychem.errors import InputError
from affychem.estimation.spikes.verdict import judge


def verdict(adata, **options):
    return ac.get.regime(ac.tl.regime(adata, copy=True, **options))


def fitted_spikes(n_probesets, models=ac.physics.MODELS, **simulation):
    spikes = ac.datasets.simulate_spikes(n_probesets, **simulation)
    ac.tl.fit_isotherms(spikes, models=models, intervals=False)
    return spikes


@pytest.mark.parametrize(("model", "least"), [("none", 0.93), ("local", 0.95), ("global", 0.95)])
def test_verdicts_on_simulated_spike_series(model, least):
    fits = ac.get.fits(fitted_spikes(100, model=model))
    deviance = {name: rows["deviance"].to_numpy() for name, rows in fits.groupby("model")}
    residual_df, one_transcript = 3 * 14 * 2 - 7, np.zeros(11)
    found = [
        judge({name: d[pairs] for name, d in deviance.items()}, residual_df, one_transcript).regime
        for pairs in np.arange(1100).reshape(100, 11)
    ]
    assert found.count(model) >= least * len(found)


@pytest.mark.parametrize(
    ("model", "sharing", "n", "least"),
    [
        ("none", "pair", 30, 0.93),
        ("local", "pair", 10, 0.95),
        ("global", "pair", 5, 0.95),
        ("global", "all", 5, 0.95),
    ],
)
def test_verdicts_on_simulated_length_series(model, sharing, n, least):
    found = [
        verdict(ac.datasets.simulate_length_series(model=model, sharing=sharing, seed=seed))
        for seed in range(n)
    ]
    assert [each.verdict for each in found].count(model) >= least * n
    assert ("all lengths" in found[0].reason) == (sharing == "all")


def test_the_u133_spikes_prefer_global_to_local(data):
    spikes = ac.datasets.latin_square("u133")
    ac.tl.fit_isotherms(spikes, intervals=False)
    found = verdict(spikes)
    assert (found.verdict, found.design) == ("global", "spikes")
    assert "fewer than" not in found.reason
    summed = ac.get.fits(spikes).groupby("model")["deviance"].sum()
    assert found.evidence["deviance"].to_dict() == pytest.approx(summed.to_dict())
    assert found.evidence.loc["global", "n_best"] > 5 * found.evidence.loc["local", "n_best"]


def test_one_fitted_kind_cannot_be_named():
    found = verdict(fitted_spikes(2, models=("none", "local"), model="global"))
    assert found.verdict == "undecided"
    assert "only one kind was fitted" in found.reason


def test_too_few_points_decide_nothing():
    found = verdict(fitted_spikes(1, replicates=1, concentrations=(1, 10)))
    assert found.verdict == "undecided"
    assert "enough points" in found.reason


@pytest.mark.parametrize("model", ac.physics.MODELS)
def test_exact_data(model):
    assert verdict(ac.datasets.simulate_length_series(model=model, noise=0)).verdict == model


def test_a_verdict_survives_saving_and_goes_with_its_fits(tmp_path):
    spikes = fitted_spikes(1)
    assert ac.tl.regime(spikes) is None
    spikes.write_h5ad(tmp_path / "fit.h5ad")
    saved, found = map(ac.get.regime, (anndata.read_h5ad(tmp_path / "fit.h5ad"), spikes))
    assert str(saved) == str(found)
    assert str(found).startswith("Depletion: global.")
    assert "fewer than 5 transcripts" in found.reason
    ac.tl.fit_isotherms(spikes, p=100)
    with pytest.raises(InputError, match="no verdict yet"):
        ac.get.regime(spikes)
    with pytest.raises(InputError, match="p must not be fixed"):
        ac.tl.regime(spikes)


def test_what_cannot_be_judged_is_refused():
    spikes = ac.datasets.simulate_spikes(1)
    with pytest.raises(InputError, match="nothing to judge yet"):
        ac.tl.regime(spikes)
    with pytest.raises(InputError, match="Unknown design 'array'"):
        ac.tl.regime(spikes, design="array")


def hooked(model, Kp, n_arrays=1):
    """Arrays whose K and α rise with the depletion, so that their hooks keep length and height."""
    K, s = 0.002 * (1 + Kp), 10**0.85
    alpha = np.log10(s * (1 + Kp) - Kp if model == "local" else s)
    arrays = ac.datasets.simulate_arrays(n_arrays, 4000, model=model, K=K, p=Kp / K, alpha=alpha)
    return ac.tl.fit_hook(arrays, copy=True)


def test_local_depletion_shows_in_a_hook():
    found = verdict(hooked("local", 10), n_simulations=49)
    assert (found.verdict, found.design) == ("local", "hooks")
    local = found.evidence.loc["local"]
    assert local["asymmetry"] == pytest.approx(local["simulated_mean"], abs=0.1)


def test_global_depletion_leaves_a_hook_symmetric():
    arrays = hooked("global", 10, n_arrays=3)
    found = verdict(arrays, n_simulations=49)
    assert found.verdict == "undecided"
    assert "median of 3 arrays, is too symmetric for local" in found.reason
    assert abs(found.evidence["asymmetry"]).max() < 0.1
    assert "to tell." in verdict(arrays, Kp=0.01, n_simulations=49).reason
    for options, message in (({"Kp": 0}, "positive"), ({"n_simulations": 10}, "49 or more")):
        with pytest.raises(InputError, match=message):
            ac.tl.regime(arrays, **options)


def test_arrays_without_a_hook_are_refused():
    arrays = ac.datasets.simulate_arrays(1, 50)
    with pytest.raises(InputError, match="no fitted hook"):
        ac.tl.regime(arrays, design="hooks")
    with pytest.warns(ac.AffychemWarning):
        ac.tl.fit_hook(arrays)
    with pytest.raises(InputError, match="No array has a hook that climbs"):
        ac.tl.regime(arrays)
