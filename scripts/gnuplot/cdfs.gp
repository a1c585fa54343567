eval latency_axis('x', least_us, most_us)
eval in_panels(2, 1, key_rows(key_entries, key_longest), 2, title_room)
set grid xtics
set yrange [0:101]
set ylabel "Requests at\nor below (%)"
eval each_series('data2', '100 * $3')

# The same distribution, with the tail drawn out.
unset title
unset key
set xlabel 'Latency'
set ylabel "Percentile\n(tail)"
set yrange [0:4]
set ytics ('0' 0, '90' 1, '99' 2, '99.9' 3, '99.99' 4)
eval each_series('data2', '-log10(1 - $3 + 1e-9)')
unset multiplot
