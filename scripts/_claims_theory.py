"""Claims that computing the model settles. Each is (the paper's words, our figure, it holds)."""

import numpy as np
from scipy import optimize

import affychem as ac
from affychem import physics

EXACT = 1e-4
# The parameters of the paper's figure 9.
PAIR = {"K": [5e-3, 5e-4], "X_N": 1e-3, "w_S": [0.5, 0.2], "w_N": 0.1}


def theory():
    for claims in (network, strong_probes, hooks, shapes, li):
        yield from claims()


def small(value):
    """Write an error without the digits that rounding decides."""
    return "under 1e-10" if value < 1e-10 else f"under 1e{np.ceil(np.log10(value)):.0f}"


def network():
    pair = physics.Reactions(K_PS=[0.02, 0.002], K_PN=1e-8, K_SN=1e-5, K_SS=1e-5, K_Pfold=1)
    sticky = physics.Reactions(K_PS=[0.02, 0.002], K_PN=1e-8, K_SN=1e-5, K_SS=0.1, K_Pfold=1)
    met, broken = (physics.check_assumptions(each, 100, 1e5, 200) for each in (pair, sticky))
    yield (
        "Under three assumptions, eight reactions reduce to X_N and K_S",
        f"Where they are met, the coverages are within {met.error.max():.2%} of the full mass "
        f"balance. With K_SS [S] = {broken.self_pairing.max():.1f} they are "
        f"{broken.error.max():.0%} off",
        met.hold.all() and met.error.max() < met.tolerance,
    )
    pairing = physics.Reactions(K_PS=1, K_PN=1, K_NN=[0.01, 100])
    exact, short = (physics.effective_constants(pairing, 1, approximate=a).X_N for a in (0, 1))
    errors = abs(short / exact - 1)
    yield (
        "The free background is about x_N / (1 + K_Nfold + K_NN x_N)",
        f"That is {errors[0]:.2%} off at K_NN x_N = 0.01, and {errors[1]:.0%} off at 100",
        tuple(errors < 0.1),
    )


def strong_probes():
    def limit(x, model):
        return physics.coverage(x, [1e13, 1e12], 1, model=model).total

    low, high = limit(0.3, "local"), limit(1.5, "local")
    yield (
        "Under local depletion, the strongest probes fill to x/p or to 1, PM and MM alike",
        f"They reach {low[0]:.3f} and {low[1]:.3f} at x = 0.3 p, and {high.min():.3f} at 1.5 p",
        np.allclose([low, high], [[0.3], [1]], atol=EXACT),
    )
    low, high = limit(1.5, "global"), limit(2, "global")
    yield (
        "Under global depletion PM ends above MM, and filling both takes more than p",
        f"They reach {low[0]:.3f} and {low[1]:.3f} at x = 1.5 p, and {high.min():.3f} at 2 p",
        low[1] < low[0] < 1 and np.allclose(high, 1, atol=EXACT),
    )


def gap(hook, reference):
    """Return the largest distance in Δ between two hooks at equal Σ."""
    return abs(hook.delta - np.interp(hook.sigma, reference.sigma, reference.delta)).max()


def hooks():
    values = np.geomspace(1e-10, 1e8, 40_000)
    whole = physics.affinity_hook(values, 1, 0)
    local, shared = (physics.affinity_hook(values, 0.1, 1, model=m) for m in ("local", "global"))
    yield (
        "As probes get stronger, local depletion gives each x < p its own hook, while global "
        "depletion only cuts the hook short",
        f"At x = 0.1 p the local hook is up to {gap(local, whole):.2f} in Δ from the undepleted "
        f"one, and the global hook {small(gap(shared, whole))}",
        gap(local, whole) > 0.1 and gap(shared, whole) < EXACT,
    )

    def hook(p, model, x=values):
        return physics.concentration_hook(x, p=p, model=model, **PAIR)

    plain, moved = hook(0, "none"), hook(200, "global", 100).sigma - hook(0, "none", 100).sigma
    change = gap(hook(200, "global"), plain)
    yield (
        "As the concentration rises, the global hook does not depend on p; its points move left",
        f"p = 200 pM changes Δ by {small(change)}, and moves x = 100 pM by {moved:.2f} in Σ",
        change < EXACT and moved < 0,
    )
    family = plain, hook(200, "local"), hook(2000, "local")
    heights = [each.delta.max() for each in family]
    places = [each.sigma[each.delta.argmax()] for each in family]
    yield (
        "Local depletion flattens that hook and makes it asymmetric",
        "At p = 0, 200 and 2000 pM its top has Δ = {:.2f}, {:.2f} and {:.2f}, ".format(*heights)
        + "at Σ = {:.2f}, {:.2f} and {:.2f}".format(*places),
        (np.diff(heights) < 0).all() and (np.diff(places) > 0).all(),
    )


