"""The first steps of calibration, each by itself."""

from anndata import AnnData

from ..calibration.hook_steps import run_step


def background(
    adata: AnnData, *, n_jobs: int | None = None, progress: bool = True, copy: bool = False
) -> AnnData | None:
    """Estimate each array's optical background. The raw intensities stay as they are.

    The mean of the dimmest 2% of cells is taken in each of 4 × 4 zones. Later steps blend the
    zones by distance and subtract 80% of the result, since even those cells bind some target.

    Parameters
    ----------
    adata
        Whole arrays, from `affychem.read_cel`.
    n_jobs
        The number of threads. By default, one for each core.
    progress
        Show a progress bar on stderr, if the work takes more than a second.
    copy
        Return a changed copy, and leave ``adata`` as it is.

    Returns
    -------
    None, or the copy. It removes the results of later steps, and writes:

    ``obs["status"]``, ``"flags"``, ``"masked_share"``, ``"clipped_share"``
        See `affychem.get.quality`.
    ``obs["log_background"]``, ``obs["background_sd"]``, ``obsm["background_zones"]``
        The background of the whole array, and of each zone.
    """
    return run_step(adata, "background", n_jobs, progress, copy)


def raw_hook(
    adata: AnnData, *, n_jobs: int | None = None, progress: bool = True, copy: bool = False
) -> AnnData | None:
    """Draw each array's hook from its signals as they are, and find its break.

    A probeset's Σ = ½(log₁₀ PM + log₁₀ MM) and Δ = log₁₀ PM − log₁₀ MM are averaged by Tukey's
    biweight, and Δ is smoothed along Σ. The break is where the flat start turns into the climb.
    `background` is run first if it has not been.

    Parameters
    ----------
    adata
        Whole arrays, from `affychem.read_cel`.
    n_jobs, progress, copy
        As for `background`.

    Returns
    -------
    None, or the copy. It removes the results of later steps, and writes:

    ``obsm["raw_hook"]``
        The curve, which `affychem.get.hooks` lays out.
    ``obs["raw_break"]``, ``"status"``, ``"flags"``
        Σ at the break. An array whose hook does not climb is refused as ``blank``.

    References
    ----------
    Binder and Preibisch (2008). "Hook"-calibration of GeneChip-microarrays: theory and algorithm.
    *Algorithms Mol. Biol.* 3, 12.
    """
    return run_step(adata, "raw_hook", n_jobs, progress, copy)


def sensitivity_profiles(
    adata: AnnData, *, n_jobs: int | None = None, progress: bool = True, copy: bool = False
) -> AnnData | None:
    """Learn how sequence sets a probe's signal, and correct each array's hook for it.

    A probe's log signal, less its probeset's mean, is regressed on its sequence: apart for PM
    and MM, and apart for non-specific binding (probesets below the break) and specific binding
    (bright ones). Profiles and the corrected hook's break are then refined once. Without
    sequences the corrected hook is the raw one. Earlier steps are run if they have not been.

    Parameters
    ----------
    adata
        Whole arrays, from `affychem.read_cel`.
    n_jobs, progress, copy
        As for `background`.

    Returns
    -------
    None, or the copy. It removes the results of later steps, and writes:

    ``obsm["sensitivity_profiles"]``, ``obsm["corrected_hook"]``
        See `affychem.get.profiles` and `affychem.get.hooks`.
    ``obsm["probe_scatter"]``
        Covariances of what the profiles leave unexplained, and of the affinities in all.
    ``obs["break_sigma"]``, ``"absent_share"``, ``"delta_0"``
        The corrected hook's break, the probesets below it, and their Δ.
    ``obs["log_nonspecific"]``, ``obs["nonspecific_sd"]``
        See `affychem.get.quality`.

    References
    ----------
    Binder and Preibisch (2008). "Hook"-calibration of GeneChip-microarrays: theory and algorithm.
    *Algorithms Mol. Biol.* 3, 12.
    """
    return run_step(adata, "sensitivity_profiles", n_jobs, progress, copy)
