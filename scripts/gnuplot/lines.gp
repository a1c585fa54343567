lines = series_count > 0 ? series_count : 1
array names[lines]
do for [line = 1:lines] {
    stats data1 using ($1 == line ? $7 : NaN) name 'label' nooutput
    names[line] = series_count > 0 ? text[int(label_max)] : has_intervals ? 'mean and 95% interval' : ''
    stats data1 using ($1 == line ? $0 : NaN) name sprintf('rows%d', line) nooutput
}
first(line) = int(value(sprintf('rows%d_min', line)))
last(line) = int(value(sprintf('rows%d_max', line)))
stats data1 using 2 name 'rank' nooutput

if (numeric && logarithmic) { set logscale x; set format x '%g' }
if (!numeric) { set xrange [0.5:rank_max + 0.5] }
set xlabel x_key
set ylabel heading
set title heading.(has_intervals ? ', with 95% confidence intervals' : '')
if (series_count > 0) { set key outside right top vertical title y_key }
if (numeric) {
    plot for [line = 1:lines] data1 every ::first(line)::last(line) using 3:4:5 \
            with yerrorbars linetype line pointsize 0 linewidth 1 notitle, \
        for [line = 1:lines] data1 every ::first(line)::last(line) using 3:4 \
            with linespoints linetype line title names[line]
} else {
    plot for [line = 1:lines] data1 every ::first(line)::last(line) using 2:4:5 \
            with yerrorbars linetype line pointsize 0 linewidth 1 notitle, \
        for [line = 1:lines] data1 every ::first(line)::last(line) \
            using 2:4:xticlabels(text[int($6)]) with points linetype line pointsize 1.3 title names[line]
}
