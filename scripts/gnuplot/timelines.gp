stats data2 using 3 name 'slowest' nooutput
eval in_panels(2, 1, key_rows(key_entries, key_longest), 1, title_room)
set xrange [0:end_s]
eval latency_axis('y', slowest_min, slowest_max)
unset key
set format x ''
set ylabel 'Slowest request'
eval each_series('data2', '$3')
unset title
unset logscale y
set ytics autofreq
set yrange [0:1e-3<*]
set format x '%g'
set xlabel 'Time (s)'
set ylabel 'Space used (MiB)'
set key on
eval each_series('data3', '$3')
unset multiplot
