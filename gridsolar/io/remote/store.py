"""A Zarr store on a server, for reading.

Zarr reads an absent chunk as missing values. Here a chunk is absent only if the server says so,
and still has the store as it was opened.
"""

from __future__ import annotations

import asyncio
import builtins
from collections.abc import AsyncIterator, Iterable
from typing import Any

from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype

from gridsolar.io.remote.cache import FETCHED
from gridsolar.io.remote.ranges import WebFile
from gridsolar.io.remote.transfer import TransferError, Url, fetch, names_in, pool, version_at

_METADATA = (".zarray", ".zattrs", ".zgroup", ".zmetadata", "zarr.json")


class WebStore(Store):
    supports_writes = False
    supports_deletes = False
    supports_listing = True

    def __init__(self, url: Url, header: WebFile) -> None:
        super().__init__(read_only=True)
        self.url, self.header = url, header
        self._shards: dict[str, WebFile | None] = {}

    def __repr__(self) -> str:
        return str(self.url)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, WebStore) and self.header == other.header

    def whole(self, key: str) -> bytes | None:
        def fetched() -> bytes | None:
            reply = fetch(self.url / key)
            return reply.data if reply else self._absent(key)

        return FETCHED.get((self.header, self.url.visit, key), fetched)

    def _part(self, key: str, wanted: ByteRequest) -> bytes | None:
        """Of a shard, which holds many chunks."""
        if key not in self._shards:
            self._shards.setdefault(key, WebFile.at(self.url / key))
        if (shard := self._shards[key]) is None:
            return self._absent(key)
        if isinstance(wanted, RangeByteRequest):
            return shard.read(wanted.start, wanted.end)
        if isinstance(wanted, OffsetByteRequest):
            return shard.read(wanted.offset, shard.size)
        return shard.read(max(shard.size - wanted.suffix, 0), shard.size)

    def _absent(self, key: str) -> Any:
        if not key.endswith(_METADATA) and version_at(self.header.url) != self.header.version:
            raise TransferError(f"{self.url} changed or went away while it was being read.")
        return None

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        request = (
            pool().submit(self._part, key, byte_range)
            if byte_range
            else pool().submit(self.whole, key)
        )
        data = await asyncio.wrap_future(request)
        return None if data is None else prototype.buffer.from_bytes(data)

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> builtins.list[Buffer | None]:
        return await asyncio.gather(*(self.get(key, prototype, part) for key, part in key_ranges))

    async def exists(self, key: str) -> bool:
        return await asyncio.wrap_future(pool().submit(version_at, self.url / key)) is not None

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        folder = self.url / prefix if prefix else self.url
        for name in await asyncio.wrap_future(pool().submit(names_in, folder)):
            yield name

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()

    async def delete(self, key: str) -> None:
        self._check_writable()

    def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        raise NotImplementedError("A web server lists one folder at a time.")

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")
