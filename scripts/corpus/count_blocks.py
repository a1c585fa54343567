#!/usr/bin/env python3
"""Prints how many 4 KiB blocks some sparse images hold, and how many of those are distinct.

It shares no code with hiods-sim, and so can check a recording against the disk that it left.
"""
import errno
import hashlib
import os
import sys
from typing import Iterator

BLOCK = 4096


def blocks_of(path: str) -> Iterator[bytes]:
    with open(path, "rb", buffering=0) as image:
        end = 0
        while True:
            try:
                start = os.lseek(image.fileno(), end, os.SEEK_DATA)
            except OSError as error:
                if error.errno == errno.ENXIO:
                    return
                raise
            end = os.lseek(image.fileno(), start, os.SEEK_HOLE)
            for offset in range(start, end, BLOCK):
                yield os.pread(image.fileno(), BLOCK, offset).ljust(BLOCK, b"\0")


def main(paths: list[str]) -> None:
    digests = [hashlib.sha256(block).digest() for path in paths for block in blocks_of(path)]
    print(len(digests), len(set(digests)))


if __name__ == "__main__":
    main(sys.argv[1:])
