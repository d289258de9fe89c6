"""Logs against spells that were made separately, and against a replay of each unit's history."""

import io

import numpy as np
import pandas as pd
import pytest
from damage import damaged
from helpers import DATA, ROOT
from numpy.testing import assert_allclose

import survsys as ss

LOG = pd.read_csv(DATA / "reference" / "maintenance_log.csv")
SPELLS = pd.read_csv(DATA / "reference" / "maintenance_spells.csv").fillna({"cause": ""})


def read(text, **options):
    return ss.read_log(io.StringIO(text), **options)


def assert_reference(spells):
    order = np.argsort(spells["unit.id"].str[1:].astype(int), kind="stable")
    found = spells.iloc[order].reset_index(drop=True)
    pd.testing.assert_frame_equal(found[SPELLS.columns], SPELLS, rtol=1e-9)


OWN = LOG.set_axis(["Gerät", "Laufzeit", "Was", "Ursache", "Getauscht"], axis=1).replace(
    {"failure": "Ausfall", "end": "Ende"}
)
NAMES = dict(zip(["unit_id", "time", "event", "cause", "replaced"], OWN.columns))
FORMS = {
    "as it is": (LOG, {}),
    "shuffled": (LOG.sample(frac=1, random_state=1), {}),
    "candidates by default": (LOG.drop(columns="replaced"), {}),
    "candidates from replacements": (LOG.drop(columns="cause"), {}),
    "ends by as_of": (LOG[LOG.event != "end"], {"as_of": 400}),
    "ends by a column": (LOG[LOG.event != "end"].assign(Meter=400), {"as_of": "Meter"}),
    "flags": (LOG.assign(event=(LOG.event == "failure") * 1), {}),
    "ends among the causes": (LOG.drop(columns="event").fillna({"cause": "end"}), {}),
    "categories": (LOG.astype({"unit": "category", "event": "category", "cause": "category"}), {}),
    "own words": (
        io.BytesIO(b"Wartung\n\n" + OWN.to_csv(index=False, sep=";", decimal=",").encode("cp1252")),
        NAMES | {"failed": "Ausfall", "ended": "Ende"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_reference_log(form):
    source, options = FORMS[form]
    if form == "ends by as_of" or form == "ends by a column":
        never_failed = LOG.groupby("unit").filter(lambda unit: len(unit) == 1)
        source = pd.concat([source, never_failed])
    assert_reference(ss.read_log(source, **options))


def test_random_logs_against_a_replay():
    parts = ["a", "b", "c"]
    for rng in map(np.random.default_rng, range(25)):
        rows, expected = [], []
        for unit in range(3):
            installed = dict.fromkeys(parts, 0.0)
            entry = 0.0
            for age in np.cumsum(rng.integers(1, 9, rng.integers(1, 7))):
                event = rng.choice(["failure", "planned"])
                swapped = [part for part in parts if rng.random() < 0.4]
                whole = rng.random() < 0.2
                rows.append(
                    (
                        unit,
                        age,
                        event,
                        "a" * (event == "failure"),
                        "all" if whole else ", ".join(swapped),
                    )
                )
                expected.append((unit, entry, age, event == "failure", *installed.values()))
                installed |= dict.fromkeys(parts if whole else swapped, age)
                entry = age
            rows.append((unit, 60, "end", "", ""))
            expected.append((unit, entry, 60, False, *installed.values()))
        log = pd.DataFrame(rows, columns=["Asset", "Hours", "Event", "Cause", "Parts replaced"])
        spells = ss.read_log(log.sample(frac=1, random_state=0)).sort_values(["unit.id", "t"])
        renewed = spells.get("system.installed", np.zeros(len(spells)))
        found = [spells["unit.id"].astype(int), spells.entry, spells.t, spells.omega == "exact"]
        found += [spells.get(f"{part}.installed", renewed) for part in parts]
        assert_allclose(np.column_stack(found), expected)


LONE = "unit,t,event\nA,10,failure\nA,10,failure\nA,25,planned\nA,40,end\n"


def test_a_log_without_causes_renews_the_unit_unless_told():
    spells = read(LONE)
    assert list(spells.entry) == [0, 10, 10, 25] and list(spells.t) == [10, 10, 25, 40]
    assert list(spells["system.installed"]) == [0, 0, 10, 25] and "cause" not in spells
    assert "renewed the whole unit" in " ".join(spells.attrs["reading"])
    for nothing in (False, "nothing"):
        assert list(read(LONE, replaced=nothing)["system.installed"]) == [0, 0, 0, 25]


def test_an_unknown_cause_renews_parts_that_the_log_never_names():
    spells = read("unit,t,event,cause\nA,10,F,pumps\nA,20,F,\nA,30,F,seal\nA,40,end,\n")
    assert list(spells["pumps.installed"]) == [0, 10, 20, 20]
    assert list(spells["system.installed"]) == [0, 0, 20, 20]


def test_events_at_one_age_may_come_in_any_order():
    rows = ["A,10,end,", "A,10,planned,c", "A,10,failure,b", "A,10,failure,a|b"]
    forwards, backwards = (
        read("unit,t,event,cause\n" + "\n".join(order)).drop(columns="file_row")
        for order in (rows, rows[::-1])
    )
    pd.testing.assert_frame_equal(forwards, backwards)
    assert list(forwards.omega) == ["exact", "exact", "right"]
    assert list(forwards["b.installed"]) == [0, 0, 10]


def test_the_last_spell_has_the_parts_that_are_running():
    spells = read("unit,t,event,cause\nA,10,failure,a\nA,10,end,\n")
    assert list(spells["a.installed"]) == [0, 10]


@pytest.mark.parametrize(
    ("log", "options"),
    [
        ("Serial,Date,Event\nA,01/02/2024,installed\nA,15/02/2024,failure\nA,29/02/2024,end\n", {}),
        ("Serial,In service,Date,Event\nA,,2024-02-15,repair\nA,2024-02-01,2024-02-29,end\n", {}),
        (
            "Serial,Service date\nA,2024-02-15\n",
            {"in_service": "2024-02-01", "as_of": "2024-02-29"},
        ),
    ],
)
def test_dates(log, options):
    spells = read(log, unit="weeks", **options)
    assert list(spells.t) == [2, 4] and list(spells["system.installed"]) == [0, 2]


def test_late_entry_covariates_teardowns_and_no_fault():
    spells = read(
        "unit,t,event,cause,Lab,Site,Load\n"
        "A,5,start,,,north,1\nA,10,failure,a|b,B,,2\nA,15,failure,NFF,,,3\nA,20,end,,,,4\n"
        "b ,7,failure,b,,south,5\nB,9,end,,,,6\n",
        confirmed="Lab",
        nff="censored",
    )
    assert list(spells.entry) == [5, 10, 15, 0, 7] and list(spells["a.installed"][:3]) == [
        0,
        10,
        10,
    ]
    assert list(spells["cause.confirmed"]) == ["b", "", "", "", ""]
    assert list(spells.Site) == ["north"] * 3 + ["south"] * 2 and list(spells.Load) == [
        2,
        3,
        4,
        5,
        6,
    ]
    assert list(spells.omega == "exact") == [True, False, False, True, False]


def test_units_watched_until_their_last_event():
    spells = read("unit,t,event\nA,10,failure\nB,7,planned\n", as_of="last event")
    assert list(spells.omega) == ["exact", "right", "right"]
    assert list(spells["system.installed"]) == [0, 0, 7]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,5,failure,a\nA,9,end,\nB,7,failure,a", "missing for unit 'B'.*`as_of="),
        ("A,5,end,\nA,9,failure,a", "row 2.*later events"),
        ("A,5,replacement,a\nA,9,end,", "row 2.*`failed=`, `planned=`"),
        ("A,0,failure,a\nA,9,end,", "row 2.*age 0"),
        ("A,,failure,a\nA,9,end,", "row 2.*finite age"),
        ("A,5,failure,a\n,9,end,", "row 3.*its unit"),
        ("A,5,failure,a\nA,7,start,\nA,9,end,", "row 2.*before observation"),
        ("A,5,failure,a\nA,7,planned,\nA,9,end,", "row 3.*what was replaced"),
        ("A,5,failure,a\nA,7,failure,a?\nA,9,end,", "row 3.*a guess"),
    ],
)
def test_what_is_wrong_is_named(rows, message):
    with pytest.raises(ss.DataError, match=message):
        read(f"unit,t,event,cause\n{rows}\n")


def test_the_valve_seats():
    path = ROOT.parent / "shared" / "public" / "valveseat.csv"
    if not path.exists():
        pytest.skip("The published data are not here.")
    fit = ss.fit(ss.Weibull(), ss.read_log(path, replaced=False))
    assert_allclose(fit.params, [1.399579, 553.643], rtol=1e-5)


def test_damage_never_raises_anything_else():
    dated = (
        "Serial,Date,Event,Cause\nA,2024-02-01,installed,\nA,2024-02-15,F,a\nA,2024-03-01,end,\n"
    )
    sources = [LOG[:8].to_csv(index=False), LONE, dated]
    for rng in map(np.random.default_rng, range(200)):
        try:
            spells = read(damaged(sources[rng.integers(len(sources))], rng))
        except ss.DataError:
            continue
        assert (spells["entry"] <= spells["t"]).all()


def test_a_few_units_cannot_be_resampled_and_forecasts_say_what_they_leave_out(tmp_path):
    events = ["failure", "planned", "failure", "failure", "failure", "end"]
    log = pd.DataFrame({"Unit": "A", "Hours": [120, 300, 410, 700, 820, 1000], "Event": events})
    fit = ss.fit(ss.Weibull(), ss.read_log(log))
    with pytest.raises(ValueError, match="too few"):
        fit.confint(method="case-bootstrap")
    assert "No planned replacements" in repr(fit.forecast(200))
    fit.report(tmp_path / "report.html", method="wald", horizon=200)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "leaves out planned replacements" in page and "No part was seen beyond" in page
