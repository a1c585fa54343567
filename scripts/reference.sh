#!/bin/sh
# Writes docs/configuration.md. The argument is the hiods-sim program.
set -eu

cat <<'END'
# Configuration

<!-- Written by `make docs`. Change the option tables or scripts/reference.sh, not this file. -->

A config is one JSON object. Every key has a default, so `{}` is valid, and an unknown key is an
error. A dotted key below is nested in the file: `controller.pid.kp` is
`{"controller": {"pid": {"kp": 5}}}`. `hiods-sim options PREFIX` prints part of this table, and
[editors](install.md#editors-and-the-shell) can check a config against it.

- **Order.** Later layers win: the defaults, the `hardware` profile, the config, each `--set`.
- **`--set KEY=VALUE`** also reaches into the phases: `--set workload.phases.0.rate_iops=8000`.
- **Sizes** are bytes, or take `kB`, `MB`, `GB`, `TB`, `PB` (powers of 1,000) or `KiB` to `PiB` (powers
  of 1,024). A lone `K`, `M`, `G`, `T` or `P` is a power of 1,024, as in `df -h` and `lvcreate`. Where only
  a power of two will do, `4KB` is 4 KiB.
- **Rates** are sizes a second, with or without `/s`, or bits, as in `1Gbit/s`. Operations a second may be `20k`.
- **Shares** are fractions or percentages: `0.9` or `90%`.
- **Times** need a unit: `ns`, `us`, `ms`, `s`, `min`, `h` or `d`.
- **Flags** take numbers in the same forms. The program says how it read an ambiguous one, such as `16G`,
  `1,500MiB`, a small size with no unit, or `2TB` on the command line.
- **No key is ignored in silence.** A command refuses a `--set` that it can never use, and its `--help` lists
  those that it takes. A key of another scheme, device, store or controller than the chosen one gets a warning,
  from `--set` or from your own config file. A key that the load does not happen to exercise gets none.
- **Paths** in a config are relative to it. In `--set` they are relative to the current folder.
- **A hardware profile** is a JSON file with only `cpu`, `device`, `host` and `metadata` keys, and
  an optional `profile` object for its format `version` (1) and any notes.

END
"$1" options
