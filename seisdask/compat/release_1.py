"""How release 1.0.0 wrote down its results, so that they are still recognised. Never edit these."""

import json
from importlib.resources import files
from typing import Any

_RECORD = json.loads((files("seisdask.compat") / "release_1.json").read_bytes())

# What stands for version 1 of each of that release's steps in a recipe.
STEP_SPELLINGS: dict[str, str] = _RECORD["steps"]
# Its attributes' parameters, in the order in which a `history` lists them.
DEFAULTS: dict[str, dict[str, Any]] = _RECORD["defaults"]
