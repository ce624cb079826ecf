set terminal svg size 860, 380 font "sans-serif,13" background "white"
set multiplot layout 1, 2 title "COCO's BBOB functions: the share of targets reached"
set xlabel "evaluations / n"
set logscale x
set xrange [2:200]
set yrange [0:*]
set xtics (2, 5, 10, 20, 50, 100, 200)
set format y "%g%%"
set grid
set key left top Left reverse samplen 2 font ",11"
array sets = ["multimodal", "mixed"]
array titles = ["many minima", "with integers"]
files = "global restarts annealing cma lq-cma"
names = "libbobyqa 'local, restarted' dual-annealing CMA-ES lq-CMA-ES"
do for [kind = 1:2] {
    set title titles[kind]
    plot for [k = 1:words(files)] sprintf("%s/%s-%s.txt", folder, sets[kind], word(files, k)) \
        with lines linewidth (k == 1 ? 3 : 1.5) linetype word("8 6 7 4 2", k) + 0 title word(names, k)
}
