"""Mending the file of a run whose writer was killed.

SWMR mode keeps such a file consistent, but leaves it marked as open, which plain readers refuse,
and with columns of unequal length.
"""

import os
import struct
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import InputError
from ..registry import claim
from .reader import open_run

# A superblock of version 3 with 8-byte offsets, from the HDF5 file format specification.
_SUPERBLOCK = struct.Struct("<8sBBBBQQQQ")
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MASK = 0xFFFFFFFF


def recover(path: Path) -> bool:
    """Mend the file in place. Returns False, having changed nothing, if it was sound."""
    with open_run(path) as run:
        status = run.status
    with path.open("rb") as file:
        head = file.read(_SUPERBLOCK.size)
    signature, version, offsets, lengths, flags, base, extension, end, root = _SUPERBLOCK.unpack(
        head
    )
    if not flags and status != "running":
        return False
    if (signature, version, offsets, lengths) != (_SIGNATURE, 3, 8, 8):
        raise InputError(f"{path} is not laid out as thermorig writes a run")
    with claim(str(path.resolve()), f"{path} is still being recorded", patience=0):
        with path.open("r+b") as file:
            # What HDF5's own h5clear does: drop the mark, and agree on where the file ends.
            end = max(end, path.stat().st_size)
            file.truncate(end)
            head = _SUPERBLOCK.pack(signature, version, 8, 8, 0, base, extension, end, root)
            file.write(head + struct.pack("<I", _lookup3(head)))
            file.flush()
            os.fsync(file.fileno())
        with h5py.File(path, "r+", libver=("v110", "v110")) as file:
            _even_out(file)
    return True


def _even_out(file: Any) -> None:
    for name, group in file["streams"].items():
        length = min(len(dataset) for dataset in group.values())
        index = file["bus"][name]["frames"]
        totals = np.cumsum(index.fields("samples")[:], dtype=np.int64)
        index.resize(int(np.searchsorted(totals, length, side="right")), axis=0)
        for dataset in group.values():
            dataset.resize(length, axis=0)
    if file["status"][()] == b"running":
        file["status"][()] = b"failed"


def _lookup3(data: bytes) -> int:
    """Bob Jenkins's hash, with which HDF5 guards its metadata."""

    def rotated(word: int, bits: int) -> int:
        return (word << bits | word >> (32 - bits)) & _MASK

    state = [(0xDEADBEEF + len(data)) & _MASK] * 3
    blocks = list(struct.iter_unpack("<3I", data + bytes(-len(data) % 12)))
    for count, block in enumerate(blocks, start=1):
        state = [(word + more) & _MASK for word, more in zip(state, block, strict=True)]
        if count < len(blocks):
            for turn, bits in enumerate((4, 6, 8, 16, 19, 4)):
                x, y, z = turn % 3, (turn + 1) % 3, (turn + 2) % 3
                state[x] = ((state[x] - state[z]) & _MASK) ^ rotated(state[z], bits)
                state[z] = (state[z] + state[y]) & _MASK
    for turn, bits in enumerate((14, 11, 25, 16, 4, 14, 24)):
        x, y = (turn + 2) % 3, (turn + 1) % 3
        state[x] = ((state[x] ^ state[y]) - rotated(state[y], bits)) & _MASK
    return state[2]
