"""Write README.md and its figure from nbs/index.ipynb."""

import base64
import json
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
FIGURE = "nbs/results/readme.png"


def generated() -> dict[str, bytes]:
    """The contents of each file, by its path."""
    blocks, files = (
        ["<!-- Generated from nbs/index.ipynb by ./run sync. Edit that notebook. -->"],
        {},
    )
    for cell in json.loads((ROOT / "nbs" / "index.ipynb").read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            blocks.append(source)
        elif "echo: false" not in source:
            blocks.append(f"```python\n{source}\n```")
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            if "image/png" in data:
                files[FIGURE] = base64.b64decode("".join(data["image/png"]))
                blocks.append(
                    f"![The fitted hazard of each component]({FIGURE.removeprefix('nbs/')})"
                )
            elif "text/markdown" in data:
                blocks.append("".join(data["text/markdown"]))
            else:
                blocks.append(
                    f"```text\n{''.join(output.get('text') or data['text/plain']).rstrip()}\n```"
                )
    return files | {
        "README.md": re.sub(r"\]\((?!http)", "](nbs/", "\n\n".join(blocks) + "\n").encode()
    }


if __name__ == "__main__":
    for name, contents in generated().items():
        (ROOT / name).write_bytes(contents)
