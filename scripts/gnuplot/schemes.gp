margin = 0.06 * (most_saved - least_saved) + 0.5
set xrange [least_saved - margin:most_saved + margin]
eval latency_axis('y', least_us, most_us)
set grid xtics
set xlabel 'Space saved on average (%)'
set ylabel 'p99 latency'
eval in_panels(1, 1, key_rows(key_entries, key_longest), 0, title_room)
set key samplen 1
plot for [i = 1:scheme_count] data1 every ::i - 1::i - 1 using 1:2 with points linetype i \
    pointtype int(word('7 4 9 12 1 6 2 10 5 8 3 13', (i - 1) % 12 + 1)) pointsize 1.5 title text[i]
unset multiplot
