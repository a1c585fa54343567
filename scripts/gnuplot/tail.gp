eval latency_axis('x', least_us, most_us)
decades = int(log10(2.0 * most_requests))
set logscale y
set yrange [0.5 / most_requests:1.25]
set ytics ('100' 1)
set for [n = 1:decades] ytics add (sprintf('%.'.greater(0, n - 2).'f', 10.0**(2 - n)) 10.0**-n)
set grid xtics
set xlabel 'Latency'
set ylabel 'Requests that are slower (%)'
eval in_panels(1, 1, key_rows(key_entries, key_longest), 0, title_room)
eval each_series('data2', '$3')
unset multiplot
