"""``affychem calibrate``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import affychem as ac

from ..errors import InputError
from . import _options
from ._output import check_writable

if TYPE_CHECKING:
    import pandas as pd
    from anndata import AnnData

_RESULTS = ("concentration.csv", "expression.h5ad", "qc.csv", "report.html")
_MAX_NAMED = 5


@click.command()
@click.argument("cel", nargs=-1, required=True, type=click.Path(path_type=Path))
@_options.output
@_options.layout
@_options.probes
@_options.samples
@_options.chip_type
@_options.skip_bad
@click.option(
    "-K",
    "--K",
    "K",
    metavar="PER_PM",
    type=click.FloatRange(min=0, min_open=True),
    help="Binding constant in 1/pM, which sets the absolute scale.  [default: the chip type's]",
)
@click.option(
    "-p",
    "--p",
    metavar="PM",
    type=click.FloatRange(min=0),
    help="Effective probe concentration in pM, which sets the correction for depletion.  "
    "[default: the chip type's]",
)
@click.option("--no-correction", is_flag=True, help="Do not correct for depletion, as with -p 0.")
@click.option(
    "--no-pool",
    is_flag=True,
    help="Calibrate each array by itself, with no common scale and no probe effects learnt "
    "across the arrays.",
)
@click.option("--no-mm", is_flag=True, help="Never read the MM probes, as on a chip that has none.")
@click.option(
    "--method",
    type=click.Choice(["hook", "pm_only", "rma"]),
    help="rma gives log2 intensities in expression.csv, and no concentrations.  "
    "[default: hook, or pm_only without MM probes]",
)
@click.option(
    "--save-reference",
    metavar="FILE.h5ad",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save what was learnt from these arrays, for --reference.",
)
@click.option(
    "--reference",
    metavar="FILE.h5ad",
    type=click.Path(path_type=Path),
    help="Calibrate each array against a saved reference, whatever other arrays come with it.",
)
@click.option(
    "--store",
    metavar="STUDY.zarr",
    type=click.Path(path_type=Path),
    help="Stream the arrays through a Zarr store, for a study too large for memory. Run again to "
    "resume, or to add arrays. It implies --skip-bad.",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Do the work on the dask cluster at this address, as in tcp://node1:8786. Needs --store.",
)
@_options.jobs
def calibrate(
    cel: tuple[Path, ...],
    output: Path,
    layout: Path | None,
    probes: Path | None,
    samples: Path | None,
    chip_type: str | None,
    skip_bad: bool,
    K: float | None,
    p: float | None,
    no_correction: bool,
    no_pool: bool,
    no_mm: bool,
    method: str | None,
    save_reference: Path | None,
    reference: Path | None,
    store: Path | None,
    scheduler: str | None,
    jobs: int | None,
) -> None:
    """Turn CEL files into concentrations in pM.

    CEL is any number of CEL files (plain or gzipped), folders or archives.

    \b
    It writes into DIR:
      concentration.csv  pM, a row for each probeset and a column for each array
      expression.h5ad    log2 pM, standard errors and present calls, for scanpy or limma
      qc.csv             each array's status, flags and quality figures
      report.html        hooks, profiles, images, and the arrays that stand out
      skipped.txt        the files that could not be read and why, if there are any

    An array that cannot be calibrated is named, and left out of the first two.
    """  # noqa: D301
    if no_correction and p:
        raise click.UsageError("--no-correction means -p 0. Give only one of the two.")
    if scheduler is not None and store is None:
        raise click.UsageError("--scheduler needs --store, in a folder that the workers can read.")
    if store and output.resolve().is_relative_to(store.resolve()):
        raise click.UsageError("-o lies inside --store. Give the results a folder of their own.")
    if no_pool and (save_reference or reference):
        raise click.UsageError("A reference is what pooling learns, so leave out --no-pool.")
    check_writable(output)
    if save_reference:
        check_writable(save_reference.parent)
    reading: dict[str, Any] = {"layout": layout, "probes": probes, "samples": samples}
    reading |= {"chip_type": chip_type, "n_jobs": jobs}
    settings: dict[str, Any] = {"K": K, "p": 0.0 if no_correction else p, "pool": not no_pool}
    settings |= {"method": method, "use_mm": False if no_mm else None, "reference": reference}
    if reference:
        ac.io.read_reference(reference)  # A bad file shows before the arrays are read.
    if store is None:
        adata = ac.read_cel(list(cel), skip_bad=skip_bad, **reading)
        ac.tl.calibrate(adata, pair_layers=False, n_jobs=jobs, **settings)
        click.echo(_write_results(adata, output, jobs))
        _save_reference(adata, save_reference)
        return

    from ..study.store import Store

    adata = ac.study.calibrate(list(cel), store, scheduler=scheduler, **reading, **settings)
    with Store(store.expanduser()).locked():  # The results are read from the store.
        click.echo(_write_results(adata, output, jobs))
    _save_reference(adata, save_reference)
    click.echo(f"The store {store} holds {adata.n_obs:,} array{'s' * (adata.n_obs > 1)}.")


def _save_reference(adata: AnnData, path: Path | None) -> None:
    if path is not None:
        reference = ac.get.reference(adata)
        ac.io.write_reference(reference, path)
        click.echo(f"Saved the reference from {len(reference.arrays)} arrays as {path}")


def _write_results(adata: AnnData, folder: Path, n_jobs: int | None) -> str:
    """Write the files of a calibration, and return a summary."""
    from ..io.csv_writing import write_csv
    from ..slots import Outputs, Quality, Status

    concentration_csv, expression_h5ad, qc_csv, report_html = (folder / name for name in _RESULTS)
    quality = ac.get.quality(adata)
    refused = (quality[Quality.STATUS] == Status.REFUSED).to_numpy()
    if not refused.all():
        ac.study.write_expression(adata, expression_h5ad, csv=concentration_csv)
    odd = ac.report.write_calibration_report(adata, report_html, n_jobs=n_jobs)
    quality[Outputs.STANDS_OUT] = odd.reindex(quality.index, fill_value="")
    write_csv(quality.rename_axis(Outputs.ARRAY), qc_csv, index=True)
    problems = [
        *_list_skipped(adata, folder / "skipped.txt"),
        *_name_some("Refused", quality.loc[refused, Quality.FLAGS]),
    ]
    if refused.all():
        lines = ["No array could be calibrated.", *problems]
        lines.append(f"{report_html} and {qc_csv.name} say more.")
        if concentration_csv.exists():
            lines.append(f"{' and '.join(_RESULTS[:2])} are from an earlier run.")
        raise InputError("\n".join(lines))
    return "\n".join(
        [
            *_overview(adata, quality[~refused]),
            *problems,
            *_name_some("Stands out", odd),
            f"Wrote {', '.join(_RESULTS[:-1])} and {_RESULTS[-1]} into {folder}",
        ]
    )


def _list_skipped(adata: AnnData, path: Path) -> list[str]:
    from .. import container
    from ..io.atomic import atomic_path
    from ..runtime.wording import counted
    from ..slots import CelReading

    causes = (container.step_parameters(adata, CelReading.STEP) or {}).get(CelReading.SKIPPED, [])
    if not len(causes):
        path.unlink(missing_ok=True)
        return []
    with atomic_path(path) as scratch:
        scratch.write_text("".join(f"{cause}\n" for cause in causes), encoding="utf-8")
    return [f"Skipped: {counted(len(causes), 'file')} that cannot be read, listed in {path.name}"]


def _overview(adata: AnnData, calibrated: pd.DataFrame) -> list[str]:
    from .. import container
    from ..slots import Calibration, Expression, Quality, Scale, Uns

    chip = "simulated" if container.is_simulated(adata) else container.fact(adata, Uns.CHIP_TYPE)
    arrays = f"{adata.n_obs:,} {chip} array{'s' * (adata.n_obs > 1)}"
    n_probesets = adata.obsm[Expression.CONCENTRATION].shape[1]
    present = calibrated[Quality.PRESENT_SHARE].median()
    scale = container.fact(adata, Scale.KEY)
    constants = f"K = {scale[Scale.K]:.3g} /pM, p = {scale[Scale.P]:.3g} pM."
    flags = calibrated[Quality.FLAGS].astype(str).str.split(", ").explode().value_counts()
    return [
        f"Calibrated {len(calibrated):,} of {arrays}: {n_probesets:,} probesets, "
        f"{present:.0%} present.",
        *filter(
            None,
            [(container.step_parameters(adata, Calibration.STEP) or {}).get(Calibration.MOVEMENT)],
        ),
        constants + " The absolute scale is borrowed." * bool(scale[Scale.BORROWED]),
        *(f"Flagged {flag}: {n:,} of {len(calibrated):,}" for flag, n in flags.items() if flag),
    ]


def _name_some(verdict: str, reasons: pd.Series) -> list[str]:
    lines = [f"{verdict}: {name} ({reason})" for name, reason in reasons[:_MAX_NAMED].items()]
    if len(reasons) > _MAX_NAMED:
        lines.append(f"{verdict}: {len(reasons) - _MAX_NAMED:,} more, listed in qc.csv")
    return lines
