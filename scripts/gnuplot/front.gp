stats data3 using 3 name 'trace' nooutput
if (has_estimate) {
    least_shortfall = lesser(least_shortfall, estimate_shortfall); most_shortfall = greater(most_shortfall, estimate_shortfall)
    least_space = lesser(least_space, estimate_space); most_space = greater(most_space, estimate_space)
}
x_scale = scale_for(most_shortfall, 'requests')
y_scale = scale_for(most_space, 'GiB s')
x_span = greater(most_shortfall - least_shortfall, 0.01 * most_shortfall + 1) / x_scale
y_span = greater(most_space - least_space, 0.01 * most_space) / y_scale
set xrange [least_shortfall / x_scale - 0.05 * x_span:least_shortfall / x_scale + 1.07 * x_span]
set yrange [least_space / y_scale - 0.06 * y_span:least_space / y_scale + 1.1 * y_span]
set xtics tick_step(x_span)
set ytics tick_step(y_span)
set xlabel in_units('Shortfall against the goal', most_shortfall, 'requests')
set ylabel in_units('Unreclaimed space', most_space, 'GiB s')
set grid xtics

do for [i = 1:letters] {
    name = captions[1:strstrt(captions, '|') - 1]
    captions = captions[strstrt(captions, '|') + 1:*]
    set label name[1:1] at real(word(places, 2 * i - 1)) / x_scale, real(word(places, 2 * i)) / y_scale offset 0.6, 0.6 front
    set label name at char 3, char 1.1 * (letters - i) + 0.8
}
if (jobless ne '') { set label cut('Not shown, with no job: '.jobless, characters_across - 16) at graph 1, 1 right offset 0, -0.5 textcolor rgb '#444444' }
key_lines = series_count > 1 ? (series_count + 3) / 3 : 1 + is_tuning
eval in_panels(1, 1, key_lines + letters, 0, title_room)
set key at screen 0.5, char 1.1 * letters + 0.2 maxrows key_lines samplen 1.5
all = "data2 using ($1 / x_scale):($2 / y_scale) with points pointtype 6 pointsize 0.7 linewidth 1 linecolor rgb grey " \
    ."title (repeats > 1 ? sprintf('means of %d repeats', repeats) : 'runs'), " \
    ."for [trace = 1:int(trace_max)] data3 using ($1 / x_scale):($3 == trace ? $2 / y_scale : NaN) with linespoints " \
    ."pointtype 7 pointsize 0.7 linecolor rgb blue dashtype solid title (trace == 1 ? 'front' : '')"
# Several schemes keep their own markers. Those are drawn from large to small, so that none hides another.
if (series_count > 1) {
    all = "for [trace = 1:int(trace_max)] data3 using ($1 / x_scale):($3 == trace ? $2 / y_scale : NaN) with lines " \
        ."linecolor rgb grey linewidth 1 dashtype solid title (trace == 1 ? 'front' : ''), " \
        ."for [line = 1:series_count] data2 using ($1 / x_scale):($3 == line ? $2 / y_scale : NaN) with points " \
        ."linetype line pointsize 2.0 - 1.2 * line / series_count title names[line]"
}
tuning = ", data4 using ($1 / x_scale):($3 > 0 ? $2 / y_scale : NaN) with points pointtype 4 pointsize 1.6 " \
    ."linecolor rgb black title 'as given', data4 using ($1 / x_scale):($4 > 0 ? $2 / y_scale : NaN) with points " \
    ."pointtype 12 pointsize 2.6 linecolor rgb vermilion title 'tuned'"
estimate = ", data2 every ::0::0 using (estimate_shortfall / x_scale):(estimate_space / y_scale) with points pointtype 3 " \
    ."pointsize 1.8 linecolor rgb green title 'estimate'"
eval 'plot '.all.(is_tuning ? tuning : '').(has_estimate ? estimate : '')
unset multiplot
