# Draws what burst-volume.sh has measured.
set terminal pngcairo size 900,520 font "sans,11"
set output "burst.png"
set datafile separator ","
set multiplot layout 2,1
set lmargin 10
set grid
set border 3
set tics nomirror
set xrange [0:*]
stats "hiods-space.csv" using 1 nooutput
set xrange [0:STATS_max]
set yrange [0:goal * 1.4]
set ylabel "IOPS, as fio saw them"
plot goal title "offered" with lines dashtype 2 linecolor "gray40", \
     "hiods_iops.1.log" using ($1 / 1000):2 title "hiods" with lines linewidth 2 linecolor "#0072b2", \
     "inline_iops.1.log" using ($1 / 1000):2 title "inline" with lines linewidth 2 linecolor "#d55e00"
set yrange [*:*]
set ylabel "stored (MiB)"
set xlabel "seconds"
plot "hiods-space.csv" skip 1 title "hiods" with lines linewidth 2 linecolor "#0072b2", \
     "inline-space.csv" skip 1 title "inline" with lines linewidth 2 linecolor "#d55e00"
unset multiplot
