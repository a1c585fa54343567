#!/usr/bin/env python3
"""keep-memory-backed.py GIB

A virtual machine with a balloon gives free memory back to its host, and the page cache then fills
five times as slowly as in memory that was just in use. Only whole free runs of 2 MiB are given back.
So this touches GIB of memory, frees all but a page of each MiB, prints a line, and holds those pages
until its standard input ends.
"""
import mmap
import sys

MIB = 1 << 20


def main() -> None:
    size = int(sys.argv[1]) << 30
    memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    memory.madvise(mmap.MADV_NOHUGEPAGE)
    for offset in range(0, size, mmap.PAGESIZE):
        memory[offset] = 1
    for offset in range(0, size, MIB):
        memory.madvise(mmap.MADV_DONTNEED, offset + mmap.PAGESIZE, MIB - mmap.PAGESIZE)
    print("ready", flush=True)
    sys.stdin.read()


main()
