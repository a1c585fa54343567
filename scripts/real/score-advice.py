#!/usr/bin/env python3
"""Scores the estimates of `advise` on real data against a full read, and prints a row of CSV for each option.

share:  reads a tenth with each of many seeds. Errors and widths are in points of the data's size.
growth: hides the newest third of the files, and projects it from the rest. The older files are hard-linked
        under TMPDIR, which must be on the data's file system.
"""
import argparse
import json
import os
import statistics
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from typing import Any

Advice = dict[str, Any]


def advise(*arguments: str) -> Advice:
    with tempfile.TemporaryDirectory() as cache:
        run = subprocess.run([os.environ.get("HIODS_SIM", "hiods-sim"), "advise", "--json", *arguments],
                             env={**os.environ, "XDG_CACHE_HOME": cache}, capture_output=True, check=True)
    advice: Advice = json.loads(run.stdout)
    return advice


def score_share(data: list[str], truth: Advice, seeds: range) -> None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        tenths = list(pool.map(lambda seed: advise(*data, "-j1", "--read-share=10%", f"--set=seed={seed}"), seeds))
    points = 100 / truth["measured_bytes"]
    print("option,stored,median_error,median_width,held,seeds")
    for at, option in enumerate(truth["options"]):
        stored = option["stored_bytes"]
        rows = [tenth["options"][at] for tenth in tenths]
        error = statistics.median(abs(row["stored_bytes"] - stored) for row in rows)
        width = statistics.median(row["high"]["stored_bytes"] - row["low"]["stored_bytes"] for row in rows)
        held = sum(row["low"]["stored_bytes"] <= stored <= row["high"]["stored_bytes"] for row in rows)
        print(f"{option['name']},{stored * points:.1f},{error * points:.2f},{width * points:.2f},{held},{len(rows)}")


def link_older_files(data: list[str], folder: str) -> None:
    files = {}
    for root in data:
        for parent, _, names in os.walk(os.path.abspath(root)):
            for path in (os.path.join(parent, name) for name in names):
                if not os.path.islink(path) and os.path.isfile(path):
                    status = os.stat(path)
                    files[status.st_ino] = (status.st_mtime_ns, path, status.st_blocks)
    left = sum(blocks for _, _, blocks in files.values()) * 2 / 3
    for _, path, blocks in sorted(files.values()):
        if left < blocks / 2:
            break
        left -= blocks
        os.makedirs(os.path.dirname(folder + path), exist_ok=True)
        os.link(path, folder + path)


def score_growth(data: list[str], truth: Advice) -> None:
    """The baseline scales the older data's figure in proportion to the size."""
    with tempfile.TemporaryDirectory() as folder:
        link_older_files(data, folder)
        factor = truth["measured_bytes"] / advise(folder, "--read-share", "1%")["measured_bytes"]
        projection = advise(folder, "--growth", f"{factor}x")
    print("option,growth,error_percent,baseline_error_percent")
    for whole, older in zip(truth["options"], projection["options"]):
        errors = [100 * (figure / whole["stored_bytes"] - 1)
                  for figure in (older["stored_bytes"], older["measured"]["stored_bytes"] * factor)]
        print(f"{whole['name']},{factor:.2f},{errors[0]:.1f},{errors[1]:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("score", choices=["share", "growth"])
    parser.add_argument("data", nargs="+", help="folders")
    parser.add_argument("--truth", type=open, help="the output of `advise DATA --all-records --json`, if it exists")
    parser.add_argument("--seeds", type=int, nargs=2, default=[301, 400], metavar=("FIRST", "LAST"))
    arguments = parser.parse_args()
    truth = json.load(arguments.truth) if arguments.truth else advise(*arguments.data, "--all-records")
    if arguments.score == "share":
        score_share(arguments.data, truth, range(arguments.seeds[0], arguments.seeds[1] + 1))
    else:
        score_growth(arguments.data, truth)


main()
