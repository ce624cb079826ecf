set terminal svg size 720, 400 font "sans-serif,13" background "white"
set datafile separator "|"
set title "The solver's own time per evaluation, as a multiple of libbobyqa's"
set xlabel "n, with NPT = 2n+1"
set logscale xy
set xrange [1.8:360]
set yrange [0.8:*]
set xtics (2, 5, 10, 20, 40, 80, 160, 320)
set ytics (1, 2, 5, 10, 20, 50, 100, 200)
set grid
set key outside right center
names = "original NLopt dlib PRIMA 'bobyqa crate'"
plot for [k = 1:5] data using 3:(column(k + 4)) with linespoints linewidth 2 linetype word("7 2 3 4 1", k) + 0 title word(names, k), \
    1 linewidth 2 linecolor "black" title "libbobyqa"
