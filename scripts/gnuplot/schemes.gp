margin = 0.08 * (most_saved - least_saved) + 0.5
left = least_saved - margin
width = most_saved - least_saved + 2 * margin
set xrange [left:left + width]
eval latency_axis('y', least_us / 1.2, 1.2 * most_us)
set grid xtics
set xlabel 'Space saved on average (%)'
set ylabel 'p99 latency'

# A marker that would hide another moves to the nearest free place, and a thin line leads back to its point.
# Places are shares of the plot's width and height.
array true_x[series_count]; array true_y[series_count]; array x_at[series_count]; array y_at[series_count]
stats data1 using (true_x[int($1)] = ($4 - left) / width, true_y[int($1)] = (log10($5) - low) / (high - low), 0) nooutput
x_gap = on_paper ? 0.045 : 0.032
y_gap = on_paper ? 0.085 : 0.062
is_taken(x, y) = x < 0.015 || x > 0.985 || y < 0 || y > 1 || \
    (sum [i = 1:series_count] (abs(x - x_at[i]) < 0.99 * x_gap && abs(y - y_at[i]) < 0.99 * y_gap))
do for [line = 1:series_count] { x_at[line] = y_at[line] = -1 }
# Every marker that can stay in its place does so before any other moves.
do for [try = 0:80] {
    ring = (try + 7) / 8
    do for [line = 1:series_count] {
        x = true_x[line] + ring * x_gap * word('-1 1 -1 0 0 1 -1 1', try % 8 + 1)
        y = true_y[line] + ring * y_gap * word('-1 0 0 1 -1 1 1 -1', try % 8 + 1)
        if (x_at[line] < 0 && !is_taken(x, y)) {
            x_at[line] = x
            y_at[line] = y
            set arrow from graph true_x[line], true_y[line] to graph x, y nohead back \
                linecolor rgb '#999999' linewidth 0.7 dashtype solid
        }
    }
}
eval in_panels(1, 1, key_rows(key_entries, key_longest), 0, title_room)
set key samplen 1
plot for [line = 1:series_count] data1 every ::line - 1::line - 1 \
    using (left + width * x_at[line]):(10.0**(low + (high - low) * y_at[line])) with points linetype line pointsize 1.4 title names[line]
unset multiplot
