import json
import shlex

import pytest
from helpers import BRIDGE, DATA, ROOT
from numpy.testing import assert_allclose

import survsys as ss
from survsys.reporting.command import main
from survsys.systems.notation import parse_system

E, W = ss.Exponential, ss.Weibull
PUBLIC = ROOT.parent / "shared" / "public"


def run_json(capsys, *arguments):
    assert main(["fit", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


@pytest.mark.skipif(
    not PUBLIC.exists(), reason="the published data sets are not distributed with survsys"
)
@pytest.mark.parametrize(
    ("name", "params", "loglik"),
    [
        ("guo2013", [1.25761, 994.371, 1.16347, 908.946, 1.13077, 840.110], -228.685114),
        ("shock_absorbers", [3.38395, 31205.8, 2.82221, 40865.9], -131.134121),
    ],
)
def test_published_answers(name, params, loglik, capsys):
    result = run_json(capsys, PUBLIC / f"{name}.csv")
    assert result["converged"] and not result["problems"]
    assert_allclose(list(result["params"].values()), params, rtol=1e-5)
    assert (
        main(["fit", str(PUBLIC / f"{name}.csv")]) == 0
        and f"{loglik:.6f}" in capsys.readouterr().out
    )


def test_no_maximum_is_a_result(capsys):
    result = run_json(capsys, DATA / "hard-cases" / "all_tied.csv")
    assert not result["converged"] and "No finite maximum" in result["problems"][0]
    assert result["se"] == {"shape": None, "scale": None}


def test_a_structure_a_report_and_a_saved_fit(tmp_path, capsys):
    model = ss.Series([("seal", W(2, 9)), ss.Parallel({"a": E(0.2), "b": E(0.4)})])
    data = ss.simulate(model, 200, ss.observe_right_censor(8), 0.2, rng=1)
    data.to_csv(path := tmp_path / "records.csv", index=False)
    system = "series(seal=weibull(shape=2), parallel(a=exponential, b=exponential))"
    result = run_json(
        capsys,
        path,
        "--system",
        system,
        "--report",
        tmp_path / "r.html",
        "--save",
        tmp_path / "f.json",
    )
    assert result["params"] == pytest.approx(
        ss.fit(model, data, fixed={"seal.shape": 2}).params.to_dict(), rel=1e-12
    )
    assert result["params"] == ss.load(tmp_path / "f.json").params.to_dict()
    assert "records.csv" in (tmp_path / "r.html").read_text("utf-8")
    assert list(run_json(capsys, path, "--family", "exponential")["params"]) == [
        "a.rate",
        "b.rate",
        "seal.rate",
    ]


def test_an_error_shows_the_flag_that_settles_it(tmp_path, capsys):
    (path := tmp_path / "records.csv").write_text("hours,censor\n5,0\n15,1\n")
    assert main(["fit", str(path)]) == 2 and "--failed 0 or --failed 1" in capsys.readouterr().err
    assert_allclose(
        run_json(capsys, path, "--failed", "0", "--family", "exponential")["params"]["rate"], 0.05
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required"),
        ("fit missing.csv", "missing.csv: No such file"),
        ("fit .", "directory"),
        ("fit FILE --family weibul", "Did you mean 'weibull'"),
        ("fit FILE --family pareto", "xm is held"),
        ("fit FILE --level 95", "between 0 and 1"),
        ("fit FILE --time age", "no column 'age'"),
        ("fit FILE --report FILE", "overwritten"),
        ("fit FILE --save nowhere/fit.json", "nowhere/fit.json: No such file"),
        ("fit FILE --system 'series(a=weibull)'", "component that the model lacks"),
        ("fit FILE --system 'series(a=weibull'", "expected ','"),
        ("fit FILE --system '__import__(os)'", "not a family"),
        ("fit FILE --system 'kofn(k=2, weibull, weibull)'", "k_working"),
        (f"fit FILE --system {'series(' * 5000}", "nested more than 20"),
    ],
    ids=lambda value: value[:40],
)
def test_a_mistake_is_one_line(arguments, message, capsys):
    path = str(DATA / "reference" / "weibull3.csv")
    assert main([path if word == "FILE" else word for word in shlex.split(arguments)]) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and message in err


@pytest.mark.parametrize(
    ("text", "model"),
    [
        (
            "KofN(k_failed=2, weibull, weibull, gamma, shared=shape)",
            ss.KOutOfN([W(), W(), ss.Gamma()], k_failed=2, shared="shape"),
        ),
        (
            f"coherent({', '.join(f'{name}=exponential' for name in 'abcde')}, paths={BRIDGE})",
            ss.Coherent(dict.fromkeys("abcde", E()), BRIDGE),
        ),
        (
            "series('a, b'=pareto(xm=1e3), oil pump=accelerated_life(weibull, temp))",
            ss.Series({"a, b": ss.Pareto(xm=1000), "oil pump": ss.AcceleratedLife(W(), ["temp"])}),
        ),
    ],
)
def test_notation(text, model):
    assert repr(parse_system(text)) == repr(model)
