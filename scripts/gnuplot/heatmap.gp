# Viridis: even in lightness, and safe for colour blindness.
set palette defined (0 '#440154', 1 '#3B528B', 2 '#21918C', 3 '#5EC962', 4 '#FDE725')
unset key
unset grid
set xrange [0.5:x_count + 0.5]
set yrange [0.5:y_count + 0.5]
stats [*:*] [*:*] data1 using 3 name 'cell' nooutput
margin = cell_max > cell_min ? 0 : 0.05 * abs(cell_max) + 1e-9
set cbrange [cell_min - margin:cell_max + margin]
set xlabel x_key
set ylabel y_key
set cblabel heading
x_every = int(ceil(x_count / 10.0))
y_every = int(ceil(y_count / 12.0))
figure(value) = abs(value) >= 1000 && abs(value) < 1e7 ? sprintf('%.0f', value) : sprintf('%.3g', value)
plot data1 using 1:2:(0.5):(0.5):3:xticlabels(int($1 - 1) % x_every ? '' : text[int($4)]):yticlabels(int($2 - 1) % y_every ? '' : text[int($5)]) \
        with boxxyerror fillstyle solid noborder linecolor palette, \
    for [i = 1:(x_count <= 8 && y_count <= 12)] data1 \
        using 1:2:(figure($3)):($3 > (cell_min + cell_max) / 2 ? 0x000000 : 0xFFFFFF) with labels textcolor rgb variable
