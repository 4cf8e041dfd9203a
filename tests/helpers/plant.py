"""Plants each fault of tests/data/faults.toml in a copy of the package, and says whether a test notices.

python tests/helpers/plant.py [NAME]...
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from folders import DATA, ROOT

FAULTS = tomllib.loads((DATA / "faults.toml").read_text(encoding="utf-8"))
TESTS = ["translator/test_guards.py", "translator/test_optimizer.py", "translator/test_enumerated.py"]
TESTS += ["runtime/test_sweep.py", "runtime/test_drafts.py", "runtime/test_properties.py", "runtime/test_proofs.py"]


def killer(name):
    """The first test that fails, if one does."""
    file, guard, fault = FAULTS[name]
    with TemporaryDirectory() as folder:
        package = Path(shutil.copytree(ROOT / ".links" / "nestex", Path(folder, "nestex")))
        (package / file).write_text((package / file).read_text(encoding="utf-8").replace(guard, fault), "utf-8")
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-xq",
            "--tb=no",
            "-p",
            "no:cacheprovider",
            "-k",
            "not native and not interpreter and not planted",
        ]
        env = {**os.environ, "PYTHONPATH": folder}
        done = subprocess.run([*command, *TESTS], cwd=ROOT / "tests", env=env, capture_output=True, text=True)
    return re.search("^FAILED (.{,120})", done.stdout, re.M)[1] if done.returncode else None


if __name__ == "__main__":
    names, survivors = sys.argv[1:] or list(FAULTS), 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for name, test in zip(names, pool.map(killer, names), strict=True):
            print(f"{name}: {test or 'SURVIVED'}", flush=True)
            survivors += not test
    sys.exit(f"{survivors} of {len(names)} survived" if survivors else 0)
