"""Fingerprints that stay the same across processes, machines and library versions."""

import hashlib
import json
from typing import Any

import numpy as np
import xxhash


def _describe(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        content = xxhash.xxh3_128(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        return [value.dtype.str, value.shape, content.hexdigest()]
    if isinstance(value, np.generic):
        return value.item()
    if hasattr(value, "token"):
        return value.token
    if callable(value):
        return f"{value.__module__}.{value.__qualname__}"
    raise TypeError(f"cannot fingerprint a {type(value).__name__}")


def digest(*parts: Any) -> str:
    """32 hexadecimal digits for JSON-like values, arrays, functions and objects with a token."""
    text = json.dumps(parts, default=_describe, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]
