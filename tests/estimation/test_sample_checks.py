import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

from affychem.estimation.samples.boxes import QUANTILES, boxes, typical
from affychem.estimation.samples.degradation import find_ends, follows_the_chip, probes_by_position
from affychem.estimation.samples.labels import find_misplaced
from affychem.estimation.samples.similarity import (
    cluster,
    correlations,
    most_variable,
    principal_components,
)

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.integers(2, 25))
def test_the_tree_is_scipys(seed, count):
    distances = pdist(np.random.default_rng(seed).normal(size=(count, 4)))
    tree, expected = cluster(squareform(distances)), hierarchy.average(distances)
    assert tree.joins[:, 1, 1] == pytest.approx(expected[:, 2])
    # In a tree's order, two arrays join at the highest join between any neighbours among them.
    heights = squareform(hierarchy.cophenet(expected))[np.ix_(tree.order, tree.order)]
    assert heights[0, 1:] == pytest.approx(np.maximum.accumulate(np.diagonal(heights, 1)))


@given(seeds)
def test_components_and_correlations_are_numpys(seed):
    values = np.random.default_rng(seed).normal(3, 2, (6, 40))
    scores, shares = principal_components(values)
    left, singular, _ = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    assert abs(scores) == pytest.approx(abs(left * singular), abs=1e-5)
    assert shares == pytest.approx(singular**2 / (singular**2).sum())
    assert correlations(values) == pytest.approx(np.corrcoef(values))


def test_dim_noise_is_not_taken_for_variation():
    rng = np.random.default_rng(0)
    values = rng.normal([-5] * 60 + [5] * 30, [2] * 60 + [0.1] * 30, (8, 90))
    values[:4, [70, 80]] += 1
    assert most_variable(values, 2).tolist() == [70, 80]


@given(seeds, st.integers(1, 9))
def test_medians_and_boxes_are_numpys(seed, count):
    values = np.random.default_rng(seed).normal(size=(count, 102))
    assert typical(values) == pytest.approx(np.median(values, axis=0))
    values[:, 7] = np.nan
    assert boxes(values) == pytest.approx(np.nanquantile(values, QUANTILES, axis=1).T)


@pytest.mark.parametrize(
    ("actin", "gapdh"),
    [
        ("AFFX-HSAC07/X00351_{}_at", "AFFX-HUMGAPDH/M33197_{}_at"),
        ("AFFX-b-ActinMur/M12481_{}_at", "AFFX-GapdhMur/M32599_{}_at"),
        ("AFFX-r2-At-Actin-{}_s_at", "AFFX-Athal-GAPDH_{}_s_at"),
        ("AFFX_Rat_beta-actin_{}_at", "AFFX_Rat_GAPDH_{}_at"),
    ],
)
def test_the_ends_of_housekeeping_genes_are_found(actin, gapdh):
    others = ["AFFX-BioB-3_at", "AFFX-BioB-5_at", "AFFX-HSAC07/X00351_3_st"]
    names = [name.format(end) for name in (actin, gapdh) for end in "5M3"] + others
    assert find_ends(names) == {"actin": (2, 0), "GAPDH": (5, 3)}
    assert list(find_ends(names[1:])) == ["GAPDH"]


def test_probes_are_put_in_order_whatever_the_order_of_the_columns():
    probesets, numbers = np.divmod(np.random.default_rng(0).permutation(30 * 4 + 2), 4)
    probes = probes_by_position(probesets, numbers)
    assert (numbers[probes] == [0, 1, 2, 3]).all()
    assert (np.arange(30) == probesets[probes].T).all()


def test_probes_that_were_sorted_by_cell_are_noticed_and_those_in_one_row_are_not():
    x, y = np.random.default_rng(0).integers(0, 700, (2, 50, 11))
    assert not follows_the_chip(x, y)
    assert follows_the_chip(x, np.sort(y))
    assert not follows_the_chip(np.sort(x), y[:, [0] * 11])


def study(seed, *effects):
    """Simulate unequal noise, five unrecorded influences, and each grouping at its strength."""
    rng, count = np.random.default_rng(seed), len(effects[0][0])
    values = rng.normal(size=(count, 300)) * rng.lognormal(0, 0.2, (count, 1))
    values += rng.normal(size=(count, 5)) / np.arange(1, 6) @ rng.normal(size=(5, 300))
    for groups, strength in effects:
        values += strength * rng.normal(size=(groups.max() + 1, 300))[groups]
    return values


def named(values, **groupings):
    return {key: dict(found) for key, found in find_misplaced(values, groupings).items() if found}


def swapped(groups, *rows):
    groups = groups.copy()
    groups[list(rows)] = groups[list(rows[::-1])]
    return groups


@pytest.mark.parametrize(("count", "n_groups"), [(6, 2), (12, 4), (60, 3)])
def test_two_swapped_labels_are_both_named(count, n_groups):
    groups = np.arange(count) % n_groups
    for seed in range(10):
        values = study(seed, (groups, 6))
        assert named(values, tissue=swapped(groups, 0, 1)) == {"tissue": {0: [0], 1: [1]}}


@pytest.mark.parametrize("count", [6, 12, 40])
def test_true_labels_are_seldom_blamed_however_weak_their_effect(count):
    groups, pairs = np.arange(count) % 2, np.arange(count) // 2
    alarms = [
        bool(named(study(seed, (groups, seed % 4 / 2), (pairs, 2 * paired)), **groupings))
        for paired, groupings in enumerate([{"a": groups}, {"a": groups, "b": pairs}])
        for seed in range(100)
    ]
    assert np.mean(alarms) <= 0.02


def test_a_swap_is_found_beneath_a_stronger_effect():
    dose, tissue = np.arange(16) % 2, np.arange(16) // 8
    values = study(0, (dose, 3), (tissue, 12))
    assert named(values, dose=swapped(dose, 0, 1), tissue=tissue) == {"dose": {0: [0], 1: [1]}}


def test_patients_nested_in_a_disease_do_not_hide_its_swap():
    disease, patient = np.arange(60) // 30, np.arange(60) // 2
    values = study(0, (disease, 6), (patient, 1))
    found = named(values, patient=patient, disease=swapped(disease, 0, 59))
    assert found == {"disease": {0: [0], 59: [1]}}


def test_what_another_column_explains_is_no_wrong_label():
    tissue = np.arange(8) // 4
    values, sex = study(0, (tissue, 6)), swapped(tissue, 0, 7)
    assert named(values, sex=sex)
    assert not named(values, sex=sex, tissue=tissue)


def test_groups_that_cannot_be_told_apart_are_both_offered():
    groups = np.arange(15) // 5
    values = study(0, (groups // 2, 6))
    found = named(values, tissue=swapped(groups, 0, 14))["tissue"]
    assert {row: sorted(near) for row, near in found.items()} == {0: [0, 1], 14: [2]}


def test_unlabelled_arrays_lone_arrays_and_constant_values_are_passed_over():
    groups = np.array([0, 0, 0, 1, 1, 1, 0, 1])
    values = study(0, (groups, 6))
    assert not named(values, a=np.array([0, 0, 0, 1, 1, 1, -1, 2]), b=np.full(8, -1))
    assert not named(np.ones((8, 5)), a=groups)
