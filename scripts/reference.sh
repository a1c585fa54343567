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
- **Sizes** are bytes, or take `kB`, `MB`, `GB`, `TB` (powers of 1,000) or `KiB`, `MiB`, `GiB`, `TiB`
  (powers of 1,024). **Rates** add `/s`.
- **Times** need a unit: `ns`, `us`, `ms`, `s`, `min`, `h` or `d`.
- **Paths** in a config are relative to it. In `--set` they are relative to the current folder.
- **A hardware profile** is a JSON file with only `cpu`, `device`, `host` and `metadata` keys, and
  an optional `profile` object for its format `version` (1) and any notes.

END
"$1" options
