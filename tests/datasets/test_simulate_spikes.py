import numpy as np

import affychem as ac


def test_the_seed_decides_the_data():
    first, again, other = (ac.datasets.simulate_spikes(2, seed=seed).X for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).all()


def test_noiseless_intensities_conserve_the_target():
    adata = ac.datasets.simulate_spikes(3, noise=0, p=150)
    truth = {name: column.to_numpy() for name, column in adata.var.items()}
    pm = (adata.X - truth["true_A_pm"]) / truth["true_B_pm"]
    mm = (adata.layers["mm"] - truth["true_A_mm"]) / truth["true_B_mm"]
    free = pm / (1 - pm) / truth["true_K_pm"]
    np.testing.assert_allclose(free + 150 * (pm + mm), adata.layers["concentration"], atol=1e-8)


def test_noise_has_the_coefficient_of_variation_asked_for():
    ratio = ac.datasets.simulate_spikes(noise=0.2).X / ac.datasets.simulate_spikes(noise=0).X
    np.testing.assert_allclose([ratio.mean(), ratio.std()], [1, 0.2], atol=0.01)
