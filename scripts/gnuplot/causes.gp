scale = most_us >= 2e6 ? 1e6 : most_us >= 2e3 ? 1e3 : 1.0
names = 'cpu hash metadata device flush background cache gathering'
below(cause) = (sum [i = 1:cause - 1] column(2 + i)) / scale
set xrange [0:end_s]
set yrange [0:1.08 * most_us / scale]
set xlabel 'Time of arrival (s)'
set ylabel 'Slowest request (' . (scale == 1e6 ? 's' : scale == 1e3 ? 'ms' : 'µs') . ')'
set grid front
set rmargin 4
# On paper the causes that show are spread from dark to light, so that they differ in greyscale too.
shows(cause) = real(word(peaks_us, cause)) > most_us / 200
place(cause) = sum [i = 1:cause] shows(i)
set palette defined (0 '#440154', 1 '#3B528B', 2 '#21918C', 3 '#5EC962', 4 '#FDE725')
unset colorbox
if (on_paper) { set for [cause = 1:8] linetype cause linecolor palette frac greater(0, place(cause) - 1.0) / greater(1, place(8) - 1) }
plot for [cause = 1:8] for [shown = 1:shows(cause)] data1 \
    using 1:(0):1:2:(below(cause)):(below(cause + 1)) with boxxyerror fillstyle solid noborder \
    linetype cause title word(names, cause)
