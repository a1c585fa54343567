quantity = metric eq 'throughput_mib_s' ? 'throughput (MiB/s)' : metric
set logscale xy
set xrange [least / 1.4:most * 1.4]
set yrange [least / 1.4:most * 1.4]
set size square
set grid xtics
set xlabel 'Published '.quantity
set ylabel 'Simulated '.quantity
set for [decade = -2:6] for [step in '1 2 5'] xtics add (step * 10.0**decade)
set for [decade = -2:6] for [step in '1 2 5'] ytics add (step * 10.0**decade)
plot '+' using 1:($1 * 0.75):($1 * 1.25) with filledcurves linecolor rgb shade title 'within 25%', \
    x linecolor rgb grey linewidth 1 notitle, \
    data1 using 1:($3 > 0 ? NaN : $2) with points pointtype 7 pointsize 0.7 linecolor rgb blue title 'predicted', \
    data1 using 1:($3 > 0 ? $2 : NaN) with points pointtype 4 pointsize 0.9 linewidth 1.5 linecolor rgb vermilion title 'fitted'
