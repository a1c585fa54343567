set logscale x
set xrange [10**floor(log10(least_us) - 0.01):10**ceil(log10(most_us) + 0.01)]
set yrange [0:101]
set format x '%.12g'
set grid xtics
set xlabel 'Latency (µs)'
set ylabel 'Requests at or below (%)'
plot for [i = 1:(has_reads > 0)] data1 using 1:2 with steps linecolor rgb blue dashtype 2 title 'reads', \
    for [i = 1:(has_writes > 0)] data2 using 1:2 with steps linecolor rgb vermilion title 'writes'
