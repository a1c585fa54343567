set multiplot layout 2, 1 margins 0.13, 0.96, 0.16, 0.93 spacing 0, 0.12
stats data1 using 3 name 'rate' nooutput
top = rate_max > 0 ? 1.12 * rate_max : 1
set xrange [0:end_s]
set yrange [0:top]
set xlabel 'Time (s)'
set ylabel 'Throughput (ops/s)'
unset key
plot data1 using 1:($4 > 0 ? $3 : NaN):2:(0) with vectors nohead linecolor rgb vermilion linewidth 3, \
    data1 using 1:($4 > 0 ? NaN : $3):2:(0) with vectors nohead linecolor rgb blue dashtype 2, \
    data4 using 1:($2 > 0 ? 0.97 * top : NaN) with points pointtype 11 pointsize 1.2 linecolor rgb vermilion, \
    data4 using 1:($2 > 0 ? NaN : 0.93 * top) with points pointtype 8 pointsize 1.2 linecolor rgb blue

unset title
set autoscale x
set logscale x
set format x '%.12g'
set yrange [0:101]
set grid xtics
set xlabel 'Latency (µs)'
set ylabel 'Requests at or below (%)'
set key at screen 0.54, 0 center bottom maxrows 1
plot data2 using 1:2 with steps linecolor rgb vermilion linewidth 3 title 'live', \
    data3 using 1:2 with steps linecolor rgb blue dashtype 2 title 'simulated', \
    keyentry with points pointtype 8 pointsize 1.2 linecolor rgb grey title 'mode switch'
