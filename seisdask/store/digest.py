"""Fingerprints that stay the same across processes, machines and library versions."""

import hashlib
import json
from typing import Any

import numpy as np
import xxhash

from seisdask._naming import declaration_of, identity_of
from seisdask.store.release_1 import STEP_SPELLINGS


def _describe(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        content = xxhash.xxh3_128(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        return [value.dtype.str, value.shape, content.hexdigest()]
    if isinstance(value, np.generic):
        return value.item()
    if hasattr(value, "token"):
        return value.token
    if declared := declaration_of(value):
        name, version = declared
        return STEP_SPELLINGS[name] if version == 1 and name in STEP_SPELLINGS else declared
    if callable(value):
        return identity_of(value)
    raise TypeError(f"cannot fingerprint a {type(value).__name__}")


def digest(*parts: Any) -> str:
    """32 hexadecimal digits for JSON-like values, arrays, functions and objects with a token."""
    text = json.dumps(parts, default=_describe, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]
