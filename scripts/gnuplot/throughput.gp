stats data1 using 3 name 'rate' nooutput
top = 1.08 * (rate_max > 0 ? rate_max : 1)
if (has_job) {
    stats data1 using 5 name 'job' nooutput
    top = top > 1.08 * job_max ? top : 1.08 * job_max
}
if (has_goal) {
    stats data1 using 4 name 'goal' nooutput
    top = top > 1.08 * goal_max ? top : goal_max > 2 * top ? 2 * top : 1.08 * goal_max
}
set xrange [0:end_s]
set yrange [0:top]
set xlabel 'Time (s)'
set ylabel 'Rate (ops/s)'
set grid front
plot for [i = 1:(has_offline > 0)] data2 using 1:(0):1:2:(0):(top) with boxxyerror \
        fillstyle solid noborder linecolor rgb shade title 'offline mode', \
    for [i = 1:(has_job > 0)] data1 using (($1 + $2) / 2):5 with lines linecolor rgb blue linewidth 1.5 \
        title 'background job', \
    data1 using (($1 + $2) / 2):3 with linespoints pointtype (rate_records < 3 ? 7 : -1) \
        linecolor rgb vermilion linewidth 3 title 'throughput', \
    for [i = 1:(has_goal > 0)] data1 using (($1 + $2) / 2):4 with lines linecolor rgb black \
        linewidth 1.5 dashtype 2 title 'goal'
