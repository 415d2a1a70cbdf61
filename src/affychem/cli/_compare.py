"""``affychem compare``."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import affychem as ac

from ..errors import FileError, InputError
from ..runtime.wording import some
from . import _options
from ._process import do_without_lazy_arrays

if TYPE_CHECKING:
    from anndata import AnnData

_TABLE, _PAGE = "comparison.csv", "comparison.html"


@click.command()
@click.argument("expression", metavar="EXPRESSION.h5ad", type=click.Path(path_type=Path))
@click.option(
    "--design",
    required=True,
    metavar="FORMULA",
    help='A model over the columns of the sample sheet, such as "~ patient + tissue".',
)
@click.option(
    "--contrast",
    metavar="SUM",
    help='What to test, such as "tumour - normal".  [default: every term of the design together]',
)
@click.option(
    "--block",
    metavar="COLUMN",
    help="A column that marks repeated measures and cannot be in the design, such as patients "
    "who each belong to one group.",
)
@click.option(
    "--exclude",
    metavar="ARRAY",
    multiple=True,
    help="Leave this array out. Give the option again for each further one.",
)
@_options.annotation
@click.option("--weights", is_flag=True, help="Weigh each value by 1 / its squared standard error.")
@click.option(
    "--trend/--no-trend",
    default=True,
    show_default=True,
    help="Let the prior variance depend on a probeset's level.",
)
@click.option("--robust", is_flag=True, help="Keep outlying variances from swaying the prior.")
@_options.output
def compare(
    expression: Path,
    design: str,
    exclude: Sequence[str],
    annotation: Path | None,
    output: Path,
    **options: Any,
) -> None:
    """Find the genes that differ between groups, by limma's method.

    EXPRESSION.h5ad is a result of 'affychem calibrate', or any AnnData of log2 values.

    \b
    It writes into DIR:
      comparison.csv   a row for each probeset, with the lowest P first: its genes,
                       fold change, P value, FDR and each group's level
      comparison.html  plots, and a table of the genes to search and sort
    """  # noqa: D301
    do_without_lazy_arrays()
    from ..container.comparison import Description
    from ..container.comparison_results import gene_table
    from ..io.csv_writing import write_csv
    from ..io.results import result_set

    with result_set(output, "compare", (_TABLE, _PAGE)) as scratch:
        expr = _read_expression(expression, exclude)
        if annotation is not None:
            ac.tl.annotate(expr, annotation)
        table = ac.tl.compare(expr, design, **options)
        answer = ac.report.write_comparison_report(table, expr, scratch / _PAGE)
        write_csv(gene_table(expr, table), scratch / _TABLE, index=True)
    click.echo(f"{Description.of(table).title}: {answer}")
    click.echo(f"Wrote {_TABLE} and {_PAGE} into {output}")


def _read_expression(path: Path, exclude: Sequence[str]) -> AnnData:
    from ..container.values import check_expression

    if path.is_dir():
        path /= "expression.h5ad"
    expr = ac.io.read_h5ad(path)
    try:
        check_expression(expr)
    except InputError as error:
        raise FileError(path, str(error)) from error
    if unknown := [name for name in exclude if name not in expr.obs_names]:
        cause = f"has no array {unknown[0]!r} to exclude. Choose from {some(expr.obs_names, 12)}."
        raise FileError(path, cause)
    return expr[~expr.obs_names.isin(exclude)].copy() if exclude else expr
