array names[line_count]
do for [line = 1:line_count] {
    stats data1 using ($1 == line ? $4 : NaN) name 'label' nooutput
    names[line] = line_count <= 8 ? text[int(label_max)] : ''
}
set xrange [0:end_s]
set yrange [0:*]
set rmargin 4
set xlabel 'Time (s)'
set ylabel quantity
plot for [line = 1:line_count] data1 using 2:($1 == line ? $3 : NaN) with linespoints linetype line \
    pointinterval 60 title names[line]
