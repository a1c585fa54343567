scale = most_us >= 2e6 ? 1e6 : most_us >= 2e3 ? 1e3 : 1.0
names = 'cpu hash metadata device flush background cache gathering'
below(cause) = (sum [i = 1:cause - 1] column(2 + i)) / scale
set xrange [0:end_s]
set yrange [0:1.08 * most_us / scale]
set xlabel 'Time of arrival (s)'
set ylabel 'Slowest request (' . (scale == 1e6 ? 's' : scale == 1e3 ? 'ms' : 'µs') . ')'
set grid front
plot for [cause = 1:8] for [shown = 1:(real(word(peaks_us, cause)) > most_us / 200)] data1 \
    using 1:(0):1:2:(below(cause)):(below(cause + 1)) with boxxyerror fillstyle solid noborder \
    linetype cause title word(names, cause)
