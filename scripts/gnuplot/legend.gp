# Sets a linetype and a name for each of `series_count` series. data1 has each one's number, its name and,
# unless it is no scheme, the scheme's own name. A scheme has the same colour and marker in every figure.
array names[series_count]
array schemes[series_count]
stats data1 using (names[int($1)] = text[int($2)], schemes[int($1)] = $3 > 0 ? text[int($3)] : '', 0) nooutput

built_in = 'hiods inline offline native dmdedup idedup select-dedupe pod hpdedup dedis vdo zfs'
colours = '#0072B2 #D55E00 #009E73 #777777 #CC79A7 #E69F00 #56B4E9 #332288 #882255 #999933 #44AA99 #000000'
markers = '7 4 9 2 12 11 6 5 8 13 10 1'
# The scheme of a plug-in gets one of twelve further styles, by a hash of its name.
plugin_colours = '#8C510A #EE3377 #117733 #7B3294'
plugin_markers = '15 3 14'
alphabet = 'abcdefghijklmnopqrstuvwxyz0123456789_-ABCDEFGHIJKLMNOPQRSTUVWXYZ'
place_of(scheme) = int(sum [i = 1:12] (word(built_in, i) eq scheme) * i)
hash_of(scheme) = int(sum [i = 1:strlen(scheme)] (2 * i + 3) * strstrt(alphabet, scheme[i:i])) % 13 % 12

array styles[series_count]
do for [line = 1:series_count] {
    scheme = schemes[line]
    style = scheme eq '' ? 0 : place_of(scheme) ? place_of(scheme) : 13 + hash_of(scheme)
    # Two plug-ins whose names hash alike are kept apart.
    do for [try = 1:11] {
        if (style > 12 && (sum [i = 1:line - 1] (styles[i] == style && schemes[i] ne scheme))) { style = 13 + style % 12 }
    }
    styles[line] = style
    # Several runs of one scheme differ in dash.
    dash = (style + int(sum [i = 1:line - 1] (styles[i] == style)) + 4) % 5 + 1
    if (style > 0) {
        set linetype line linewidth 2 dashtype dash \
            linecolor rgb (style > 12 ? word(plugin_colours, style % 4 + 1) : word(colours, style)) \
            pointtype int(style > 12 ? word(plugin_markers, style % 3 + 1) : word(markers, style))
    }
}

# This gives a command for `eval`, which draws each series from a file that marked_rows.sql has made.
each_series(file, y) = sprintf("plot for [line = 1:series_count] %s using 2:($1 == line ? %s : NaN) ", file, y) \
    ."with lines linetype line notitle, " \
    .sprintf("for [line = 1:series_count] %s using 2:($1 == line && $4 > 0 ? %s : NaN) ", file, y) \
    ."with points linetype line notitle, " \
    ."for [line = 1:series_count] keyentry with linespoints linetype line title names[line]"
