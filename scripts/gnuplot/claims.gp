set lmargin at screen 0.58
set logscale x
set xrange [0.09:11]
set xtics (0.1, 0.2, 0.5, 1, 2, 5, 10)
set yrange [claim_count + 0.7:0.3]
tick_font = on_paper ? ',6' : ',8'
set ytics scale 0 font tick_font
set grid xtics noytics front
set xlabel 'Simulated / published, cut off at 0.1 and 10'
set key at screen 0.5, 0 center bottom maxrows 1
set bmargin 5
plot data1 using 5:1:5:6:($1 - 0.35):($1 + 0.35):yticlabels(text[int($4)]) with boxxyerror \
        fillstyle solid noborder linecolor rgb shade title 'where the claim holds', \
    data1 using ($3 > 0 ? $2 : NaN):1 with points pointtype 7 linecolor rgb blue title 'holds', \
    data1 using ($3 > 0 ? NaN : $2):1 with points pointtype 5 linecolor rgb vermilion title 'misses'
