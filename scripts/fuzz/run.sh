#!/bin/bash
# Runs fuzzers side by side, from small seeds. A finding is left in FOLDER, beside the logs.
#
#   scripts/fuzz/run.sh FOLDER SECONDS NAME...
set -euo pipefail

root=$(dirname "$(realpath "$0")")/../..
cd "$1"
seconds=$2
shift 2

mkdir -p seeds
head -3 "$root/traces/sample.fiu" > seeds/fiu
gzip -c seeds/fiu > seeds/gzip
bzip2 -c seeds/fiu > seeds/bzip2
lz4 -qc seeds/fiu > seeds/lz4
tar -cf - -b 1 -C seeds fiu > seeds/tar
iconv -t UTF-16 seeds/fiu > seeds/utf16
cp "$root"/configs/{example,hpdedup/a,workloads/mail}.json seeds
number=0
for text in '1 W 0x7\n1 R' '5,hm,0,Write,512,512,9' '0;8;512;r;0,5' 'n,a\n0,"d",W,0,9,1\n1,d,R,0,9,2' \
    '1,8,8,1,0' '1 0 8 8 0' '8,0 1 1 0.5 7 D WS 8 + 8 [a]\nCPU0 (8,0):' '5 f trim 0 9999999' \
    'f wait 5 0\nf sync 0 0' '=time_ms,op,block,blocks,fingerprint,process,' '9\n1\n1\n1\nvm' \
        'a-1 [0] ... 1.5: block_rq_issue: 8,0 WS 512 () 8 + 1 [a]' 'version,time,op,size,lbn\n1,5,2a,512,8' \
    'Timestamp,Response,IOType,LUN,Offset,Size\n1456095600.5,,W,2,0,512' \
    ',Size (KiB),Time (ms),rw,lba,md5\n3,4.0,1e-05,W,"1,024",9f' '8,0 1 1 0.5 7 Q FWF 8 + 8\n8,0 1 1 1 7 R W 8 + 8' \
    'controller.pid.kp=1:9:3:log' 'block_size=4KiB,8k' '0 10\n3 5' '{"seed": 1, /* a */}'; do
    number=$((number + 1))
    printf '%b' "$text" > "seeds/$number"
done

jobs=()
for name; do
    mkdir -p "corpus-$name"
    "./fuzz-$name" -max_total_time="$seconds" -max_len=2048 -timeout=20 "corpus-$name" seeds \
        > "$name.log" 2>&1 &
    jobs+=($!)
done
status=0
for job in "${jobs[@]}"; do
    wait "$job" || status=1
done
tail -n 1 "${@/%/.log}"
exit $status
