unset title
unset key
set multiplot layout 1,2
set logscale x 2
set yrange [*<0:1<*]
set ylabel 'Saved by zeros and deduplication (%)'
set xrange [2048:8192<*]
set xtics ()
set for [n=6:20] xtics add (sprintf('%d %s', 4**(n % 5), word('KiB MiB GiB TiB', n / 5)) 4.0**n)
set xlabel 'Memory of the index'
plot data1 using 1:2:3 with yerrorlines linetype 1
set xrange [3:170]
set xtics 2
set format x '%g'
set xlabel 'Block size (KiB)'
plot data2 using 1:2:3 with yerrorlines linetype 2
unset multiplot
