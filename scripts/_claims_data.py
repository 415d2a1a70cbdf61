"""Claims about real arrays. Each is (the paper's words, our figure, it holds)."""

import numpy as np

import affychem as ac
from affychem.container.regime import judge_fits
from affychem.estimation.spikes.verdict import LEVEL
from affychem.report.paper_figures import PaperData

DATA = PaperData()
PAPER_P = 200.0
HIGH_K = 10 / 512
QUICK = {"intervals": False, "progress": False}


def share(chosen):
    return f"{chosen.sum()} of {len(chosen)} ({chosen.mean():.0%})"


def latin_squares():
    for claims in (fits, shapes, one_p, u95):
        yield from claims()


def fits():
    spikes = DATA.u133()
    plain, shared = (ac.get.fits(spikes, model) for model in ("none", "global"))
    yield (
        "Global depletion gives physical fits to 66% of the U133 pairs, and Langmuir's isotherm "
        "to 37.5%",
        f"{share(shared.physical)} and {share(plain.physical)}. In "
        f"{(shared.status == 'titrated').sum()} of the former, K has only a lower bound",
        (abs(shared.physical.mean() - 0.66) < 0.1, abs(plain.physical.mean() - 0.375) < 0.1),
    )
    verdict = judge_fits(spikes)
    yield (
        "The depletion is global, not local",
        f"Global fits {verdict.n_global_better} pairs better, and local {verdict.n_local_better}",
        verdict.regime == "global",
    )
    physical = shared[shared.physical]
    low, median, high = physical.p[physical.p > 0].quantile([0.25, 0.5, 0.75])
    yield (
        "The fitted p is either 0 or about 200 pM",
        f"It is 0 in {share(physical.p == 0)}. The rest have a median of {median:.0f} pM, and "
        f"quartiles of {low:.0f} and {high:.0f}",
        100 < low < high < 400,
    )
    strong = physical.K_pm > HIGH_K
    with_p, without_p = physical.p[strong] > 0, physical.p[~strong] == 0
    yield (
        "Pairs with K_pm above 0.0195 /pM mostly fit to p > 0, and the others mostly to p = 0",
        f"{share(with_p)}, and {share(without_p)}",
        (with_p.mean() > 0.5, without_p.mean() > 0.5),
    )
    significant = shared.p_value[shared.physical & plain.physical & (shared.p > 0)] < 0.05
    yield (
        "Depletion is significant at 5% in just over 60% of the pairs that can be compared",
        f"{share(significant)} in one replicate, where chance would give 10%",
        None,
    )


def shapes():
    shared = ac.get.fits(DATA.u133(), "global")
    physical, shown = shared[shared.physical], shared[shared.probeset == "203471_s_at"]
    yield (
        "The MM isotherm typically has an inflection, as in most pairs of 203471_s_at",
        f"{share(physical.inflection)} physical fits have one, and {share(shown.inflection)} pairs "
        "of that probeset",
        (physical.inflection.mean() > 0.5, shown.inflection.mean() > 0.5),
    )
    stronger = physical.K_pm > physical.K_mm
    yield (
        "In general K_pm exceeds K_mm",
        f"In {share(stronger)} physical fits",
        stronger.mean() > 0.75,
    )
    higher = physical.A_pm + physical.B_pm > physical.A_mm + physical.B_mm
    yield (
        "The PM nearly always saturates above its MM",
        f"In {share(higher)} physical fits",
        (higher.mean() > 0.5, higher.mean() > 0.9),
    )
    yield "Washing is the cause of that", "Our data hold no unwashed array", None


