"""The grammars and searches of tests/data/drafts, by name."""

import json

from folders import DATA

DRAFTS = {draft["name"]: draft for draft in map(json.loads, (DATA / "drafts/drafts.jsonl").read_bytes().splitlines())}


def sample(name):
    return DRAFTS[name]["cases"][0]["text"]
