eval latency_axis('y', least_us, most_us)
set xrange [0:end_s]
set xlabel 'Time (s)'
set ylabel 'Latency'
plot for [i = 1:3] data1 using 1:1 + i with linespoints linetype i pointinterval 1 + sample_count / 8 \
    title word('median p99 p99.9', i)
