eval in_panels(1 + (most_delay_us > 0), 1, 1, 1, title_room)
set xrange [0:end_s]
set grid front

if (most_delay_us > 0) {
    top = 1.08 * most_delay_us
    set format x ''
    scale = scale_for(top, 'µs')
    set yrange [0:top / scale]
    set ylabel on_two_lines('PID delay', top, 'µs')
    plot for [i = 1:(has_offline > 0)] data2 using 1:(0):1:2:(0):(top) with boxxyerror \
            fillstyle solid noborder linecolor rgb shade title 'offline mode', \
        data1 using 1:($2 / scale) with lines linecolor rgb green dashtype solid notitle
    unset title
    unset key
}

top = most_dirty > 0 ? 1.08 * most_dirty : 1
set format x
scale = scale_for(top, 'blocks')
set yrange [0:top / scale]
set xlabel 'Time (s)'
set ylabel on_two_lines('DirtyQueue', top, 'blocks')
plot for [i = 1:(has_offline > 0)] data2 using 1:(0):1:2:(0):(top) with boxxyerror \
        fillstyle solid noborder linecolor rgb shade title 'offline mode', \
    data1 using 1:($3 / scale) with lines linecolor rgb blue dashtype solid notitle
unset multiplot
