"""The package as a whole: its order, its docs and its wheel."""

import ast
import inspect
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import zipfile

import nbformat
import pytest
from helpers import ROOT
from nbclient import NotebookClient

from tools.reference import ENTRIES, fields, run_example

NBS = ROOT / "nbs"
ORDER = re.findall(r"- (\S+)\.ipynb", (ROOT / "_quarto.yml").read_text())
FOLDERS = """numerics lifetimes systems data reading simulation likelihood search uncertainty
decisions plots analysis reporting""".split()
# `Result.report` imports the report when it is called, since the report is made from a result.
FORWARD_IMPORTS = {"analysis/result": {"reporting/findings", "reporting/report"}}


def code_of(name):
    cells = json.loads((NBS / f"{name}.ipynb").read_text("utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def imports(code):
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


def test_the_sidebar_lists_every_notebook_in_layers():
    notebooks = [path for path in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts]
    assert sorted(ORDER) == sorted(
        path.relative_to(NBS).with_suffix("").as_posix() for path in notebooks
    )
    layers = [FOLDERS.index(name.split("/")[0]) for name in ORDER if name.split("/")[0] in FOLDERS]
    assert layers == sorted(layers)


@pytest.mark.parametrize("name", [name for name in ORDER if name.split("/")[0] in FOLDERS])
def test_a_chapter_imports_only_from_earlier_ones(name):
    found = imports((ROOT / "survsys" / f"{name}.py").read_text("utf-8"))
    # Both `from survsys.folder import module` and `from survsys.folder.module import name`.
    own = {"/".join(dotted.split(".")[1:3]) for dotted in found if dotted.startswith("survsys")}
    assert own - set(ORDER[: ORDER.index(name)]) == FORWARD_IMPORTS.get(name, set())


def test_the_readme_is_fresh():
    for name, contents in runpy.run_path(str(ROOT / "tools" / "readme.py"))["generated"]().items():
        found = (ROOT / name).read_bytes()
        if name.endswith(".md"):
            found = found.replace(b"\r\n", b"\n")
        assert found == contents, f"{name} is stale: ./run sync"


@pytest.mark.parametrize("entry", ENTRIES.values(), ids=list(ENTRIES))
def test_a_public_name_has_its_arguments_and_its_result_documented(entry):
    sections = entry.sections
    assert sections[""]
    documented = [
        name.lstrip("*")
        for names, _, description in fields(sections.get("Parameters", ""))
        for name in names.split(", ")
        if description
    ]
    assert sorted(documented) == sorted(entry.signature.parameters if entry.signature else [])
    if inspect.isfunction(entry.item) and not entry.is_property:
        assert ("Returns" in sections) == (entry.item.__annotations__["return"] != "None")


@pytest.mark.parametrize("entry", ENTRIES.values(), ids=list(ENTRIES))
def test_a_public_name_has_an_example_that_runs(entry):
    session, _ = run_example(entry)
    assert session.startswith(">>>")


def test_the_reference_has_every_public_name():
    for entry in ENTRIES.values():
        page = (NBS / "reference" / f"{entry.page}.ipynb").read_text("utf-8")
        assert f"{{#{entry.anchor} " in page, f"{entry.page} lacks {entry.name}: ./run sync"


@pytest.mark.parametrize("name", ORDER)
def test_stored_outputs_have_no_warnings_or_errors(name):
    for cell in json.loads((NBS / f"{name}.ipynb").read_text("utf-8"))["cells"]:
        assert all(
            o["output_type"] != "error" and o.get("name") != "stderr"
            for o in cell.get("outputs", [])
        )


@pytest.mark.parametrize("name", [name for name in ORDER if name.startswith("tutorials/")])
def test_a_tutorial_runs_alone_in_a_real_kernel(name, tmp_path):
    allowed = {"survsys", "numpy", "pandas", "matplotlib", *sys.stdlib_module_names}
    assert {module.split(".")[0] for module in imports("\n".join(code_of(name)))} <= allowed
    notebook = NotebookClient(
        nbformat.read(NBS / f"{name}.ipynb", 4), resources={"metadata": {"path": tmp_path}}
    ).execute()
    assert not [
        o.text
        for cell in notebook.cells
        for o in cell.get("outputs", [])
        if "Warning" in o.get("text", "")
    ]


def test_the_wheel_from_the_sdist_works_outside_the_checkout(tmp_path):
    ignored = shutil.ignore_patterns(".*", "_docs", "_proc", "nbs", "build", "*.egg-info")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=ignored)
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, source],
        check=True,
        capture_output=True,
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site := tmp_path / "site")
    assert (site / "survsys" / "py.typed").exists()
    assert (
        "survsys.reporting.command:main"
        in next(site.glob("*.dist-info/entry_points.txt")).read_text()
    )
    script = """
import sys
sys.modules.update(nbdev=None, fastcore=None, pytest=None)
import survsys as ss
assert 'site' in ss.__file__.split('survsys')[-2]
assert ss.fit(ss.Weibull(), ss.datasets.genfan()).converged
slow_to_import = {'matplotlib', 'numdifftools', 'openpyxl', 'jinja2', 'joblib', 'scipy.stats'}
assert not slow_to_import & set(sys.modules)
"""
    subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        check=True,
    )
