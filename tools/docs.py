"""Build _docs/ from the notebooks' stored outputs: with Quarto if installed, else smalldocs."""

import html
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
STAGE, SITE = ROOT / "_proc", ROOT / "_docs"


def for_readers(notebook: dict[str, Any]) -> dict[str, Any]:
    """The heading becomes front matter and directives go. Unlike nbdev, this keeps all the code."""
    first, *others = notebook["cells"]
    heading, summary, text = "".join(first["source"]).split("\n\n", 2)
    description = json.dumps(summary[2:], ensure_ascii=False)
    front = f"---\ntitle: {json.dumps(heading[2:])}\ndescription: {description}\n---"
    cells = [
        {"cell_type": "raw", "id": "front", "metadata": {}, "source": front},
        first | {"source": text},
    ]
    for cell in others:
        source = "".join(cell["source"])
        if not re.match(
            r"# ?\| *(hide|default_exp)|# ?\| *export\nfrom __future__ import annotations$", source
        ):
            cells.append(
                cell | {"source": re.sub(r"\A# ?\| *exporti?\n", "", source).replace("# | ", "#| ")}
            )
    return notebook | {"cells": cells}


def bundle_katex() -> None:
    """smalldocs links KaTeX from a CDN. Where npm can fetch it, copy it in, for use offline."""
    from smalldocs.layout import KATEX

    cache = Path(sys.prefix) / "katex"
    package, npm = cache / "node_modules" / "katex" / "dist", shutil.which("npm")
    if npm and not package.exists():
        subprocess.run(
            [npm, "install", "--silent", "--prefix", cache, KATEX.split("/")[-2]], check=False
        )
    if not package.exists():
        print("KaTeX could not be fetched with npm, so the site needs a network to show formulas.")
        return
    shutil.copytree(package, SITE / "katex")
    for page in SITE.rglob("*.html"):
        up = "../" * (len(page.relative_to(SITE).parts) - 1)
        page.write_text(page.read_text("utf-8").replace(KATEX, f"{up}katex"), "utf-8")


def drop_latex_from_search() -> None:
    """Search results are plain text, so a formula that needs typesetting becomes an ellipsis."""
    index = SITE / "search.json"
    entries = json.loads(index.read_text("utf-8"))
    for entry in entries:
        page = (SITE / entry["href"].split("#")[0]).read_text("utf-8")
        formulas = re.findall(r'<span class="math \w+">\\[(\[]([^<]*)\\[)\]]</span>', page)
        for formula in sorted(formulas, key=len, reverse=True):
            if re.search(r"[\\{]", formula):
                entry["text"] = entry["text"].replace(" ".join(html.unescape(formula).split()), "…")
    index.write_text(json.dumps(entries, ensure_ascii=False), "utf-8")


def main() -> str | None:
    for folder in (STAGE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "nbs", STAGE, ignore=shutil.ignore_patterns(".*", "results"))
    # Where git makes no symbolic links, nbs/_quarto.yml holds only the path of the real file.
    shutil.copy(ROOT / "_quarto.yml", STAGE)
    for path in STAGE.rglob("*.ipynb"):
        path.write_text(json.dumps(for_readers(json.loads(path.read_text("utf-8")))), "utf-8")
    if quarto := shutil.which("quarto"):
        subprocess.run([quarto, "render", STAGE], check=True)
        shutil.move(STAGE / "_docs", SITE)
    else:
        from smalldocs.site import build

        site = build(STAGE, quiet=True)
        if site.broken or site.warnings:
            return "\n".join(map(str, ["The site has faults:", *site.broken, *site.warnings]))
        shutil.move(STAGE / "_docs", SITE)
        bundle_katex()
        drop_latex_from_search()
    print(
        f"Built {len(list(SITE.rglob('*.html')))} pages. "
        "Serve them with: python -m http.server -d _docs"
    )
    return None


if __name__ == "__main__":
    sys.exit(main())
