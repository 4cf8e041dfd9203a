"""Each way of installing gives a command that works away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from prerequisites import require

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ("api", "cli", "combinators", "explore", "formats", "grammar", "runtime", "tools", "translator")


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture
def checkout(tmp_path):
    require("build", "setuptools", "pip", programs=["git"])
    copy = tmp_path / "checkout"
    for folder in SOURCES:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md", "LICENSE", ".gitignore":
        shutil.copy(ROOT / name, copy)
    return copy


def built(checkout, kind):
    if kind == "git":
        identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"
        for words in ["init"], ["add", "."], [*identity, "commit", "-m", "All"]:
            run("git", *words, cwd=checkout)
        return f"git+{checkout.as_uri()}"
    run(sys.executable, "-m", "build", "--no-isolation", f"--{kind}", cwd=checkout)
    return next((checkout / "dist").iterdir())


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_install(checkout, tmp_path, kind):
    site, home = tmp_path / "site", tmp_path / "home"
    expected = {
        file.relative_to(checkout / "api" if folder == "api" else checkout)
        for folder in SOURCES
        for file in (checkout / folder).rglob("*.*")
    }
    offline = "--no-deps", "--no-build-isolation", "--no-index", "--no-compile"
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, built(checkout, kind))
    assert {file.relative_to(site / "nestex") for file in (site / "nestex").rglob("*.*")} == expected
    assert Path("py.typed") in expected
    assert {entry.name.partition("-")[0] for entry in site.iterdir()} == {"bin", "nestex"}

    home.mkdir()
    for name in SOURCES:
        (home / f"{name}.py").write_text("raise SystemExit('a module of the user was imported')")
    (home / "data.json").write_text('{"a": [1, 2]}')
    options = {"cwd": home, "env": {**os.environ, "PYTHONPATH": str(site)}}
    assert run(sys.executable, "-c", "import nestex; print(nestex.__file__)", **options).startswith(str(site))
    for command in [site / "bin" / "nestex"], [sys.executable, "-m", "nestex"]:
        assert run(*command, "check", "json", "data.json", **options) == "data.json: valid\n"
