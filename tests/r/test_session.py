import os
import subprocess
import sys

import pytest

FIRST_CALL = """
import os, anndata, numpy, pandas, affychem as ac
values = numpy.random.default_rng(0).normal(size=(4, 50))
groups = pandas.DataFrame({"group": list("aabb")}, index=list("1234"))
expr = anndata.AnnData(values, obs=groups)
print(len(ac.r.limma(expr, "~ group")))
ac.r.to_expression_set(expr)
print(os.environ.get("LD_LIBRARY_PATH"))
"""


@pytest.mark.r
def test_limma_can_be_the_first_call_and_leaves_the_library_path_alone():
    printed = subprocess.check_output([sys.executable, "-c", FIRST_CALL], text=True)
    assert printed.splitlines() == ["50", str(os.environ.get("LD_LIBRARY_PATH"))]


IN_THREADS = """
import anndata, numpy, pandas, affychem as ac
from concurrent.futures import ThreadPoolExecutor
values = numpy.random.default_rng(0).normal(size=(4, 300))
expr = anndata.AnnData(values, obs=pandas.DataFrame({"group": list("aabb")}, index=list("1234")))

def first_t(_):
    crossed = ac.r.from_expression_set(ac.r.to_expression_set(expr))
    return ac.r.limma(crossed, "~ group")["t"].iloc[0]

with ThreadPoolExecutor(4) as pool:
    print(set(pool.map(first_t, range(24))) == {first_t(0)})
"""


@pytest.mark.r
def test_threads_take_turns_even_to_start_r():
    assert subprocess.check_output([sys.executable, "-c", IN_THREADS], text=True) == "True\n"
