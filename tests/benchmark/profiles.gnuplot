set terminal svg size 860, 640 font "sans-serif,13" background "white"
set multiplot layout 2, 2 title "Data profiles: the share of 212 problems solved to τ = 1e-5"
set xlabel "evaluations / (n + 1)"
set logscale x
set xrange [1:200]
set yrange [0:100]
set xtics (1, 2, 5, 10, 20, 50, 100, 200)
set format y "%g%%"
set grid
set key left top reverse Left samplen 2 font ",11"
files = "default 2009 original PRIMA NLopt"
names = "'default method' '2009, with scales' original PRIMA NLopt"
do for [kind in "smooth bounded noisy scaled"] {
    set title kind
    plot for [k = 1:5] sprintf("%s/%s-%s.txt", folder, word(files, k), kind) using 1:(100 * ($0 + 1) / 212) \
        with steps linewidth (k == 1 ? 3 : 1.5) linetype word("8 6 7 4 2", k) + 0 title word(names, k)
    unset key
}
