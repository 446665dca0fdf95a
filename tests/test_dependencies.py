"""What the packages declare. `make test-oldest` tries the declared minimums themselves."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
SERVICE, CLIENT = (
    tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    for folder in (ROOT, ROOT / "clients")
)
EXTRAS, FEEDS = SERVICE["optional-dependencies"], CLIENT["optional-dependencies"]
NEEDED = {
    "service/trackmean": SERVICE["dependencies"] + EXTRAS["postgres"] + EXTRAS["xlsx"],
    "clients/trackmean_client": CLIENT["dependencies"]
    + [line for name, lines in FEEDS.items() if name != "feeds" for line in lines],
}


def name_of(line):
    return canonicalize_name(Requirement(line).name)


def imported_by(package):
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_imported_package_is_declared():
    providers = packages_distributions()
    for folder, lines in NEEDED.items():
        package, declared = ROOT / folder, set(map(name_of, lines))
        modules = set(imported_by(package)) - sys.stdlib_module_names - {package.name}
        assert modules
        assert not [
            module
            for module in modules
            if declared.isdisjoint(map(canonicalize_name, providers.get(module, [module])))
        ], folder


@pytest.mark.parametrize("folder", NEEDED)
def test_every_dependency_has_a_minimum(folder):
    assert not [line for line in NEEDED[folder] if ">=" not in line]


def test_the_pins_satisfy_the_declarations():
    pins = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines()]
    for lines in *NEEDED.values(), *EXTRAS.values():
        for line in (each for each in lines if name_of(each) != "trackmean"):
            pinned = [str(pin.specifier)[2:] for pin in pins if pin.name == name_of(line)]
            assert pinned, f"{line} is not in constraints.txt"
            assert all(version in Requirement(line).specifier for version in pinned), line
