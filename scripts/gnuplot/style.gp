# What every figure shares. The colours are Okabe and Ito's, which stay distinct with every common
# form of colour blindness. Lines also differ in dash, and points in shape, so they read in greyscale.
greater(a, b) = a > b ? a : b
lesser(a, b) = a < b ? a : b
on_paper = format eq 'pdf'
if (!exists('wide')) { wide = 7.0 }
if (!exists('tall')) { tall = 3.8 }
if (exists('panels')) {
    columns = on_paper ? 1 + (panels > 4) : panels == 4 ? 2 : lesser(panels, 3)
    rows = int(ceil(1.0 * panels / columns))
    if (panels > 1) { wide = on_paper ? 7.0 : 1.5 + 3.0 * columns; tall = 1.4 + rows * (on_paper ? 2.0 : 2.6) }
}
# A PDF fits one column of a paper, with text of 7 points. The few wide figures span two columns.
inches = wide > 8 ? 7.0 : 3.33
characters_across = on_paper ? int(inches * 18) : int(wide * 13)
key_rows(entries, longest) = int(ceil(1.0 * entries / greater(1, characters_across / (longest + 9))))
if (exists('key_entries')) { tall = tall + 0.22 * key_rows(key_entries, key_longest) }
if (format eq 'svg') {
    set terminal svg size int(wide * 120), int(tall * 120) dynamic noenhanced font 'sans-serif,15' background 'white'
}
if (format eq 'png') {
    set terminal pngcairo size int(wide * 200), int(tall * 200) noenhanced font 'sans,10' fontscale 2 linewidth 1.8 pointscale 1.8 dashlength 1.3
}
if (on_paper) {
    set terminal pdfcairo size inches in, (tall * (wide > 8 ? 7.0 / wide : 0.58)) in noenhanced font 'sans,7' fontscale 0.75 linewidth 0.7 pointscale 0.5
}

blue = '#0072B2'; vermilion = '#D55E00'; green = '#009E73'; purple = '#CC79A7'
orange = '#E69F00'; sky = '#56B4E9'; black = '#000000'; grey = '#777777'; shade = '#E8E8E8'
do for [i = 1:8] {
    set linetype i linecolor rgb value(word('blue vermilion green purple orange sky black grey', i)) \
        linewidth 2 pointtype int(word('7 4 9 12 11 2 6 5', i)) dashtype int((i - 1) % 5 + 1)
}
set linetype cycle 8

set border 3 front linecolor rgb '#444444' linewidth 1
set tics out nomirror scale 0.6
set grid ytics linecolor rgb '#CCCCCC' linewidth 0.5 dashtype solid
set key below horizontal Left reverse samplen 3.5 height 1
cut(words, most) = strlen(words) > most ? words[1:most - 1].'…' : words
heading = cut(heading, characters_across)
set title heading

# An axis counts in the multiple of its unit that suits its largest value.
is_binary(unit) = strstrt(unit, 'GiB') == 1
scale_for(most, unit) = is_binary(unit) && most > 0 && most < 1 ? (most < 2.0**-10 ? 2.0**-20 : 2.0**-10) : \
    most >= 2e6 ? 1e6 : most >= (unit eq 'µs' ? 2e3 : 1e4) ? 1e3 : 1.0
unit_for(most, unit) = scale_for(most, unit) == 1 ? unit : \
    scale_for(most, unit) < 1 ? (most < 2.0**-10 ? 'K' : 'M').unit[2:*] : \
    unit eq 'µs' ? (most >= 2e6 ? 's' : 'ms') : (most >= 2e6 ? 'million' : 'thousand').(unit eq '' ? 's' : ' '.unit)
in_units(name, most, unit) = unit_for(most, unit) eq '' ? name : name.' ('.unit_for(most, unit).')'
on_two_lines(name, most, unit) = unit_for(most, unit) eq '' ? name : name."\n(".unit_for(most, unit).')'
# This round step puts from two to five ticks on an axis.
step_from(decade, span) = decade * (span <= 10 * decade ? 2 : span <= 22 * decade ? 5 : 10)
tick_step(span) = step_from(10.0**floor(log10(span / 4.5)), span)
if (on_paper && exists('end_s')) { if (end_s > 0) { set xtics tick_step(end_s) } }

# These give commands for `eval`. The first makes a logarithmic axis of microseconds, with named ticks.
decade_name(n) = sprintf('%d %s', 10**((n + 3) % 3), word('ns µs ms s ks Ms', (n + 3) / 3 + 1))
latency_axis(axis, least, most) = sprintf("low = greater(-3, floor(log10(%g) - 0.01)); high = ceil(log10(%g) + 0.01); ", least, most) \
    .sprintf("set logscale %s; set %srange [0.999 * 10.0**low:1.001 * 10.0**high]; set %stics (decade_name(low) 10.0**low); ", axis, axis, axis) \
    .sprintf("set for [n = low:lesser(high, 14):1 + (high - low) / 7] %stics add (decade_name(n) 10.0**n)", axis)
# This divides the picture into panels, with room below them for a key of that many rows.
in_panels(rows, columns, below, gap, above) = sprintf("set multiplot layout %d, %d ", rows, columns) \
    .sprintf("margins char %g, char 4, char %g, char %g spacing char 5, char %g; ", left_room, 4.2 + 1.1 * below, above, gap) \
    .sprintf("set key at screen 0.5, 0 center bottom vertical maxrows %d width 1 height 0.5", greater(below, 1))
left_room = 11
title_room = heading eq '' ? 1 : 2.5
