eval latency_axis('x', least_us, most_us)
set rmargin 4
set yrange [0:101]
set grid xtics
set xlabel 'Latency'
set ylabel 'Requests at or below (%)'
plot for [i = 1:(has_reads > 0)] data1 using 1:2 with steps linecolor rgb blue dashtype 2 title 'reads', \
    for [i = 1:(has_writes > 0)] data2 using 1:2 with steps linecolor rgb vermilion dashtype solid title 'writes'
