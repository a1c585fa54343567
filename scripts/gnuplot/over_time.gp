stats data2 using 3 name 'value' nooutput
if (unit eq 'µs') {
    scale = 1.0
    eval latency_axis('y', greater(value_min, 0.001), value_max)
    set ylabel quantity
} else {
    in_gib = unit eq 'MiB' && value_max >= 2048
    scale = in_gib ? 1024.0 : scale_for(value_max, unit)
    set yrange [0:value_max > 0 ? 1.08 * value_max / scale : 1]
    set ylabel on_two_lines(quantity, in_gib ? 1 : value_max, in_gib ? 'GiB' : unit)
}
set xrange [0:end_s]
set xlabel 'Time (s)'
eval in_panels(1, 1, key_rows(key_entries, key_longest), 0, title_room)
eval each_series('data2', '$3 / scale')
unset multiplot
