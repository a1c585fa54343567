eval in_panels(2, 1, key_rows(scheme_count, 13), 1, title_room)
set xrange [0:end_s]
set yrange [0:*]
unset key
set format x ''
set ylabel 'Slowest request (ms)'
plot for [i = 1:scheme_count] data2 using 2:($1 == i ? $3 : NaN) with points linetype i pointsize 0.6
unset title
set format x '%g'
set xlabel 'Time (s)'
set ylabel 'Space used (MiB)'
set key on
plot for [i = 1:scheme_count] data3 using 2:($1 == i ? $3 : NaN) with linespoints linetype i pointinterval 61 + 7 * i \
    linewidth 4.5 - 3.0 * i / scheme_count title text[i]
unset multiplot
