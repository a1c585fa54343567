set multiplot layout 2, 1 margins 0.13, 0.97, (scheme_count > 5 ? 0.24 : 0.16), 0.92 spacing 0, 0.04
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
set key at screen 0.55, 0.01 center bottom horizontal maxcols 4
plot for [i = 1:scheme_count] data3 using 2:($1 == i ? $3 : NaN) with lines linetype i linewidth 4.5 - 3.0 * i / scheme_count \
    title text[i]
unset multiplot
