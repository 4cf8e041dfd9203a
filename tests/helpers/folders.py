from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA, RELEASED = ROOT / "tests" / "data", ROOT / "tests" / "released"