def one_p():
    spikes = DATA.u133()
    held = ac.tl.fit_isotherms(spikes, models="global", p=PAPER_P, copy=True, **QUICK)
    with_p, without = ac.get.fits(held).deviance, ac.get.fits(spikes, "none").deviance
    yield (
        "About 200 pM is the probe concentration of this type of chip",
        f"With that p for every pair, {share(with_p < without)} fit better than with p = 0, but "
        f"the summed deviance goes from {without.sum():.0f} to {with_p.sum():.0f}",
        ((with_p < without).mean() > 0.5, with_p.sum() < without.sum()),
    )
    both = ac.tl.fit_isotherms(spikes, models=("none", "global"), copy=True, **QUICK)
    ac.tl.cross_validate(both, progress=False)
    table = ac.get.predictions(both, cross_validated=True).query("known_pM >= 1")
    with np.errstate(divide="ignore"):
        errors = np.log2(table.estimate_pM / table.known_pM)
    bias = errors.groupby(table.model).median()
    yield (
        "A calibration by Langmuir's isotherm underestimates concentrations markedly",
        "A K that is fitted to spikes takes up the loss. On left-out arrays the median log₂ bias "
        f"is {bias['none']:+z.2f} without depletion and {bias['global']:+z.2f} with it",
        bias["none"] < -0.25,
    )


def u95():
    spikes = DATA.u95()
    evidence = ac.get.regime(ac.tl.regime(spikes, copy=True)).evidence
    physical = ac.get.fits(spikes, "none").physical
    yield (
        "Langmuir's isotherm fits the U95 square very well",
        f"{share(physical)} of its fits are physical. Yet global depletion fits better "
        f"(P = {evidence.p_value['global']:.0e})",
        (physical.mean() > 0.85, evidence.p_value["global"] > LEVEL),
    )


def whole_array():
    array = DATA.array()
    ac.tl.regime(array)
    _, local, symmetric = ac.get.regime(array).evidence.itertuples()
    yield (
        "The U133 hook is symmetric, as under global depletion",
        f"Its asymmetry is {symmetric.asymmetry:.2f}, and that of simulated symmetric hooks "
        f"{symmetric.simulated_mean:.2f} ± {symmetric.simulated_sd:.2f} "
        f"(P = {symmetric.p_value:.2f})",
        symmetric.p_value > LEVEL,
    )
    ac.tl.regime(array, Kp=1, n_simulations=99)
    weak = ac.get.regime(array).evidence.loc["local"]
    yield (
        "That hook clearly tells global depletion from local",
        f"Simulated local depletion gives {weak.simulated_mean:.2f} ± {weak.simulated_sd:.2f} "
        f"(P = {weak.p_value:.2f}) with the K_pm p = 1 of figure 9, and {local.simulated_mean:.2f} "
        f"± {local.simulated_sd:.2f} (P = {local.p_value:.2f}) with 10",
        (weak.p_value <= LEVEL, local.p_value <= LEVEL),
    )
    X_N = 10 ** ac.get.quality(array)["log_x_n"].iloc[0]
    yield "X_N is of the order of 0.001", f"{X_N:.4f}", abs(np.log10(X_N) + 3) < 1


def free_energy():
    yield blurring("U95 square, with a p for each pair", DATA.u95())
    # Only this table, which is not public, has the U133 sequences on the right rows.
    table = ac.datasets.fetch("latin_square") / "u133_spikes.csv"
    if not table.is_file():
        yield "Depletion restores it in the U133 square", "No sequences", None
        return
    spikes = ac.read_spike_table(table)[:, DATA.u133().var_names].copy()
    for p, words in ((None, "a p for each pair"), (PAPER_P, f"p = {PAPER_P:g} pM for all")):
        ac.tl.fit_isotherms(spikes, models=("none", "global"), p=p, **QUICK)
        yield blurring(f"U133 square, with {words}", spikes)


def blurring(where, spikes):
    plain, depleted = ac.get.free_energy_trend(spikes).itertuples()

    def correlation(row):
        return (
            f"{row.correlation:+z.2f} ({row.correlation_low:+z.2f} to {row.correlation_high:+z.2f})"
        )

    return (
        f"Depletion restores it in the {where}",
        f"The correlation is {correlation(plain)} without depletion and {correlation(depleted)} "
        "with it",
        depleted.correlation_high < 0 and depleted.change_high < 0,
    )
