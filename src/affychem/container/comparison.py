"""What `affychem.tl.compare` and `affychem.r.limma` share: their input, checks and table."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ..errors import InputError, warn
from ..estimation.linear.contrasts import Contrast, contrast_matrix
from ..estimation.linear.design import Design, make_design
from ..estimation.linear.design_checks import check_estimable, rank, warn_of_numbered_groups
from ..estimation.linear.least_squares import Observations
from ..estimation.linear.tokens import listed
from ..estimation.linear.variables import factor, read_column
from ..slots import ComparisonColumn, Expression, Uns, Var
from ._facts import check_format, is_simulated
from ._kinds import is_probe_level
from ._tables import in_memory

# No intensity or concentration has a log2 as large as this, and any array has values above it.
_LARGEST_LOG = 50
_MOST_GROUPS = 24


@dataclass(frozen=True)
class Description:
    """What a table of results tested. It travels in the table's ``attrs``.

    ``groups`` holds the names of the arrays in each of the groups that the contrast is about.
    """

    formula: str = ""
    tested: list[str] = field(default_factory=list)
    groups: dict[str, list[str]] = field(default_factory=dict)
    block: str | None = None
    correlation: float | None = None
    weights: bool = False
    trend: bool = True
    robust: bool = False
    simulated: bool = False

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Description":
        """Return a table's description, which is empty if the table came from a file."""
        return cls(**table.attrs.get(Uns.ROOT, {}))


@dataclass(frozen=True)
class Comparison:
    """A checked request. ``observed`` holds the probesets that have a value, marked in ``kept``."""

    expr: AnnData
    design: Design
    contrasts: pd.DataFrame
    observed: Observations
    kept: np.ndarray
    block: str | None
    block_codes: np.ndarray | None

    def table(self, results: pd.DataFrame, **settings: Any) -> pd.DataFrame:
        """Name, sort and describe the results, which have a row for each probeset that was kept."""
        table = results.set_axis(np.flatnonzero(self.kept)).reindex(range(len(self.kept)))
        table.index = self.expr.var_names.rename(Var.PROBESET)
        table = table.sort_values(ComparisonColumn.P_VALUE, kind="stable")
        description = Description(
            formula=self.design.formula,
            tested=list(self.contrasts.index),
            groups=self._groups(),
            block=self.block,
            weights=self.observed.weights is not None,
            simulated=is_simulated(self.expr),
            **settings,
        )
        table.attrs[Uns.ROOT] = asdict(description)
        return table

    def check_correlation(self, correlation: float) -> None:
        """Refuse blocks whose correlation could not be estimated."""
        if np.isnan(correlation):
            raise InputError(
                f"There are too few arrays to estimate a correlation within each {self.block!r}. "
                "Leave `block` out, and put that column in the formula if it can be estimated."
            )

    def _groups(self) -> dict[str, list[str]]:
        """Group the arrays by the factors that are tested, and by those that they interact with."""
        terms, factors = self.design.terms, self.design.factors
        tested = {name for at in np.flatnonzero(self.contrasts.any()) for name in terms[at]}
        involved = {name for term in terms if tested & set(term) for name in term}
        names = [name for name in factors if name in involved]
        while names:
            cells = pd.DataFrame({name: factors[name] for name in names}, self.expr.obs_names)
            grouped = cells.groupby(names, observed=True)
            if len(grouped) <= _MOST_GROUPS:
                return {", ".join(levels): list(rows.index) for levels, rows in grouped}
            names.remove(max(names, key=lambda name: len(factors[name].categories)))
        return {}


def read_comparison(
    expr: AnnData, formula: str, contrast: Contrast | None, *, weights: bool, block: str | None
) -> Comparison:
    """Check the arguments of a comparison, and turn them into matrices."""
    check_log_expression(expr)
    sheet = in_memory(expr.obs)
    design = make_design(formula, sheet)
    warn_of_numbered_groups(design, sheet)
    check_estimable(design)
    contrasts = contrast_matrix(contrast, design)
    codes = None if block is None else _block_codes(block, sheet, design)
    values = log_values(expr)
    highest = np.fmax.reduce(values, axis=0)
    if not (kept := ~np.isnan(highest)).any():
        raise InputError("These data have no finite value.")
    if highest[kept].max() > _LARGEST_LOG:
        warn(
            f"The values reach {highest[kept].max():,.0f}, so they do not look like logs, and "
            "logFC will not be a log fold change. Take logs first: expr.X = numpy.log2(expr.X)."
        )
    columns = slice(None) if kept.all() else kept
    observed = Observations(values[:, columns], _precision(expr)[:, columns] if weights else None)
    return Comparison(
        expr, design, contrasts, observed, kept, None if codes is None else block, codes
    )


def check_log_expression(expr: AnnData) -> None:
    """Refuse anything but an AnnData of arrays × probesets, with a name for each probeset."""
    if not isinstance(expr, AnnData) or expr.X is None:
        found = "one without X" if isinstance(expr, AnnData) else type(expr).__name__
        raise InputError(
            f"Expected an AnnData of arrays × probesets, not {found}. "
            "Make one with affychem.get.expression."
        )
    check_format(expr)
    if is_probe_level(expr):
        raise InputError(
            "This AnnData holds raw probe pairs, and a comparison needs expression. Run "
            "affychem.tl.calibrate, and pass the result of affychem.get.expression."
        )
    if 0 in expr.shape:
        raise InputError(f"This AnnData has {expr.n_obs} arrays and {expr.n_vars} probesets.")
    if (repeated := expr.var_names.duplicated()).any():
        raise InputError(
            f"Each probeset needs a name of its own, but {expr.var_names[repeated][0]!r} is "
            "repeated. Call var_names_make_unique() first."
        )


def log_values(expr: AnnData) -> np.ndarray:
    """Return a copy of ``X`` in double precision, with NaN for what is not finite."""
    values = dense(expr.X).astype(float)
    values[np.isinf(values)] = np.nan
    return values


def dense(matrix: Any) -> np.ndarray:
    """Return a sparse, lazy or backed matrix as a plain array."""
    if hasattr(matrix, "to_memory"):
        matrix = matrix.to_memory()
    if hasattr(matrix, "compute"):
        matrix = matrix.compute()
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)


def _precision(expr: AnnData) -> np.ndarray:
    if Expression.STANDARD_ERROR not in expr.layers:
        raise InputError(
            f"`weights` needs layers[{Expression.STANDARD_ERROR!r}], which only calibrated "
            "concentrations have. For other data, keep the default, weights=False."
        )
    error = dense(expr.layers[Expression.STANDARD_ERROR])
    if (error <= 0).any():
        raise InputError("Some standard errors are not above zero. Leave `weights` out.")
    return 1 / np.square(error, dtype=float)


def _block_codes(block: str, sheet: pd.DataFrame, design: Design) -> np.ndarray | None:
    """Return each array's block as a number, or None if the blocks would change nothing."""
    if not isinstance(block, str) or block not in sheet:
        raise InputError(
            f"`block` must name a column of obs, and {block!r} does not. The columns are "
            f"{listed(sheet.columns, 60)}."
        )
    codes = factor(read_column(block, sheet[block])).codes.astype(np.int32)
    matrix = design.matrix.to_numpy()
    if codes.max() + 1 == len(codes):
        warn(f"No two arrays have the same {block!r}, so `block` is ignored.")
    elif rank(np.c_[matrix, np.eye(codes.max() + 1)[codes]]) == matrix.shape[1]:
        warn(f"The formula already accounts for each {block!r}, so `block` is ignored.")
    else:
        return codes
    return None
