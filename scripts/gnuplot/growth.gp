unset title
# The first three units are powers of 1,024, and the others of 1,000.
units = 'MiB GiB TiB MB GB TB'
in_unit(bytes, unit) = unit <= 3 ? bytes / 1024.0**(unit + 1) : bytes / 1000.0**(unit - 2)
set multiplot layout 1,2 margins 0.08,0.79,0.2,0.96 spacing 0.09
set xlabel 'Data (' . word(units, data_unit) . ')'
set xrange [0:*]
set yrange [0:*]
set arrow from first in_unit(planned, data_unit), graph 0 to first in_unit(planned, data_unit), graph 1 \
    nohead linecolor rgb grey dashtype 3
set ylabel 'Disk (' . word(units, data_unit) . ')'
unset key
plot for [n = 1:6] data2 using (in_unit($2, data_unit)):($1 == n ? in_unit($3, data_unit) : NaN) \
    with linespoints linetype n pointinterval 6 pointsize 0.8
set ylabel 'Memory (' . word(units, memory_unit) . ')'
set key at screen 1, 0.9 right top vertical
plot for [n = 1:6] data2 using (in_unit($2, data_unit)):($1 == n ? in_unit($4, memory_unit) : NaN) \
    with linespoints linetype n pointinterval 6 pointsize 0.8 title text[n]
unset multiplot
