import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survsys as ss

MODEL = ss.Series({"seal": ss.Exponential(0.1), "fan": ss.Weibull(2, 9)})
GOOD = pd.DataFrame(
    {
        "t": [3.0, 8, 5, 2, 6, 7],
        "omega": ["exact", "right", "left", "interval", "exact", "exact"],
        "t_upper": [np.nan, np.nan, np.nan, 4, np.nan, np.nan],
        "cause": ["seal", "", "seal|fan", "fan", "fan", None],
        "count": 1.0,
        "entry": 0.0,
    },
    index=list("ABCDEF"),
)


def changed(row, **cells):
    table = GOOD.astype(
        {column: object for column, value in cells.items() if isinstance(value, str)}
    )
    for column, value in cells.items():
        table.loc[row, column] = value
    return table


def loglik(table, model=MODEL):
    return ss.Likelihood(model, table).loglik()


@pytest.mark.parametrize(
    ("row", "column", "value", "remedy"),
    [
        ("A", "t", -3.0, "negative"),
        ("B", "t", np.nan, "missing"),
        ("B", "t", np.inf, "finite"),
        ("E", "t", "six", "not a number"),
        ("A", "t", 0.0, "left-censored"),
        ("C", "t", 0.0, "left-censored"),
        ("D", "t_upper", 1.0, "below the lower"),
        ("D", "t_upper", np.nan, "upper end"),
        ("A", "t_upper", 9.0, "only an interval"),
        ("C", "omega", "lft", "exact, right, left or interval"),
        ("E", "cause", "sael", "Did you mean 'seal'"),
        ("F", "count", -1.0, "whole number"),
        ("F", "count", 1.5, "whole number"),
        ("A", "entry", 4.0, "after its record ends"),
    ],
)
def test_bad_cells_are_named(row, column, value, remedy):
    with pytest.raises(
        ss.DataError, match=f"row {row}, column '{column}' has .*{remedy}"
    ) as caught:
        ss.fit(MODEL, changed(row, **{column: value}))
    assert (caught.value.row, caught.value.column) == (row, column)
    assert caught.value.value == value or np.isnan(value)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            pd.DataFrame({"t": [1, 2], "seal": [True, False], "fan": False}),
            "row 1.*empty candidate set",
        ),
        (
            pd.DataFrame({"t": [1, 2], "x1": True, "x2": True, "x3": True}),
            "'x3' is a component that the model lacks",
        ),
        (pd.DataFrame({"t": [1, 2], "seal": True}), "none for the component 'fan'"),
        (pd.DataFrame({"t": [1, 2], "delta": 0}), "no failures"),
        (pd.DataFrame({"t": [1, 2], "delta": [1, 2]}), "row 1, column 'delta' has 2"),
        (pd.DataFrame({"t": [1, 2], "status": [1, 0]}), "seems to say which units failed"),
        (pd.DataFrame({"hours": [1, 2]}), "no column 't'"),
        ([], "no rows"),
        ("returns.csv", "read_data"),
    ],
)
def test_bad_tables_are_named(table, message):
    with pytest.raises(ss.DataError, match=message):
        ss.fit(MODEL, table)


def test_a_failure_before_a_threshold_is_named():
    with pytest.raises(ss.DataError, match="row 1, column 't' has 2"):
        ss.fit(ss.Pareto(xm=3), [5.0, 2.0, 9.0])


def test_ordinary_oddities_just_work():
    expected = loglik(GOOD)
    assert loglik(changed("G", t=0.0, omega="right", count=5.0, entry=0.0)) == expected
    assert loglik(changed("C", t=0.0, t_upper=5.0, omega="interval")) == expected
    assert loglik(changed("B", t_upper=np.inf, omega="interval")) == expected
    assert loglik(changed("A", t_upper=3.0, omega="interval")) == expected
    assert loglik(changed("G", t=1.0, omega="exact", count=0.0, entry=0.0)) == expected


def test_an_open_interval_with_a_cause_is_a_later_failure():
    row = pd.DataFrame({"t": [2.0], "t_upper": np.inf, "omega": "interval", "cause": "x1"})
    assert_allclose(
        loglik(row, ss.Series([ss.Exponential(1), ss.Exponential(3)])), np.log(0.25) - 8, rtol=1e-10
    )


def test_every_way_to_give_candidates_agrees():
    sets = np.array([[1, 0], [0, 0], [1, 1], [0, 1], [0, 1], [1, 1]])
    plain = GOOD.drop(columns="cause")
    tables = [
        plain.assign(x1=sets[:, 0], x2=sets[:, 1]),
        plain.assign(fan=sets[:, 1] == 1, seal=pd.array(sets[:, 0], dtype="boolean")),
        plain.assign(cause=[["seal"], [], {"seal", "fan"}, "FAN ", 2, "?"]),
        GOOD.astype({"omega": "category", "cause": "category"}),
        GOOD.convert_dtypes(),
    ]
    assert_allclose([loglik(table) for table in tables], loglik(GOOD), rtol=1e-14)


def test_the_fit_and_the_callers_table_are_independent():
    table = GOOD.copy()
    fit = ss.fit(MODEL, table)
    pd.testing.assert_frame_equal(table, GOOD)
    before = fit.diagnose()
    table.iloc[:, 0] = 1.0
    pd.testing.assert_frame_equal(fit.diagnose(), before)
    assert list(before.index) == list("ACDEF")
