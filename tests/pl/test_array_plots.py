import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from matplotlib.figure import Figure

import affychem as ac
from affychem.errors import InputError
from affychem.pl.charts.chart import array_lines

NAMES = ["_first", r"cost $\bad$", "third", "blank"]


@pytest.fixture(scope="module")
def raw():
    adata = ac.datasets.simulate_arrays(4, 2500)
    adata.obs_names = NAMES
    adata.X[3], adata.layers["mm"][3] = np.random.default_rng(0).gamma(100, 0.5, (2, adata.n_vars))
    return adata


@pytest.fixture(scope="module")
def arrays(raw):
    with pytest.warns(ac.AffychemWarning):
        return ac.tl.calibrate(raw, K=0.002, p=200, pair_layers=False, copy=True)


@pytest.fixture
def ax():
    return Figure().subplots()


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


@pytest.mark.parametrize(
    ("plot", "options"),
    [
        ("hook", {}),
        ("hook", {"array": 1}),
        ("profiles", {"array": 1}),
        ("array_image", {"array": 1}),
        ("controls", {"highlight": NAMES[1]}),
    ],
)
def test_plots_render_with_labels_and_say_simulated(arrays, ax, plot, options):
    assert getattr(ac.pl, plot)(arrays, ax=ax, **options) is ax
    ax.figure.draw_without_rendering()
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert "simulated" in ax.get_title()


def test_the_raw_hook_follows_the_probesets_means(arrays, ax):
    drawn = lines(ac.pl.hook(arrays, "third", ax=ax))
    background = arrays.obs.true_optical_background["third"]
    pm, mm = (np.log10(np.fmax(m[2] - background, 1)) for m in (arrays.X, arrays.layers["mm"]))
    sigma, delta = (values.reshape(-1, 11).mean(axis=1) for values in ((pm + mm) / 2, pm - mm))
    bright = sigma > 2.3
    assert np.median(abs(np.interp(sigma, *drawn["raw"].T) - delta)[bright]) < 0.06
    assert drawn["break"][:, 0] == pytest.approx([arrays.obs.break_sigma["third"]] * 2)
    assert (
        np.median(
            abs(np.interp(drawn["fitted"][:, 0], *drawn["corrected"].T) - drawn["fitted"][:, 1])
        )
        < 0.03
    )


def test_several_hooks_are_named_whatever_their_names(arrays, ax):
    legend = ac.pl.hook(arrays, ax=ax).get_legend()
    assert [text.get_text() for text in legend.get_texts()][:3] == [
        "_first",
        r"cost \$\bad\$",
        "third",
    ]


def test_an_array_keeps_its_colour_where_another_has_no_line():
    points = dict.fromkeys("abc", np.eye(2))
    whole = array_lines(points, list("abc"), [])
    del points["a"]
    assert [line.colour for line in array_lines(points, list("abc"), [])] == [
        line.colour for line in whole[1:]
    ]


def test_a_crowd_is_grey_and_counted_once():
    points = {f"array {n}": np.full((2, 2), n) for n in range(50)}
    drawn = array_lines(points, list(points), [f"array {n}" for n in range(10, 18)])
    assert sorted(line.name for line in drawn) == sorted(points)
    labels = [line.label for line in drawn if line.label]
    assert labels[:3] == ["42 other arrays", "2 more highlighted arrays", "array 10"]
    assert len(labels) == 8


def test_profiles_show_that_simulated_c_binds_and_a_does_not(arrays, ax):
    drawn = lines(ac.pl.profiles(arrays, 0, ax=ax))
    assert drawn["C"][:, 0].tolist() == list(range(1, 26))
    assert (drawn["C"] - drawn["A"])[9:16, 1].mean() == pytest.approx(0.15, abs=0.04)


def test_controls_lie_near_their_simulated_concentrations(arrays, ax):
    drawn = lines(ac.pl.controls(arrays, ax=ax))
    assert "blank" not in drawn
    nominal, estimate = drawn["third"].T
    assert nominal.tolist() == [1.5, 5, 25, 100]
    assert abs(np.log2(estimate / nominal)[1:]).max() < 1


def test_an_image_puts_each_cell_in_its_place(raw, ax):
    adata = raw[:1].copy()
    adata.X[0, 5] = np.nan
    image = ac.pl.array_image(adata, pixels=1000, ax=ax).images[0].get_array()
    var = adata.var
    np.testing.assert_allclose(image.filled(np.nan)[var.y, var.x], np.log2(adata.X[0]), 1e-6)
    np.testing.assert_allclose(image[var.mm_y, var.mm_x], np.log2(adata.layers["mm"][0]), 1e-6)
    assert image.count() == 2 * adata.n_vars - 1


def test_a_relative_image_shows_the_blemish_and_not_the_probes(raw, ax):
    adata = raw[:3].copy()
    corner = ((adata.var.x < 60) & (adata.var.y < 30)).to_numpy()
    adata.X[0, corner] *= 2
    adata.layers["mm"][0, corner] *= 2
    image = ac.pl.array_image(adata, 0, relative=True, pixels=41, ax=ax).images[0].get_array()
    assert image[:5, :10].mean() == pytest.approx(1, abs=0.1)
    assert abs(image[10:]).max() < 0.25


def test_a_residual_image_is_laid_out_row_by_row(raw, ax):
    adata = raw[:1].copy()
    with pytest.raises(InputError, match="no residual image"):
        ac.pl.array_image(adata, residuals=True, ax=ax)
    adata.obsm["residual_image"] = np.array([[0, 1, 2, np.nan]])
    image = ac.pl.array_image(adata, residuals=True, ax=ax).images[0].get_array()
    assert image.tolist() == [[0, 1], [2, None]]


def test_accuracy_draws_the_spikes_and_their_line(ax):
    known = pd.Series([0, 1, 4, 16, 64.0], index=list("abcde"))
    estimates = pd.DataFrame([[0, 1, 2, 3, 4.0]], columns=known.index)
    ac.pl.accuracy(estimates, known, ax=ax)
    assert ax.collections[-1].get_offsets().tolist() == [[1, 2], [4, 4], [16, 8], [64, 16]]
    assert "slope 0.50, R² 1.00" in lines(ax)


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        ("hook", {"array": "thrid"}, "Did you mean 'third'"),
        ("hook", {"highlight": ["thrid"]}, "Did you mean 'third'"),
        ("hook", {"array": 4}, "no array at position 4"),
        ("profiles", {}, "There are 4 arrays"),
        ("profiles", {"array": "blank"}, "no non-specific profile"),
        ("profiles", {"array": 0, "binding": "other"}, "'nonspecific' or 'specific'"),
        ("array_image", {"array": 0, "pixels": 0}, "1 or more"),
    ],
)
def test_mistakes_are_explained(arrays, ax, plot, options, message):
    with pytest.raises(InputError, match=message):
        getattr(ac.pl, plot)(arrays, ax=ax, **options)


@pytest.mark.parametrize("plot", ["hook", "profiles", "controls"])
def test_arrays_must_be_calibrated_first(raw, ax, plot):
    with pytest.raises(InputError, match="calibrate"):
        getattr(ac.pl, plot)(raw[:1], ax=ax)


def test_an_image_needs_cells(ax):
    with pytest.raises(InputError, match="read_cel"):
        ac.pl.array_image(AnnData(np.ones((1, 3))), ax=ax)
