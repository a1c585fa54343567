unit = most_shortfall >= 1e6 ? 1e6 : most_shortfall >= 1e4 ? 1e3 : 1.0
set xlabel 'Shortfall against the goal ('.(unit == 1e6 ? 'millions of ' : unit == 1e3 ? 'thousands of ' : '').'operations)'
set ylabel 'Unreclaimed space (GiB s)'
set grid xtics
set offsets graph 0.04, graph 0.04, graph 0.06, graph 0.06
plot data1 using ($1 / unit):2 with points pointtype 6 pointsize 0.7 linewidth 1 linecolor rgb grey title 'runs', \
    data2 using ($1 / unit):2 with linespoints pointtype 7 pointsize 0.7 linecolor rgb blue title 'front', \
    for [i = 1:is_tuning] data3 using ($1 / unit):($3 > 0 ? $2 : NaN) with points pointtype 4 pointsize 1.6 \
        linecolor rgb black title 'as given', \
    for [i = 1:is_tuning] data3 using ($1 / unit):($4 > 0 ? $2 : NaN) with points pointtype 13 pointsize 1.8 \
        linecolor rgb vermilion title 'tuned', \
    for [i = 1:has_bound] data4 using ($1 / unit):2 with points pointtype 3 pointsize 1.8 \
        linecolor rgb green title 'bound'
