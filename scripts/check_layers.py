#!/usr/bin/env python3
"""Holds each #include to the table of layers in docs/architecture.md.

    scripts/check_layers.py [ROOT]

A folder may include headers of its own and of lower layers, but none of a folder that its row rules out.
"""
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

MANUAL = "docs/architecture.md"
ROW = re.compile(r"^\| (\d+) \| `([^`]+)` \|[^|]*\|([^|]*)\|$", re.MULTILINE)
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


@dataclass
class Row:
    layer: int
    ruled_out: list[str]


def read_rows(root: Path) -> dict[str, Row]:
    return {folder: Row(int(layer), re.findall(r"`([^`]+)`", ruled_out))
            for layer, folder, ruled_out in ROW.findall((root / MANUAL).read_text())}


def folder_of(path: Path, root: Path) -> str:
    parts = path.resolve().relative_to(root).parts
    return "/".join(parts[:2]) if parts[0] == "sim" else parts[0]


def included_folders(source: Path, root: Path) -> Iterator[tuple[int, str]]:
    """Yields a line number and a folder for each header of this project, found as the compiler finds it."""
    for number, line in enumerate(source.read_text().splitlines(), 1):
        if match := INCLUDE.match(line):
            places = (place / match[1] for place in (source.parent, root / "include", root / "sim", root))
            if header := next(filter(Path.is_file, places), None):
                yield number, folder_of(header, root)


def find_faults(root: Path) -> Iterator[str]:
    rows = read_rows(root)
    sources = sorted(path for top in ("include", "sim", "models", "volume") for path in (root / top).rglob("*.[ch]"))
    folders = {folder_of(source, root) for source in sources}
    for folder in sorted(folders ^ rows.keys()):
        yield f"{MANUAL}: {folder} " + ("has no row" if folder in folders else "has a row, but no source")
    for source in sources:
        user = folder_of(source, root)
        for number, used in included_folders(source, root):
            if used == user or user not in rows or used not in rows:
                continue
            if rows[used].layer >= rows[user].layer:
                yield f"{source.relative_to(root)}:{number}: {used} is not in a lower layer than {user}"
            elif used in rows[user].ruled_out:
                yield f"{source.relative_to(root)}:{number}: {user} never uses {used}"


if __name__ == "__main__":
    faults = list(find_faults(Path(sys.argv[1] if len(sys.argv) > 1 else ".").resolve()))
    sys.exit("\n".join(faults) or None)
