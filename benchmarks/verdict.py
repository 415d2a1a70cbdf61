"""How often the verdict on depletion is right, on simulated series and arrays."""

from collections import Counter

import numpy as np
from _measure import print_table

import affychem as ac

VERDICTS = ("none", "local", "global", "undecided")
TRUTH = np.array([31.7, 2.90e4, 0.500, 0.022, 1.02, 2.26])


def verdict(adata, **options):
    return ac.get.regime(ac.tl.regime(adata, copy=True, **options))


def row(design, truth, found):
    counts = Counter(each.verdict for each in found)
    return design, truth, len(found), *(f"{counts[name] / len(found):.1%}" for name in VERDICTS)


def length_rows():
    cases = [("none", "pair", 300), ("local", "pair", 100), ("global", "pair", 50)]
    for model, sharing, n in [*cases, ("global", "all", 50)]:
        found = [
            verdict(ac.datasets.simulate_length_series(model=model, sharing=sharing, seed=seed))
            for seed in range(n)
        ]
        yield row("Length series", model + ", all lengths share" * (sharing == "all"), found)


def spike_rows(design, n_pairs, n):
    for model in ac.physics.MODELS:
        spikes = ac.datasets.simulate_spikes(n, n_pairs=n_pairs, model=model, seed=1)
        ac.tl.fit_isotherms(spikes, intervals=False, progress=False)
        starts = range(0, spikes.n_vars, n_pairs)
        yield row(design, model, [verdict(spikes[:, i : i + n_pairs]) for i in starts])


def uneven_rows(n=40):
    """Arrays that differ in brightness give all pairs of a transcript the same errors."""
    for design, n_transcripts in (("One transcript", 1), ("14 transcripts", 14)):
        found = []
        for seed in range(n):
            spikes = ac.datasets.simulate_spikes(
                n_transcripts, model="none", brightness=0.1, seed=seed
            )
            ac.tl.fit_isotherms(spikes, intervals=False, progress=False)
            found.append(verdict(spikes))
        yield row(f"{design}, uneven arrays", "none", found)


def array_rows(n=10):
    for model, Kp in (("none", 0), ("global", 10), ("local", 1), ("local", 10)):
        # K and α rise with the depletion, so that the hooks keep their length and height.
        K, s = 0.002 * (1 + Kp), 10**0.85
        alpha = np.log10(s * (1 + Kp) - Kp if model == "local" else s)
        found = []
        for seed in range(n):
            array = ac.datasets.simulate_arrays(
                1, model=model, K=K, p=Kp / K, alpha=alpha, seed=seed
            )
            ac.tl.fit_hook(array, progress=False)
            found.append(verdict(array, n_simulations=49, seed=seed))
        ruled_out = sum("too symmetric" in each.reason for each in found) / n
        yield *row("Whole array", model + f", Kp = {Kp}" * bool(Kp), found), f"{ruled_out:.0%}"


def print_recovery(n=300):
    fits = []
    for seed in range(n):
        series = ac.datasets.simulate_length_series(seed=seed)
        ac.tl.fit_length_series(series, models="local")
        fits.append(ac.get.length_fits(series, "local"))
    estimate, lower, upper = np.array([fit[["estimate", "lower", "upper"]] for fit in fits]).T
    covered = ((lower.T < TRUTH) & (upper.T > TRUTH)).mean(axis=0)
    worst = abs(estimate.T / TRUTH - 1).max(axis=0)
    rows = {"Inside its 95% interval": covered, "Largest error": worst}
    print_table(
        (f"{n} simulated series", *fits[0].index),
        [(name, *(f"{value:.1%}" for value in values)) for name, values in rows.items()],
    )


if __name__ == "__main__":
    print_recovery()
    header = ("Simulated data", "Truth", "Runs", *VERDICTS)
    spikes = [*spike_rows("One transcript", 11, 200), *spike_rows("One pair", 1, 100)]
    print_table(header, [*length_rows(), *spikes, *uneven_rows()])
    print_table((*header, "Kp = 10 ruled out"), array_rows())
