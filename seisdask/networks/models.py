"""An ONNX model: its bytes, which travel to the workers, and one session in each process."""

import re
import threading
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from seisdask.core.fingerprints import digest
from seisdask.errors import InputError
from seisdask_ingest.io.locating import locate

# Protocol buffers' spelling of the key under which a tensor names the file of its values.
_EXTERNAL = re.compile(rb"\x0a\x08location\x12([\x01-\x7f])")
# A zip file, as PyTorch and Keras write; a pickle; HDF5.
_OTHER_FORMATS = (b"PK", b"\x80", b"\x89HDF")
_KEPT_SESSIONS = 4
_sessions: dict[str, Any] = {}
_loading = threading.Lock()


def _runtime() -> Any:
    try:
        import onnxruntime
    except ImportError:
        raise InputError(
            "predict needs onnxruntime, here and on every worker: pip install 'seisdask[models]'."
        ) from None
    return onnxruntime


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    content: bytes
    # Weights that the model keeps in files beside it.
    external: dict[str, bytes]

    @classmethod
    def read(cls, path: Any) -> "Model":
        _runtime()
        place = locate(path)
        if (content := place.read() if place.is_file() else None) is None:
            raise InputError(f"The model {place} is not a file. Check the path.")
        content = bytes(content)
        if content.startswith(_OTHER_FORMATS):
            raise InputError(
                f"{place} is not an ONNX model, and a pickle or a checkpoint is never loaded, as "
                "it can run code. Export it first, as with torch.onnx.export."
            )
        external = {}
        for name in {content[m.end() : m.end() + m[1][0]] for m in _EXTERNAL.finditer(content)}:
            relative = PurePosixPath(text := name.decode("utf-8", "replace"))
            is_beside = not (
                relative.is_absolute() or ".." in relative.parts or set(text) & {*"\\:"}
            )
            if not is_beside or (weights := (place.parent / str(relative)).read()) is None:
                raise InputError(f"{place} keeps weights in {text!r}. Put that file in its folder.")
            external[text] = bytes(weights)
        return cls(place.name, content, external)

    @cached_property
    def token(self) -> str:
        files = {"": self.content, **self.external}
        return digest({name: np.frombuffer(data, np.uint8) for name, data in files.items()})

    @property
    def session(self) -> Any:
        with _loading:
            if self.token not in _sessions:
                for old in list(_sessions)[: 1 - _KEPT_SESSIONS]:
                    del _sessions[old]
                _sessions[self.token] = self._loaded()
            return _sessions[self.token]

    def _loaded(self) -> Any:
        runtime = _runtime()
        options = runtime.SessionOptions()
        # The engine runs one task on each core, and reports errors itself.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        if files := self.external:
            options.add_external_initializers_from_files_in_memory(
                list(files), list(files.values()), list(map(len, files.values()))
            )
        try:
            return runtime.InferenceSession(self.content, options, ["CPUExecutionProvider"])
        except Exception as error:  # onnxruntime's errors share no other base
            raise InputError(f"{self.name} cannot be loaded as an ONNX model: {error}") from None
