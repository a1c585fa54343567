in_gib = 1.0 * most_blocks * block_bytes >= 2.0**30
scale = block_bytes / (in_gib ? 2.0**30 : 2.0**20)
top = most_blocks > 0 ? 1.08 * most_blocks * scale : 1
set xrange [0:end_s]
set yrange [0:top]
set xlabel 'Time (s)'
set ylabel in_gib ? 'Space (GiB)' : 'Space (MiB)'
set grid front
set rmargin 4
plot for [i = 1:(has_offline > 0)] data2 using 1:(0):1:2:(0):(top) with boxxyerror \
        fillstyle solid noborder linecolor rgb shade title 'offline mode', \
    data1 using 1:($3 * scale) with linespoints pointtype (sample_count < 3 ? 7 : -1) \
        linecolor rgb vermilion linewidth 3 dashtype solid title 'on the device', \
    data1 using 1:($2 * scale) with linespoints pointtype (sample_count < 3 ? 6 : -1) \
        linecolor rgb black linewidth 1.5 dashtype 2 title 'without deduplication'
