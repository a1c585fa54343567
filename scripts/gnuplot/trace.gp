stats data2 using 2 name 'reuse' nooutput
unset title
unset key
set multiplot layout 2,2
set yrange [0:1<*]
set logscale x 2
set xrange [0.5:*]
set xlabel 'Request size (blocks)'
set ylabel 'Requests'
plot data1 using 1:2 with impulses linetype 1 linewidth 8
set xlabel 'Reuse distance of duplicates (blocks written)'
set ylabel 'Duplicates'
if (reuse_max == 0) { set label 1 'No duplicates' at graph 0.5, 0.5 center }
plot data2 using 1:2 with impulses linetype 1 linewidth 8
set xlabel 'Run of duplicates (blocks)'
set ylabel 'Runs'
plot data3 using 1:2 with impulses linetype 1 linewidth 8
unset label
unset logscale x
set xrange [0:0.001<*]
set xlabel 'Time (s)'
set ylabel 'Load (requests/s)'
plot data4 using 1:2 with steps linetype 2
unset multiplot
