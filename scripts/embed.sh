#!/bin/sh
# Writes the C source that compiles the given files into the program (see sim/files/embedded.h).
set -eu

echo '#include "files/embedded.h"'
echo 'const struct embedded_file embedded_files[] = {'
for file in "$@"; do
    printf '{"%s", ""\n' "$file"
    od -An -v -to1 "$file" | sed 's/ /\\/g; s/.*/"&"/'
    echo '},'
done
echo '{0}};'
