"""Writes the data of a folder's files to standard output, each in whole blocks, without holes."""

import os
import sys
from pathlib import Path

BLOCK_BYTES = 4096


def write_data(path: Path) -> None:
    with path.open("rb", buffering=0) as file:
        end = 0
        while True:
            try:
                start = os.lseek(file.fileno(), end, os.SEEK_DATA)
            except OSError:  # Only a hole is left.
                return
            end = os.lseek(file.fileno(), start, os.SEEK_HOLE)
            data = os.pread(file.fileno(), end - start, start)
            sys.stdout.buffer.write(data + bytes(-len(data) % BLOCK_BYTES))


for found in sorted(Path(sys.argv[1]).rglob("*")):
    if found.is_file() and not found.is_symlink():
        write_data(found)