def shapes():
    Kp, s = np.meshgrid(np.geomspace(0.01, 100, 20), np.geomspace(1.5, 50, 10))
    x = np.linspace(0, 3, 400)[:, None, None] ** 2 * (1 + Kp)

    def convex(model):
        slope = np.diff(physics.scaled_isotherms(x, Kp, s, model=model), axis=0)
        return (np.diff(slope / np.diff(x, axis=0)[..., None], axis=0) > 1e-10).any(axis=0)

    shared, local = convex("global"), convex("local")
    agree, others = shared[..., 1] == (Kp * (s - 1) > 1), shared[..., 0].sum() + local.sum()
    yield (
        "The global MM isotherm, and no other, has an inflection, exactly when K_pm p > 1/(s − 1)",
        f"Second differences agree for {agree.sum()} of {agree.size} choices of K_pm p and s. "
        f"Of the other isotherms, {others} have one",
        agree.all() and not others,
    )

    K, x = np.array([0.02, 0.004]), np.geomspace(0.125, 64, 10)
    theta = physics.coverage(x[:, None], K, 200).specific
    fitted = optimize.curve_fit(lambda x, k: -np.log1p(np.exp(-k) / x), x, np.log(theta[:, 0]))
    found, expected = np.exp(fitted[0][0]), physics.effective_K(K, 200)[0]
    yield (
        "Well below saturation, depletion passes for Langmuir's isotherm with a smaller K_eff",
        f"With K_pm = 0.02 /pM, s = 5, p = 200 pM and x up to 64 pM, a Langmuir fit gives "
        f"{found:.4f} /pM and the formula {expected:.4f}",
        abs(found / expected - 1) < 0.1,
    )

    strength = np.geomspace(1e-2, 1e4, 400)[:, None]
    five, ten = (physics.free_target(strength, [1, 1 / ratio], 10)[:, 0] for ratio in (5, 10))
    yield (
        "The relation of x_eff to x depends little on s",
        f"At K_pm p = 10, doubling s from 5 changes x_eff by at most {(ten / five).max() - 1:.0%}",
        (ten / five).max() < 1.5,
    )

    x = np.geomspace(0.01, 1e4, 50)
    z = physics.free_target(x[:, None], K, 200, X_N=1e-3)[:, 0]
    theta = physics.coverage(x[:, None], K, 200, X_N=1e-3).total
    error = abs(physics.correct_concentration(z, *theta.T, 200, 1e-3) / x - 1).max()
    yield (
        "Ignoring depletion underestimates x, and the two coverages give the correction",
        f"With the constants above and the true K, x_eff is as little as {(z / x).min():.0%} of x. "
        f"The correction's relative error is {small(error)}",
        (z < x).all() and error < 1e-10,
    )


def li():
    x, rates = np.geomspace(0.1, 1000, 30), {"k_b": 0.01, "k_d": 0.5, "k_n": 100}
    corrected = physics.li_coverage(x, 50, 200, **rates)
    local = physics.coverage(x, 0.01 / 0.5, 200, model="local", X_N=50 * 0.01 / 100)
    error = abs(np.subtract(corrected, local)).max()
    yield (
        "Once corrected, Li et al.'s model is local depletion",
        f"The coverages differ by {small(error)}",
        error < 1e-10,
    )
    published = physics.li_coverage(x, 0, 200, corrected=False, **rates).specific
    yield (
        "As published, it ignores the concentration when there is no background",
        f"Its coverage is {published[0]:.4f} at 0.1 pM, and {published[-1]:.4f} at 1000 pM",
        np.ptp(published) == 0,
    )


def length_series():
    series = ac.datasets.simulate_length_series()
    ac.tl.fit_length_series(series)
    fit = ac.get.length_fits(series, "local")
    found = ", ".join(
        f"{name} = {np.format_float_positional(value, 3, fractional=False, trim='-')}"
        for name, value in zip(("A", "B", "κ_pm", "κ_mm", "λ", "p"), fit["estimate"], strict=True)
    )
    yield (
        "Depletion is local, with A = 31.7, B = 29000, κ_pm = 0.5 /pM, κ_mm = 0.022 /pM, λ = 1.02 "
        "and p = 2.26 pM",
        f"The simulated series, with 5% noise, gives back {found}",
        None,
    )
    ac.tl.regime(series)
    verdict = ac.get.regime(series)
    deviance = verdict.evidence["deviance"]
    yield (
        "Such a series tells the two kinds apart",
        f"The simulated local series is judged {verdict.verdict}, with a deviance of "
        f"{deviance['local']:.2f} against {deviance['global']:.1f} under global depletion",
        verdict.verdict == "local",
    )
