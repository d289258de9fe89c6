"""The measured tables that the docs show."""

from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).parent.parent / "nbs" / "results"


def publish(name: str, table: pd.DataFrame, write: bool) -> None:
    """Print a table and, if asked, make it the one in the docs."""
    print(table.to_string(index=False))
    if write:
        FOLDER.mkdir(exist_ok=True)
        table.to_csv(FOLDER / f"{name}.csv", index=False)
