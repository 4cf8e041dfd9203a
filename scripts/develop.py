#!/usr/bin/env python3
"""Set up this checkout for work, in the Python environment that runs this script.

The folders are not laid out as the package is, and an editable install bridges that with an import hook, which type
checkers and editors do not run. So this also lays the package out in `.links/`, as links to the files being edited,
and puts that folder on the path. Run it again after adding or removing a file or a folder directly under `api/`.
"""

import argparse
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LINKS = ROOT / ".links"


def link_package() -> None:
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
    files = [file for file in (ROOT / folders.pop("nestex")).iterdir() if file.name != "__pycache__"]
    shutil.rmtree(LINKS, ignore_errors=True)
    (LINKS / "nestex").mkdir(parents=True)
    for target in [*files, *(ROOT / folder for folder in folders.values())]:
        (LINKS / "nestex" / target.name).symlink_to(target, target.is_dir())
    Path(sysconfig.get_path("purelib"), "nestex-links.pth").write_text(f"{LINKS}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--links-only", action="store_true", help="install nothing")
    if not parser.parse_args().links_only:
        subprocess.run([sys.executable, "-m", "pip", "install", "--editable", f"{ROOT}[dev]"], check=True)
    link_package()


if __name__ == "__main__":
    main()
