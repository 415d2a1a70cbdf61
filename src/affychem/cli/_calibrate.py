"""``affychem calibrate``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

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

    An array that cannot be calibrated is named, and left out of the first two.
    """  # noqa: D301
    if no_correction and p:
        raise click.UsageError("--no-correction means -p 0. Give only one of the two.")
    check_writable(output)
    adata = ac.read_cel(
        list(cel),
        layout=layout,
        probes=probes,
        samples=samples,
        chip_type=chip_type,
        skip_bad=skip_bad,
        n_jobs=jobs,
    )
    p = 0.0 if no_correction else p
    ac.tl.calibrate(adata, K=K, p=p, pool=not no_pool, pair_layers=False, n_jobs=jobs)
    click.echo(write_results(adata, output))


def write_results(adata: AnnData, folder: Path) -> str:
    """Write the four files of a calibration, and return a summary."""
    from ..io._csv import write_csv
    from ..slots import Expression, Quality, Var

    concentration_csv, expression_h5ad, qc_csv, report_html = (folder / name for name in _RESULTS)
    quality = ac.get.quality(adata)
    refused = (quality[Quality.STATUS] == "refused").to_numpy()
    if not refused.all():
        expression = ac.get.expression(adata)
        table = expression.to_df(Expression.CONCENTRATION).T.rename_axis(Var.PROBESET)
        write_csv(table, concentration_csv, index=True)
        ac.io.write_h5ad(expression, expression_h5ad)
    odd = ac.report.write_calibration_report(adata, report_html)
    quality["stands_out"] = odd.reindex(quality.index, fill_value="")
    write_csv(quality.rename_axis("array"), qc_csv, index=True)
    refusals = quality.loc[refused, Quality.FLAGS]
    if refused.all():
        lines = ["No array could be calibrated.", *_name_some("Refused", refusals)]
        lines.append(f"{report_html} and {qc_csv.name} say more.")
        if concentration_csv.exists():
            lines.append(f"{concentration_csv.name} and {expression_h5ad.name} are from an earlier run.")
        raise InputError("\n".join(lines))
    return "\n".join(
        [
            *_overview(adata, quality[~refused]),
            *_name_some("Refused", refusals),
            *_name_some("Stands out", odd),
            f"Wrote {', '.join(_RESULTS[:-1])} and {_RESULTS[-1]} into {folder}",
        ]
    )


def _overview(adata: AnnData, calibrated: pd.DataFrame) -> list[str]:
    from .. import container
    from ..slots import Expression, Quality, Scale, Uns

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
        constants + " The absolute scale is borrowed." * bool(scale[Scale.BORROWED]),
        *(f"Flagged {flag}: {count:,} of {len(calibrated):,}" for flag, count in flags.items() if flag),
    ]


def _name_some(verdict: str, reasons: pd.Series) -> list[str]:
    lines = [f"{verdict}: {name} ({reason})" for name, reason in reasons[:_MAX_NAMED].items()]
    if len(reasons) > _MAX_NAMED:
        lines.append(f"{verdict}: {len(reasons) - _MAX_NAMED:,} more, listed in qc.csv")
    return lines
