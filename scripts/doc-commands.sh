#!/bin/sh
# Prints the shell commands that a page of the manual shows, for the tests to run. A block is left
# out if the line before it is a comment that begins "<!-- not run:" and gives the reason.
set -eu

awk '/^```/ { inside = $0 == "```sh" && before !~ /^<!-- not run: /; next }
     inside { print }
     { before = $0 }' "$1"
