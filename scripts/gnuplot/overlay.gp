stats data1 using 3 name 'rate' nooutput
stats data2 using 1 name 'live' nooutput
stats data3 using 1 name 'model' nooutput
eval in_panels(2, 1, 1, 4, title_room)
scale = scale_for(rate_max, 'requests/s')
top = rate_max > 0 ? 1.12 * rate_max / scale : 1
set xrange [0:end_s]
set yrange [0:top]
set xlabel 'Time (s)'
set ylabel on_two_lines('Throughput', rate_max, 'requests/s')
unset key
plot data1 using 1:($4 > 0 ? $3 / scale : NaN):2:(0) with vectors nohead linecolor rgb vermilion linewidth 3, \
    data1 using 1:($4 > 0 ? NaN : $3 / scale):2:(0) with vectors nohead linecolor rgb blue dashtype 2, \
    data4 using 1:($2 > 0 ? 0.97 * top : NaN) with points pointtype 11 pointsize 1.2 linecolor rgb vermilion, \
    data4 using 1:($2 > 0 ? NaN : 0.93 * top) with points pointtype 8 pointsize 1.2 linecolor rgb blue

unset title
eval latency_axis('x', greater(lesser(live_min, model_min), 0.001), greater(live_max, model_max))
set yrange [0:101]
set grid xtics
set xlabel 'Latency'
set ylabel "Requests at\nor below (%)"
set key on
plot data2 using 1:2 with steps linecolor rgb vermilion linewidth 3 title 'live', \
    data3 using 1:2 with steps linecolor rgb blue dashtype 2 title 'simulated', \
    keyentry with points pointtype 8 pointsize 1.2 linecolor rgb grey title 'mode switch'
