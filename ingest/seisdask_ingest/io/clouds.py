"""How Google Cloud Storage and Azure join the parts of a file, without sending them back."""

import hashlib
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import Any

from seisdask_ingest.io.location import Bytes, Location
from seisdask_ingest.io.remote import RemoteLocation

_MOST_COMPOSED = 32


class GoogleLocation(RemoteLocation):
    def _defaults(self) -> dict[str, Any]:
        return {"session_kwargs": {"trust_env": True}}  # or aiohttp ignores the proxy

    def join(self, parts: Sequence[str], work: Location) -> None:
        def compose(target: str, sources: Sequence[str]) -> str:
            self.request(lambda system, _: system.merge(target, list(sources)))
            return target

        while len(parts) > _MOST_COMPOSED:
            groups = [
                ((work / f"composed/{len(parts)}-{k}").url, parts[k : k + _MOST_COMPOSED])
                for k in range(0, len(parts), _MOST_COMPOSED)
            ]
            parts = self.each(lambda group: compose(*group), groups)
        compose(self.url, parts)


class AzureLocation(RemoteLocation):
    """Each part is a block of the blob itself, and shows only once all are committed.

    Nothing is copied: Azure finishes a copy after it has answered, and adlfs does not wait.
    """

    def _on_blob(self, action: Callable[[Any], Awaitable[object]]) -> None:
        from fsspec.asyn import sync

        async def act(system: Any, path: str) -> None:
            container, name, _ = system.split_path(path)
            async with system.service_client.get_blob_client(container, name) as blob:
                await action(blob)

        self.request(lambda system, path: sync(system.loop, partial(act, system, path)))

    def write_part(self, number: int, data: Bytes, work: Location) -> str:
        # All the blocks of a blob must have names of one length, and adlfs's have 32 characters.
        block = hashlib.sha256(f"{work.name}/{number}".encode()).hexdigest()[:32]
        self._on_blob(lambda blob: blob.stage_block(block, bytes(data), data.size))
        return block

    def join(self, parts: Sequence[str], work: Location) -> None:
        self._on_blob(lambda blob: blob.commit_block_list(list(parts)))
