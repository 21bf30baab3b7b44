"""Print the lowest version of each dependency that pyproject.toml allows, as pip's constraints."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
# The newest pytest needs a newer pluggy than we do.
runners = [requirement for requirement in extras["test"] if requirement.startswith("pytest")]
for requirement in (
    project["dependencies"] + extras["dask"] + extras["fits"] + extras["parquet"] + runners
):
    name, floor = re.fullmatch(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement).groups()
    print(f"{name}=={floor}")
