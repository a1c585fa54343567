#!/usr/bin/env python3
"""predict-times.sh FOLDER | score-times.py published/real-times.csv

Prints, as JSON, how far the predictions are from the mean of the real runs, for each role of job.
"""
import csv
import json
import sys
from collections import defaultdict
from itertools import combinations
from statistics import mean, median

JOB = ["role", "rw", "kib", "depth", "duplicates", "flush", "mib", "filled"]
FIGURES = ["iops", "p99_us", "read_bytes", "write_bytes"]
SYSTEMS = ["native", "vdo", "zfs"]
CLEARLY_FASTER = 1.2

Job = tuple[str, ...]
Runs = dict[tuple[str, Job], list[dict[str, float]]]


def runs_in(rows: csv.DictReader) -> Runs:
    runs: Runs = defaultdict(list)
    for row in rows:
        run = {figure: float(row[figure]) for figure in FIGURES}
        run["device_bytes"] = run["read_bytes"] + run["write_bytes"]
        runs[row["system"], tuple(row[key] for key in JOB)].append(run)
    return runs


def figure_of(runs: Runs, system: str, job: Job, figure: str = "iops") -> float:
    return mean(run[figure] for run in runs[system, job])


def errors(real: Runs, simulated: Runs, system: str, jobs: list[Job]) -> dict[str, float]:
    scores = {}
    for figure in ["iops", "p99_us", "device_bytes"]:
        percents = [
            100 * abs(figure_of(simulated, system, job, figure) / figure_of(real, system, job, figure) - 1)
            for job in jobs
        ]
        scores[f"median_{figure}_error"] = round(median(percents), 1)
        scores[f"worst_{figure}_error"] = round(max(percents), 1)
    rates = [[run["iops"] for run in real[system, job]] for job in jobs]
    scores["median_spread"] = round(median(100 * (max(r) - min(r)) / mean(r) for r in rates), 1)
    return scores


def order(real: Runs, simulated: Runs, jobs: list[Job]) -> dict[str, int]:
    verdicts = []
    for job in jobs:
        for pair in combinations(SYSTEMS, 2):
            slower, faster = sorted(pair, key=lambda system: figure_of(real, system, job))
            if figure_of(real, faster, job) > CLEARLY_FASTER * figure_of(real, slower, job):
                verdicts.append(figure_of(simulated, faster, job) > figure_of(simulated, slower, job))
    return {"pairs": len(verdicts), "right": sum(verdicts)}


def main() -> None:
    with open(sys.argv[1], newline="") as file:
        real = runs_in(csv.DictReader(file))
    simulated = runs_in(csv.DictReader(sys.stdin, ["system", *JOB, *FIGURES]))
    scores = {}
    for role in sorted({job[0] for _, job in simulated}):
        jobs = [job for system, job in simulated if system == "native" and job[0] == role]
        scores[role] = {system: errors(real, simulated, system, jobs) for system in SYSTEMS}
        scores[role]["order"] = order(real, simulated, jobs)
    print(json.dumps(scores, indent=2))


main()
