margin = 0.06 * (most_saved - least_saved) + 0.5
set xrange [least_saved - margin:most_saved + margin]
set logscale y
set yrange [least_us / 1.3:most_us * 1.3]
set for [decade = -1:9] for [step in (most_us < 300 * least_us ? '1 2 5' : '1')] ytics add (step * 10.0**decade)
set format y '%.12g'
set grid xtics
set xlabel 'Space saved on average (%)'
set ylabel 'p99 latency (µs)'
set key outside right center vertical samplen 1 spacing 1.3
plot for [i = 1:scheme_count] data1 every ::i - 1::i - 1 using 1:2 with points linetype i \
    pointtype int(word('7 4 9 12 1 6 2 10 5 8', (i - 1) % 10 + 1)) pointsize 1.5 title text[i]
