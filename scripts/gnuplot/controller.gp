set multiplot layout 2, 1 margins 0.12, 0.97, 0.2, 0.9 spacing 0, 0.06
set xrange [0:end_s]
set grid front
unset key

top = most_delay_us > 0 ? 1.08 * most_delay_us : 1
set yrange [0:top]
set format x ''
set ylabel 'PID delay (µs)'
plot for [i = 1:(has_offline > 0)] data2 using 1:(0):1:2:(0):(top) with boxxyerror \
        fillstyle solid noborder linecolor rgb shade, \
    data1 using 1:2 with lines linecolor rgb green

top = most_dirty > 0 ? 1.08 * most_dirty : 1
unset title
set format x
set format y '%.3g'
unit = most_dirty >= 1e6 ? 1e6 : most_dirty >= 1e3 ? 1e3 : 1.0
set yrange [0:top / unit]
set xlabel 'Time (s)'
set ylabel 'Dirty blocks'.(unit == 1e6 ? ' (millions)' : unit == 1e3 ? ' (thousands)' : '')
set key at screen 0.54, 0.0 center bottom maxrows 1
plot for [i = 1:(has_offline > 0)] data2 using 1:(0):1:2:(0):(top) with boxxyerror \
        fillstyle solid noborder linecolor rgb shade title 'offline mode', \
    keyentry with lines linecolor rgb green title 'PID delay', \
    data1 using 1:($3 / unit) with lines linecolor rgb blue title 'DirtyQueue'
unset multiplot
