# Requests and the job's blocks have a panel each.
stats data1 using 3 name 'rate' nooutput
top = 1.08 * (rate_max > 0 ? rate_max : 1)
if (has_goal) {
    stats data1 using 4 name 'goal' nooutput
    top = top > 1.08 * goal_max ? top : goal_max > 2 * top ? 2 * top : 1.08 * goal_max
}
if (has_job) { stats data1 using 5 name 'job' nooutput }
eval in_panels(1 + (has_job > 0), 1, 1, 1, title_room)
scale = scale_for(top, 'requests/s')
set xrange [0:end_s]
set yrange [0:top / scale]
if (has_job) { set format x '' } else { set xlabel 'Time (s)' }
set ylabel on_two_lines('Throughput', top, 'requests/s')
set grid front
plot for [i = 1:(has_offline > 0)] data2 using 1:(0):1:2:(0):(top / scale) with boxxyerror \
        fillstyle solid noborder linecolor rgb shade title 'offline mode', \
    data1 using (($1 + $2) / 2):($3 / scale) with linespoints pointtype (rate_records < 3 ? 7 : -1) \
        linecolor rgb vermilion linewidth 3 dashtype solid title 'throughput', \
    for [i = 1:(has_goal > 0)] data1 using (($1 + $2) / 2):($4 / scale) with lines linecolor rgb black \
        linewidth 1.5 dashtype 2 title 'goal'

if (has_job) {
    unset title
    unset key
    top = 1.08 * (job_max > 0 ? job_max : 1)
    scale = scale_for(top, 'blocks/s')
    set yrange [0:top / scale]
    set format x
    set xlabel 'Time (s)'
    set ylabel on_two_lines('Background job', top, 'blocks/s')
    plot for [i = 1:(has_offline > 0)] data2 using 1:(0):1:2:(0):(top / scale) with boxxyerror \
            fillstyle solid noborder linecolor rgb shade, \
        data1 using (($1 + $2) / 2):($5 / scale) with lines linecolor rgb blue dashtype solid
}
unset multiplot
