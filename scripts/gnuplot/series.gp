if (series_count > 8) { unset key }
set xrange [0:end_s]
set yrange [0:1<*]
set rmargin 4
set xlabel 'Time (s)'
set ylabel quantity
eval each_series('data2', '$3')
