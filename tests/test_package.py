"""The package as users get it."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from pypdf import PdfReader

ROOT = Path(__file__).parent.parent
FOLDERS = ["bot", "config", "forecasting", "reports", "templates"]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation"]
# No way back to the checkout, and no network.
ISOLATED = """
import socket, sys
sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in repr(finder).lower()]
def refuse_the_network(event, arguments):
    if event == "socket.getaddrinfo" or (event == "socket.connect" and arguments[0].family != socket.AF_UNIX):
        raise AssertionError(f"tried the network: {arguments}")
sys.addaudithook(refuse_the_network)
"""
FEW_STATES = """
from epiboletim.bot.daily import demo, demo_towns
from epiboletim.bot.monitor import loaded
demo.MILLIONS = {state: demo.MILLIONS[state] for state in ("AM", "SE")}
demo.EARLIER_WEEKS, demo.EARLIER_SEASON_WEEKS, demo.FOLLOWED = (1,), (), ("SE",)
demo_towns.TOWNS = {"Serras": ["Ipê", "Umbu", "Pequi"]}
loaded.DEFAULT_MODELS = ("baseline", "analogues")
"""


def imported_by(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield node.module
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


def test_every_library_that_is_imported_is_declared_with_a_lower_bound_and_locked():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = {canonicalize_name(one.name): one for one in map(Requirement, project["dependencies"])}
    modules = {name.partition(".")[0] for folder in FOLDERS for name in imported_by(folder)}
    owners = packages_distributions()
    libraries = {canonicalize_name(owners[name][0]) for name in modules - sys.stdlib_module_names - {"epiboletim"}}
    assert libraries - {"distributed", "pydantic-core"} <= needed.keys()  # an extra, and what pydantic itself pins
    assert [name for name, one in needed.items() if ">=" not in str(one.specifier)] == []
    for lock in ("requirements.lock", "requirements-dev.lock"):
        text = (ROOT / lock).read_text()
        pins = dict(re.findall(r"^([\w.-]+)==(\S+)", text, re.MULTILINE))
        assert "://" not in text and all(pins[name] in one.specifier for name, one in needed.items())


@pytest.mark.parametrize("arguments", [["--help"], ["status"], ["run", "--help"]])
def test_help_and_status_do_not_import_the_numerical_stack(arguments, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "epiboletim", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, check=False, cwd=tmp_path)
    imported = set(re.findall(r"\| +(\w+)", result.stderr))
    assert result.stdout
    assert "click" in imported
    assert not imported & {"numpy", "pandas", "scipy", "matplotlib", "numba", "weasyprint"}


def test_a_checkout_runs_without_being_installed(checkout, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(ISOLATED)
    command, environment = [sys.executable, "-m", "epiboletim", "--help"], os.environ | {"PYTHONPATH": str(tmp_path)}
    environment.pop("PYTHONSAFEPATH", None)
    assert b"backtest" in subprocess.check_output(command, cwd=checkout, env=environment)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    copy = tmp_path_factory.mktemp("checkout")
    for name in [*FOLDERS, "epiboletim"]:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ["pyproject.toml", "README.md", "LICENSE", ".gitignore"]:
        shutil.copy(ROOT / name, copy)
    return copy


def files_in(folder):
    return {
        path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts
    }


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_an_install_from_git_carries_every_file_under_one_name(checkout, tmp_path):
    git = ["git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "test"]):
        subprocess.run([*git, *arguments], check=True)
    subprocess.run([*PIP, "install", *OFFLINE, "--target", tmp_path, f"git+{checkout.as_uri()}"], check=True)
    assert {path.name for path in tmp_path.iterdir() if "dist-info" not in path.name} == {"epiboletim", "bin"}
    assert [path.name for path in tmp_path.glob("*.dist-info/licenses/*")] == ["LICENSE"]
    for folder in FOLDERS:
        assert files_in(tmp_path / "epiboletim" / folder) == files_in(ROOT / folder)


def lend_compiled_loops(package):
    """What numba has compiled for the other tests. It checks each file against the source beside it."""
    for path in (ROOT / "forecasting").rglob("__pycache__/*.nb[ic]"):
        (folder := package / path.parent.relative_to(ROOT)).mkdir(exist_ok=True)
        shutil.copy(path, folder)


def test_the_wheels_demo_works_offline_and_every_page_says_it_is_simulated(checkout, tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, checkout], check=True)
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, *tmp_path.glob("*.whl")], check=True)
    lend_compiled_loops(site / "epiboletim")
    (site / "sitecustomize.py").write_text(ISOLATED + FEW_STATES)
    environment = os.environ | {"PYTHONPATH": str(site), "EPIBOLETIM_WORKERS": "1"}
    (tmp_path / "epiboletim").mkdir()  # as in a checkout: the current folder must not stand in for the package
    (tmp_path / "epiboletim" / "__init__.py").touch()
    command = [sys.executable, site / "bin" / "epiboletim", "demo"]
    advice = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).partition("Open these:")[2]
    named = re.findall(r"\S+\.(?:pdf|html)", advice)
    assert len(named) == 3 and all((tmp_path / path).is_file() for path in named) and "What to do next" in advice

    archive = tmp_path / "epiboletim-data" / "archive"
    assert len(list(archive.glob("demo/SE/*/boletim.pdf"))) == 2
    assert len(list(archive.glob("demo/*/2025-03-29/boletim.pdf"))) == 3
    season = json.loads((archive / "demo-dengue/SE/2025-03-29/boletim.json").read_bytes())
    assert season["alert"]["level"] > 1 and season["channel"] and season["season"]["so_far_last_season"]
    for page in archive.rglob("*.html"):
        assert "simula" in page.read_text(encoding="utf-8").lower(), page
    for region in ("demo/BR", "demo-dengue/SE"):
        for page in PdfReader(archive / region / "2025-03-29" / "boletim.pdf").pages:
            assert "simula" in page.extract_text().lower()
