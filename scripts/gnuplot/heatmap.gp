# Viridis grows evenly in lightness, so it is safe for colour blindness and in greyscale.
set palette defined (0 '#440154', 1 '#3B528B', 2 '#21918C', 3 '#5EC962', 4 '#FDE725')
unset grid
array titles[panels]
stats data1 using (titles[int($1)] = text[int($7)], 0) nooutput
set xrange [0.5:x_count + 0.5]
set yrange [0.5:y_count + 0.5]
scale = scale_for(most, unit)
margin = most > least ? 0 : 0.05 * abs(most) + 1e-9
set cbrange [(least - margin) / scale:(most + margin) / scale]
room = 1.0 * (characters_across - 9 - greater(6, longest_y_tick)) / columns - 3
x_every = int(ceil(x_count * (lesser(longest_tick, 16) + 1.0) / room))
# A name cannot be inferred from its neighbours as a number can, so names are slanted and not left out.
slant = x_every > 1 && !x_is_number ? 0.3 * lesser(longest_tick, 16) : 0
if (slant > 0) { x_every = 1; set xtics rotate by 45 right }
y_every = int(ceil(y_count / (panels > 1 ? 6.0 : 12.0)))
has_figures = x_count * 5 <= room && y_every == 1
figure(value) = sprintf(abs(value) >= 1000 ? '%.0f' : '%.3g', value)

# One scale of colour, below the panels, serves them all.
set colorbox horizontal user origin screen 0.25, char 3.2 size screen 0.5, char 0.7
set cbtics tick_step((most - least + 2 * margin) / scale) offset 0, 0.4
set label 1 in_units(quantity, most, unit).(repeats > 1 ? sprintf(', mean of %d', repeats) : '') \
    .(all_panels > panels ? sprintf('. The first %d of %d panels.', panels, all_panels) : '') at screen 0.5, char 0.9 center
if (heading ne '') { set label 2 heading at screen 0.5, screen 1 offset 0, -1 center }
left_room = greater(left_room, longest_y_tick + 5)
eval in_panels(rows, columns, 4 + slant, 3.5 + slant, title_room + (panels > 1))
unset key
do for [panel = 1:panels] {
    set title cut(titles[panel], int(room) + 6) offset 0, -0.8
    set xlabel (panel > panels - columns ? x_name : '')
    set ylabel ((panel - 1) % columns ? '' : y_name)
    plot data1 using 2:3:($1 == panel ? 0.5 : NaN):(0.5):($4 / scale):xticlabels(int($2 - 1) % x_every ? '' : cut(text[int($5)], 16)) \
            :yticlabels(int($3 - 1) % y_every || (panel - 1) % columns ? '' : cut(text[int($6)], 16)) \
            with boxxyerror fillstyle solid noborder linecolor palette, \
        for [i = 1:has_figures] data1 using 2:($1 == panel ? $3 : NaN):(figure($4 / scale)):($4 > (least + most) / 2 ? 0x000000 : 0xFFFFFF) \
            with labels textcolor rgb variable
    unset colorbox
    unset label
}
unset multiplot
