# What every figure shares. The colours are Okabe and Ito's, which stay distinct with every common
# form of colour blindness. Lines also differ in dash, and points in shape.
if (!exists('wide')) { wide = 7.0 }
if (!exists('tall')) { tall = 3.8 }
if (format eq 'svg') {
    set terminal svg size int(wide * 120), int(tall * 120) dynamic noenhanced font 'sans-serif,15' background 'white'
}
if (format eq 'png') {
    set terminal pngcairo size int(wide * 200), int(tall * 200) noenhanced font 'sans,10' fontscale 2 linewidth 1.8 pointscale 1.8 dashlength 1.3
}
if (format eq 'pdf') {
    set terminal pdfcairo size wide in, tall in noenhanced font 'sans,14'
}

blue = '#0072B2'; vermilion = '#D55E00'; green = '#009E73'; purple = '#CC79A7'
orange = '#E69F00'; sky = '#56B4E9'; black = '#000000'; grey = '#777777'; shade = '#E8E8E8'
do for [i = 1:8] {
    set linetype i linecolor rgb value(word('blue vermilion green purple orange sky black grey', i)) \
        linewidth 2 pointtype int(word('7 5 9 13 11 15 6 4', i))
}
set linetype cycle 8

set border 3 front linecolor rgb '#444444' linewidth 1
set tics out nomirror scale 0.6
set grid ytics linecolor rgb '#CCCCCC' linewidth 0.5 dashtype solid
set key below horizontal Left reverse samplen 2.5 height 1
set title heading
