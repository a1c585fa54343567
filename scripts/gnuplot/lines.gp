array titles[panels]
array ticks[tick_count]
array tick_at[tick_count]
stats data2 using (titles[int($1)] = text[int($8)], ticks[int($6)] = text[int($7)], tick_at[int($6)] = $3) nooutput

# A tick is left out where it would run into the one before it.
room = 1.0 * (characters_across - 15) / columns - 3
previous = -1
set xtics ()
do for [i = 1:tick_count] {
    if (tick_at[i] - previous >= (lesser(longest_tick, 16) + 1.5) / room || (!is_joined && !is_sampled)) {
        set xtics add (cut(ticks[i], 16) tick_at[i])
        previous = tick_at[i]
    }
}
is_slanted = !is_joined && !is_sampled && tick_count * (lesser(longest_tick, 16) + 1) > room
if (is_slanted) { set xtics rotate by 45 right }
scale = scale_for(most, unit)
margin = most > least ? 0.06 * (most - least) : 0.05 * abs(most) + 1e-9
set yrange [(least >= 0 && least < 0.5 * most ? -0.03 * most : least - margin) / scale:(most + margin) / scale]
# Means that lie over a hundred times apart get a logarithmic axis.
is_log = least_mean > 0 && most > 100 * least_mean
# Where two markers would hide each other, each series is shifted sideways by a marker's width.
is_shifted = !is_sampled && (is_log ? log(least_ratio) < 0.05 * log(most / least_mean) : least_gap <= 0.05 * (most - least + 2 * margin))
shift(line) = is_shifted ? (line - 0.5 * (series_count + 1)) * lesser(2.0 / room, 0.8 / tick_count / series_count) : 0
set xrange [-0.08 + shift(1):1.08 + shift(series_count)]
if (is_log) {
    if (unit eq 'µs') {
        scale = 1.0
        eval latency_axis('y', least_mean, most)
        unit = ''
        most = 1
    } else {
        set logscale y
        set yrange [least_mean / scale / 2:2 * most / scale]
    }
}

notes = (repeats > 1 ? sprintf(on_paper ? 'Bars: 95%% CI of %d repeats. ' : 'Bars: 95%% confidence interval of the mean of %d repeats. ', repeats) : '') \
    .(is_sampled && key_count > 1 ? 'The other keys differ from point to point. ' : '') \
    .(is_shifted && is_joined ? 'Series are shifted apart. ' : '') \
    .(all_panels > panels ? sprintf('The first %d of %d panels.', panels, all_panels) : '')
below = key_rows(key_entries, key_longest)
set label 1 notes at screen 0.5, char 0.7 center font (on_paper ? ',6' : '') textcolor rgb '#444444'
unset title
if (heading ne '') { set label 2 heading at screen 0.5, screen 1 offset 0, -1 center }
slant = is_slanted ? 0.3 * lesser(longest_tick, 16) : 0
set label 3 in_units(quantity, most, unit) at char 2, screen 0.58 center rotate by 90
eval in_panels(rows, columns, below + (notes ne '') + slant, 3.5 + slant, title_room + (panels > 1))
each = 'for [line = 1:series_count] data2 using ($3 + shift(line)):($1 == panel && $2 == line ? $4 / scale : NaN)'
bars = each.':($5 / scale) with yerrorbars linetype line dashtype solid pointsize 0 linewidth 1 notitle, '
means = each.' with '
do for [panel = 1:panels] {
    set title cut(titles[panel], int(room) + 6) offset 0, -0.8
    set xlabel (panel > panels - columns ? x_name : '')
    if (panel == 1 && below > 0) { set key at screen 0.5, char (notes ne '' ? 1.4 : 0.2) maxrows below } else { unset key }
    eval 'plot '.(repeats > 1 ? bars : '').means.(is_joined ? 'linespoints' : 'points pointsize 1.2').' linetype line title names[line]'
    unset label
}
unset multiplot
