"""Draw docs/images/probability.png, from the simulated example of life data."""

import shutil
import tempfile
from pathlib import Path

import sysrel

with tempfile.TemporaryDirectory() as folder:
    table = sysrel.example("life-data", out=folder).model_file.with_name("lives.csv")
    sysrel.fit(table, seed=1, out=Path(folder, "results"))
    images = Path(__file__).parents[1] / "docs" / "images"
    shutil.copy(Path(folder, "results", "probability.png"), images)
