"""pyproject.toml declares what the package imports, and nothing else."""

import ast
import re
import sys
import tomllib

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def modules(requirements):
    return {re.match(r"[\w-]+", line)[0].replace("-", "_") for line in requirements}


def imported():
    names = set()
    # The plain scripts in models/ are part of the wheel.
    for path in [*ROOT.glob("poi_bayes/**/*.py"), *ROOT.glob("models/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.split(".")[0] for name in names} - sys.stdlib_module_names - {"poi_bayes"}


def test_the_dependencies_are_the_imports():
    declared = modules([*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dask"]])
    assert imported() == declared
