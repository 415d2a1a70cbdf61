import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import affychem as ac
from affychem.errors import InputError


@pytest.fixture
def ax():
    return Figure().subplots()


def labelled(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


def test_affinity_isotherms_level_off_at_x_over_p(ax):
    assert ac.pl.affinity_isotherms(0.25, model="local", X_N=0, ax=ax) is ax
    assert_allclose([line.get_ydata()[-1] for line in ax.lines], 0.25, rtol=1e-3)
    assert [line.get_linestyle() for line in ax.lines] == ["-", "--"]


def test_affinity_hooks_mark_their_ends(ax):
    ac.pl.affinity_hooks([0.1, 5], model="local", X_N=0, ax=ax)
    ends = [line.get_xydata()[0] for line in ax.lines if line.get_marker() == "+"]
    assert_allclose(ends, [[-1, 0], [0, 0]], atol=1e-12)


def test_concentration_hooks_end_at_the_washing_factors(ax):
    ac.pl.concentration_hooks(200, w_S=(0.8, 0.2), ax=ax)
    assert_allclose(labelled(ax, "200").get_xydata()[-1], np.log10([0.4, 4]), rtol=1e-5)


def test_inflections_are_marked_only_where_they_exist(ax):
    ac.pl.scaled_isotherms([0.1, 3], ax=ax)
    assert_allclose(labelled(ax, "inflection").get_xydata(), [[4.5, 1 / 6]])
    local = ac.pl.scaled_isotherms([0.1, 3], model="local", ax=Figure().subplots())
    assert len(local.lines) == 4


def test_effective_concentration_starts_at_the_underestimate(ax):
    ac.pl.effective_concentration(10, s=5, ax=ax)
    true, effective = labelled(ax, "10").get_xydata()[0]
    assert effective / true == pytest.approx(1 / 13, rel=0.01)


@pytest.mark.parametrize("plot", [ac.pl.affinity_hooks, ac.pl.scaled_isotherms])
def test_bad_numbers_are_refused(ax, plot):
    with pytest.raises(InputError, match="not negative"):
        plot([-1], ax=ax)
    with pytest.raises(InputError, match="one or more numbers"):
        plot("local", ax=ax)
    with pytest.raises(InputError, match="must be positive"):
        plot(s=0, ax=ax)


@pytest.mark.parametrize(("model", "sharing"), [("local", "pair"), ("global", "all")])
def test_length_series_draws_the_best_fit_through_exact_data(ax, model, sharing):
    series = ac.datasets.simulate_length_series(model=model, sharing=sharing, noise=0)
    ac.tl.fit_length_series(series, sharing=sharing)
    ac.pl.length_series(series, ax=ax)
    assert ax.get_title() == f"{model.title()} depletion (simulated)"
    drawn = [line for line in ax.lines if len(line.get_xdata())]
    assert len(drawn) == 7 * 2 * 2
    for points, curve in zip(drawn[::2], drawn[1::2], strict=True):
        assert_allclose(np.interp(points.get_xdata(), *curve.get_data()), points.get_ydata(), 1e-3)
    hooks = ac.pl.length_hooks(series, ax=Figure().subplots())
    critical = {"local": "2.26", "global": "54.2"}[model]
    assert hooks.lines[-1].get_label() == f"{critical}, critical"


def test_an_unfitted_series_shows_its_points(ax):
    ac.pl.length_hooks(ac.datasets.simulate_length_series(), ax=ax)
    assert ax.get_title() == "Length series (simulated)"
    assert [len(line.get_xdata()) for line in ax.lines] == [12] * 7
