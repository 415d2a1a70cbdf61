import unicodedata
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from affychem.errors import InputError
from affychem.estimation.linear.contrasts import contrast_matrix
from affychem.estimation.linear.design import make_design
from affychem.estimation.linear.design_checks import check_estimable

SHEET = pd.DataFrame(
    {
        "group": np.repeat(list("abc"), 8),
        "tissue": ["normal", "tumour"] * 12,
        "patient": np.repeat([f"P{number}" for number in range(12)], 2),
        "hours": [8.0, 8.0, 24.0, 24.0, 48.0, 48.0] * 4,
        "dose": np.linspace(1, 9, 24) ** 2 % 7 + 1,
        "smoker": [True, True, True, False] * 6,
    }
)
FORMULAS = """1
    group + dose
    0 + group + tissue
    dose + group - 1
    group * tissue * dose
    tissue:group + group + tissue
    0 + group:tissue
    group / tissue
    group + tissue %in% group
    (group + tissue + dose)^2 - group:dose
    dose:group
    factor(hours) * smoker
    as.factor(hours) + as.numeric(factor(group))
    relevel(factor(group), ref = "b") + relevel(factor(hours), 3)
    0 + interaction(group, tissue)
    tissue * poly(dose, degree = 3) + poly(hours)
    log(dose) + log2(hours) + log10(dose + 1) + sqrt(dose) + scale(hours) + log(hours, 3)
    I(dose^2) + I(-dose/2 * (hours - 1))
    I(group == "b") + (dose > 3 & hours != 8) + I(dose <= 2 | smoker)""".splitlines()


def weights(formula, contrast, sheet=SHEET):
    row = contrast_matrix(contrast, make_design(formula, sheet)).iloc[0]
    return row[row != 0].to_dict()


@pytest.mark.r
def test_matrices_and_names_are_those_of_r(rscript, tmp_path):
    SHEET.to_csv(tmp_path / "sheet.csv", index=False)
    code = """setwd(args[1]); sheet <- read.csv("sheet.csv"); sheet$smoker <- sheet$smoker == "True"
        for (i in 2:length(args)) write.csv(model.matrix(as.formula(args[i]), sheet), paste(i))"""
    rscript(code, tmp_path, *(f"~ {formula}" for formula in FORMULAS))
    for number, formula in enumerate(FORMULAS, 2):
        expected = pd.read_csv(tmp_path / str(number), index_col=0)
        matrix = make_design(f"~ {formula}", SHEET).matrix
        assert list(matrix.columns) == list(expected.columns), formula
        np.testing.assert_allclose(matrix, expected, atol=1e-10, err_msg=formula)


@pytest.mark.parametrize(
    "contrast",
    ["`48` - `24`", "'48' - '24'", "`48.0` − `24.0`", {48: 1, 24: -1}],
)
def test_levels_that_are_numbers(contrast):
    assert weights("~ factor(hours)", contrast) == {"factor(hours)24": -1, "factor(hours)48": 1}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("wild type", "wild type 2"),
        ("Fe-", "Fe+"),
        ("-dox", "+dox"),
        ("-", "+"),
        ("p53 +/+", "p53 -/-"),
        ("0 h", "1.5 h"),
        ("drug", "drug (10 µM)"),
        ("Göttingen", "肝臓"),
        ("log", "lambda"),
        ("a:b", "v0[T.1]"),
    ],
)
def test_names_need_no_backticks(first, second):
    column = "cell type (é)"
    sheet = SHEET.assign(**{column: pd.Categorical([first, second] * 12, [first, second])})
    for form in ("NFC", "NFD"):
        typed = (f"~ patient + {column}", f"{second} - {first}")
        found = weights(*(unicodedata.normalize(form, text) for text in typed), sheet)
        assert found == {column + second: 1}


def test_truth_values_in_either_spelling():
    assert weights("~ smoker", "TRUE - FALSE") == weights("~ smoker", "True - False")


def test_no_code_is_run(tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    for formula in (code, f"I({code})", f"{{{code}}}", f"`{code}`", f'"{code}"', "dose.real"):
        with pytest.raises(InputError):
            make_design(f"~ group + {formula}", SHEET)
    with pytest.raises(InputError):
        weights("~ group", code)
    named = SHEET.rename(columns={"dose": code})
    assert list(make_design(f"~ {code}", named).matrix) == ["(Intercept)", code]
    assert not list(tmp_path.iterdir())


WORDS = "group dose smoker b a 0 1 2 1e999 'b' + - * / : ^ ( ) , | == %in% ref= I( log( poly( "
WORDS += "factor( relevel( interaction( scale("
SOUP = st.lists(st.sampled_from(WORDS.split()), max_size=7).map(" ".join)


@settings(max_examples=400)
@given(SOUP, st.sampled_from(["~ {}", "~ group + {})", "~ I({})", "~ poly(dose, {})"]))
def test_any_text_gives_a_matrix_or_our_own_error(text, frame):
    with suppress(InputError):
        assert np.isfinite(make_design(frame.format(text), SHEET).matrix).all(axis=None)
    with suppress(InputError):
        assert weights("~ group + dose", text)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("~ group + patient", "every array with patient 'P0' has group 'a'.*'patient' as `block`"),
        ("~ patient + tissue + group", "'group' is confounded with 'patient'"),
        ("~ group + site", "group 'a'.*cannot tell the two apart"),
        ("~ factor(hours) + hours", r"with factor\(hours\) '8' has hours 8"),
        ("~ tissue * smoker", "No array has tissue 'normal' with smoker 'FALSE'"),
        ("~ group + dose + I(2 * dose)", r"'I\(2 \* dose\)' is confounded with 'dose'\."),
        ("~ factor(dose)", "its own"),
        ("~ patient * tissue", "24 coefficients for 24 arrays"),
        ("~ group + (1 | patient)", "`block`"),
        ("~ log(hours - 8)", "no finite value for 0, 1, 6"),
        ("~ I(hours > 99)", "same on every array"),
        ("~ relevel(group, 'd')", "one of 'a', 'b', 'c'"),
        ("~ 0", "no terms"),
        *((f"~ {text}", "cannot parse") for text in ("", "(group", "group)", "2:dose", "dose^99")),
    ],
)
def test_a_design_that_cannot_be_estimated_is_explained(formula, message):
    with pytest.raises(InputError, match=message):
        check_estimable(make_design(formula, SHEET.assign(site=SHEET["group"].str.upper())))


@pytest.mark.parametrize(
    ("formula", "contrast", "message"),
    [
        ("~ patient + tissue", "tumor - normal", "'normal', 'tumour'"),
        ("~ hours", "`48` - `24`", r"factor\(hours\)"),
        ("~ tissue + again", "tumour - normal", "'tissuenormal', 'tissuetumour'"),
    ],
)
def test_a_contrast_that_fails_is_offered_what_works(formula, contrast, message):
    with pytest.raises(InputError, match=message):
        weights(formula, contrast, SHEET.assign(again=np.roll(SHEET["tissue"], 1)))
