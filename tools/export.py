"""Export the notebooks to survsys/, or with --check, fail if survsys/ is not their fresh export."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parent.parent


def modules(root: Path) -> dict[Path, str]:
    return {
        path.relative_to(root): path.read_text("utf-8") for path in (root / "survsys").rglob("*.py")
    }


def fresh_export() -> dict[Path, str]:
    """Export into an empty folder, so that the module of a deleted notebook does not linger."""
    with TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "nbs", Path(folder, "nbs"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        subprocess.run(["nbdev-export"], cwd=folder, check=True)
        return modules(Path(folder))


def main() -> str | None:
    fresh, present = fresh_export(), modules(ROOT)
    stale = sorted(path for path in fresh | present if fresh.get(path) != present.get(path))
    if "--check" in sys.argv and stale:
        names = ", ".join(map(str, stale))
        return f"Not the export of the notebooks: {names}. Edit nbs/, then ./run sync."
    for path in stale:
        if path in fresh:
            (ROOT / path).parent.mkdir(exist_ok=True)
            (ROOT / path).write_text(fresh[path], "utf-8", newline="\n")
        else:
            (ROOT / path).unlink()
    return None


if __name__ == "__main__":
    sys.exit(main())
