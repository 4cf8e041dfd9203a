"""Each way of installing gives a command that works away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

import pytest
from folders import ROOT
from prerequisites import require

SOURCES = ("api", "cli", "combinators", "explore", "formats", "grammar", "runtime", "tools", "translator")


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture
def checkout(tmp_path):
    require("build", "setuptools", "pip", programs=["git"])
    copy = tmp_path / "checkout"
    for folder in SOURCES:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md", "LICENSE", ".gitignore", ".pre-commit-hooks.yaml":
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


def test_the_pre_commit_hooks_as_the_manual_sets_them_up(checkout, tmp_path):
    require("pre_commit")
    built(checkout, "git")
    project, libraries = tmp_path / "project", tmp_path / "libraries"
    project.mkdir()
    libraries.mkdir()
    config = re.search(r"```yaml\n(repos:.*?)```", (ROOT / "docs/command.md").read_text(encoding="utf-8"), re.S)[1]
    config = re.sub("rev: .*", f"rev: '{run('git', 'rev-parse', 'HEAD', cwd=checkout).strip()}'", config)
    (project / ".pre-commit-config.yaml").write_text(re.sub("repo: .*", f"repo: {checkout.as_uri()}", config))
    (project / "settings.re").write_text("(?: \\w++ = \\d++ \\n )*+\n")
    (project / "a.conf").write_text("a=1\n")
    run("git", "init", cwd=project)
    run("git", "add", ".", cwd=project)

    # pre-commit installs nestex, and the libraries are lent to it, so that no network is needed.
    for library in map(distribution, ["click", "lark", "platformdirs", "setuptools"]):
        for top in {file.parts[0] for file in library.files} - {"..", "__pycache__"}:
            (libraries / top).symlink_to(library.locate_file(top))
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1", "PIP_NO_BUILD_ISOLATION": "0", "PYTHONPATH": str(libraries)}
    homes = {"PRE_COMMIT_HOME": str(tmp_path / "cache"), "VIRTUALENV_OVERRIDE_APP_DATA": str(tmp_path / "seeds")}

    def hooks():
        command = [sys.executable, "-m", "pre_commit", "run", "--all-files"]
        done = subprocess.run(command, cwd=project, env=os.environ | offline | homes, capture_output=True, text=True)
        return done.returncode, done.stdout

    status, output = hooks()
    assert (status, output.count("Passed")) == (0, 2), output
    (project / "a.conf").write_text("a=1\nb=x\n")
    (project / "settings.re").write_text("(?: \\w++ = \\d++ \\n )*+\n(?(DEFINE) (?<spare> a ) )\n")
    status, output = hooks()
    assert (status, "\na.conf:2:3: " in output, "\nsettings.re:2:" in output) == (1, True, True), output
