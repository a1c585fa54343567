#!/usr/bin/python3
"""kill-volume.py VOLUME KILLS SEED

Kills a volume's server in the midst of writes, again and again. After each kill, `volume check` must
pass, and each block must hold what was last flushed or a later write. The volume must be new, and
16 MiB or larger.
"""
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading

import nbd

BLOCK = 4096
BLOCKS = 4096


def content(number: int) -> bytes:
    return number.to_bytes(8, "little") * (BLOCK // 8)


def write_until_killed(client: nbd.NBD, versions: list[list[int]], draw: random.Random) -> None:
    unflushed: set[int] = set()
    while True:
        count = draw.choice([1, 1, 1, 8, 300])
        first = draw.randrange(BLOCKS - count)
        is_trim = draw.random() < 0.1
        numbers = [0 if is_trim else draw.getrandbits(draw.choice([6, 60])) for _ in range(count)]
        for address, number in enumerate(numbers, first):
            versions[address].append(number)
            unflushed.add(address)
        if is_trim:
            client.trim(count * BLOCK, first * BLOCK)
        else:
            client.pwrite(b"".join(map(content, numbers)), first * BLOCK)
        if draw.random() < 0.2:
            client.flush()
            for address in unflushed:
                del versions[address][:-1]
            unflushed.clear()


def verify(client: nbd.NBD, versions: list[list[int]]) -> None:
    image = client.pread(BLOCKS * BLOCK, 0)
    for address, allowed in enumerate(versions):
        block = image[address * BLOCK : (address + 1) * BLOCK]
        number = int.from_bytes(block[:8], "little")
        if number not in allowed or block != content(number):
            sys.exit(f"block {address} holds neither what was flushed nor a later write")
        allowed[:] = [number]


def serve_and_kill(volume: str, socket: str, versions: list[list[int]], draw: random.Random) -> None:
    scheme = draw.choice(["hiods", "inline", "offline"])
    command = ["hiods-sim", "volume", "serve", volume, "--socket", socket, "--set", f"scheme={scheme}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            assert server.stderr
            server.stderr.readline()
            client = nbd.NBD()
            client.connect_unix(socket)
            verify(client, versions)
            stats = json.loads(subprocess.check_output(["hiods-sim", "volume", "stats", volume, "--json"]))
            killer = threading.Timer(draw.uniform(0, 0.1), os.kill, [stats["server_process"], signal.SIGKILL])
            killer.start()
            try:
                write_until_killed(client, versions, draw)
            except nbd.Error:
                killer.join()
                if not client.aio_is_dead() and not client.aio_is_closed():
                    raise
        finally:
            server.terminate()
    subprocess.run(["hiods-sim", "volume", "check", volume], check=True, stdout=subprocess.DEVNULL)


def main(volume: str, kills: str, seed: str) -> None:
    draw = random.Random(int(seed))
    versions = [[0] for _ in range(BLOCKS)]
    with tempfile.TemporaryDirectory() as folder:
        for kill in range(int(kills)):
            serve_and_kill(volume, f"{folder}/{kill}", versions, draw)
    print(f"{kills} kills lost nothing")


main(*sys.argv[1:])
