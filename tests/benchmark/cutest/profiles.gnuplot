set terminal svg size 860, 640 font "sans-serif,13" background "white"
set multiplot layout 2, 2 title "Data profiles on CUTEst: the share of problems solved"
set xlabel "evaluations / (n + 1)"
set logscale x
set xrange [0.5:200]
set yrange [0:100]
set xtics (1, 2, 5, 10, 20, 50, 100, 200)
set format y "%g%%"
set grid
set key right bottom samplen 2 font ",11"
array titles = ["bounds", "least squares", "least squares with 0.1% of noise", "constraints"]
array counts = [136, 92, 92, 109]
array files = ["bounds-default bounds-original bounds-nlopt", "squares-structured squares-dfols squares-trf", \
    "squares-structured-noisy squares-dfols-noisy squares-trf-noisy", \
    "constrained-structured constrained-cobyqa constrained-cobyla constrained-slsqp"]
array names = ["libbobyqa original NLopt", "libbobyqa DFO-LS SciPy", "libbobyqa DFO-LS SciPy", "libbobyqa COBYQA COBYLA SLSQP"]
do for [kind = 1:4] {
    set title titles[kind]
    plot for [k = 1:words(files[kind])] sprintf("%s/%s.txt", folder, word(files[kind], k)) using 1:(100 * ($0 + 1) / counts[kind]) \
        with steps linewidth (k == 1 ? 3 : 1.5) linetype word("8 6 7 4", k) + 0 title word(names[kind], k)
}
