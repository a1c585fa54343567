#!/bin/sh
# Writes the C source that compiles the given files into the program (see sim/kernel/embedded.h).
set -eu

echo '#include "kernel/embedded.h"'
echo 'const struct embedded_file embedded_files[] = {'
for file in "$@"; do
    printf '{"%s", ""\n' "$file"
    od -An -v -to1 "$file" | sed 's/ /\\/g; s/.*/"&"/'
    echo '},'
done
echo '{0}};'
