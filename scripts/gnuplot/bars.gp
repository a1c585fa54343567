array titles[panels]
array ticks[tick_count]
stats data2 using (titles[int($1)] = text[int($7)], ticks[int($3)] = text[int($6)], 0) nooutput
room = 1.0 * (characters_across - 15) / columns - 3
set xtics () scale 0
set for [i = 1:tick_count] xtics add (cut(ticks[i], 16) i)
slant = tick_count * (lesser(longest_tick, 16) + 1) > room ? 0.3 * lesser(longest_tick, 16) : 0
if (slant > 0) { set xtics rotate by 45 right }
set xrange [0.4:tick_count + 0.6]
width = 0.8 / group_size
# Each bar's value is written across it where there is room, and otherwise upright.
characters_a_bar = (group_size > 1 ? width : 1.0) * room / (tick_count + 0.2)
has_figures = characters_a_bar >= 2.2
is_upright = has_figures && characters_a_bar < (group_size > 1 ? 6 : 5)
scale = scale_for(greater(most, -least), unit)
set yrange [(least < 0 ? least - 0.06 * (most - least) : 0) / scale:(most + (is_upright ? 0.4 : has_figures ? 0.12 : 0.06) * (most - least)) / scale]
set xzeroaxis linecolor rgb '#444444' linewidth 1 dashtype solid

notes = (repeats > 1 ? sprintf('Whiskers: 95%% CI of %d repeats. ', repeats) : '') \
    .(all_panels > panels ? sprintf('The first %d of %d panels.', panels, all_panels) : '')
below = key_rows(key_entries, key_longest)
set label 1 notes at screen 0.5, char 0.7 center font (on_paper ? ',6' : '') textcolor rgb '#444444'
unset title
if (heading ne '') { set label 2 heading at screen 0.5, screen 1 offset 0, -1 center }
set label 3 in_units(quantity, greater(most, -least), unit) at char 2, screen 0.58 center rotate by 90
eval in_panels(rows, columns, below + (notes ne '') + slant, 3.5 + slant, title_room + (panels > 1))

# Each bar ends in its series' marker, which tells the bars apart in greyscale.
place(line) = group_size > 1 ? (line - 0.5 * (group_size + 1)) * width : 0
each = 'for [line = 1:series_count] data2 using ($3 + place(line)):($1 == panel && $2 == line ? $4 / scale : NaN)'
bars = each.':(0.85 * width) with boxes fillstyle solid 0.45 border linetype line dashtype solid linewidth 1 notitle, '
whiskers = each.':($5 / scale) with yerrorbars linecolor rgb black dashtype solid pointsize 0 linewidth 1 notitle, '
figure(value) = sprintf(abs(value) >= 1000 ? '%.0f' : abs(value) >= 0.1 ? '%.3g' : '%.2g', value)
figures = 'data2 using ($3 + place($2)):($1 == panel ? greater(0, $4 + $5) / scale : NaN):(figure($4 / scale)) ' \
    .'with labels '.(is_upright ? 'left rotate by 90 offset 0, 0.4' : 'offset 0, 0.8').' notitle, '
marker_size = lesser(1.1, 0.45 * room * width / tick_count)
do for [panel = 1:panels] {
    set title cut(titles[panel], int(room) + 6) offset 0, -0.8
    set xlabel (panel > panels - columns ? x_name : '')
    if (panel == 1 && below > 0) { set key at screen 0.5, char (notes ne '' ? 1.4 : 0.2) maxrows below samplen 1 } else { unset key }
    eval 'plot '.bars.(has_figures ? figures : '').(repeats > 1 ? whiskers : '').each.' with points pointsize marker_size linetype line notitle, ' \
        .'for [line = 1:series_count] keyentry with points pointsize 1.2 linetype line title names[line]'
    unset label
}
unset multiplot
