//! Every tuned number of the default method, with its reason. `docs/method.md` has the measurements.

// ---- Margins, for tests that only tell far more or far less from about the same. Their values matter little.

pub const WELL_OVER: f64 = 4.0;
pub const FAR_OVER: f64 = 30.0;
pub const VASTLY_OVER: f64 = 1e3;
pub const SMALL_SHARE: f64 = 0.1;
pub const TINY_SHARE: f64 = 0.01;

// ---- Which method

/// At this size a fit takes about a second. With more free variables the default is Powell's method.
pub const MOST_VARIABLES: usize = 1000;
/// In scales. Long first steps show the curvature too: 0.1 costs a tenth more evaluations.
pub const FIRST_RADIUS: f64 = 0.3;
/// What Powell advises.
pub const FIRST_RADIUS_2009: f64 = 0.1;
/// How far ρ falls after the scales have been measured again.
pub const RESTART_FALL_2009: f64 = 1e-6;
/// Its last model is rougher than the regression's, and a restart costs it 2n+1 evaluations.
pub const TOLERANCE_SLACK_2009: f64 = 100.0;
/// Beyond this many variables the points fix only a small part of a Hessian.
pub const SMALL_PROBLEM: usize = 12;

// ---- The first points

/// A start below this share of the first step is zero in all but name.
pub const CHANCE_START: f64 = 1e-4;
/// Residuals and constraints are nearly linear, so shorter probes give a better first Jacobian.
pub const RESIDUAL_PROBE: f64 = 0.3;
/// For one axis: enough to cross 30 decades of scale.
pub const MOST_TRIES: u32 = 12;
/// Of a step, after both sides have failed.
pub const FAILED_PROBE_SHRINK: f64 = 0.2;
/// A probe that changes F this many times over was too long. At 1e3, sound steps were cut and cost 6%.
pub const WILD_CHANGE: f64 = 1e7;
/// What the next is aimed at, and what a full step may do.
pub const TAME_CHANGE: f64 = 100.0;
/// Of one try, since F may grow faster than a square.
pub const MOST_SHORTENING: f64 = 1e4;
/// A probe that changes F by less than this share may have been too short.
pub const FAINT_CHANGE: f64 = 1e-5;
/// With guessed scales a residual's probe is shorter still, since a peak's position is not its width.
pub const JACOBIAN_PROBE: f64 = 0.035;
/// Times their length: the most that a first step may then change the residuals.
pub const RESIDUAL_REACH: f64 = 10.0;
/// Of a step: the least room that is worth using.
pub const SOME_ROOM: f64 = 0.3;
/// Keeps squares in range.
pub const VAST: f64 = 1e100;
/// Times a variable's scale: where F is taken to have no least value, as in Ipopt.
pub const RUNAWAY: f64 = 1e20;

// ---- Failures and penalties

/// Nobody marks a failure with a smaller number.
pub const LEAST_PENALTY: f64 = 1e6;
/// From a start at a minimum of nearly zero, ordinary values are many times worse.
pub const TOWERING_OVER_NOTHING: f64 = 1e40;
/// This many empty decades below a large first value show that it was a penalty.
pub const PENALTY_GAP: f64 = 1e-4;
/// A bad value that lies this much more steeply above the centre than is usual is a penalty.
pub const PENALTY_STEEPNESS: f64 = 1e4;
/// In radii. Farther failures say nothing of the edge here.
pub const FAILURE_REACH: f64 = 10.0;
/// Bounds the time that the separating plane takes.
pub const REMEMBERED_FAILURES: usize = 64;
/// A free step is still tried now and then, since failures may strike at random.
pub const MOST_DETOURS: usize = 8;
/// A failure says less about the model than a bad value does.
pub const AFTER_FAILURE: f64 = 0.7;
/// In a row. Six happen where a valley runs into the edge, and detours still get past.
pub const PINNING_FAILURES: usize = 12;
/// And the model's least point must be this far off, so that the radius is the failures' doing.
pub const PINNED_RADII: f64 = 10.0;
/// In radii. A nearer point's slope is mostly error.
pub const NEAR_GROWTH: f64 = 0.1;
/// Of the distance to a bound or a constraint on which F fails: what a step leaves.
pub const FENCE_GAP: f64 = 0.1;

// ---- The regression; `covariance.rs` has the covariance

/// So large that the gradient is nearly free, as in Powell's update.
pub const LINEAR: f64 = 1e3;
/// The series' terms fall off a little faster than geometrically.
pub const QUARTIC: f64 = 0.3;
/// The metric makes a round bowl likely.
pub const TRACE: f64 = 2.0;
/// Without this, a variable that has hardly moved seems flat, and the metric stretches it for ever. With it, one that is
/// flat seems stiff, so badly scaled problems go without.
pub const TRACE_PER_VARIABLE: f64 = 0.2;
/// Many objectives are nearly sums of functions of one variable,
pub const SQUARES: f64 = 3.0;
/// and in a large Hessian the diagonal outweighs the other entries.
pub const SQUARES_PER_VARIABLE: f64 = 0.4;
/// The same for the third powers,
pub const CUBES: f64 = 3.0;
/// and for the fourth.
pub const FOURTHS: f64 = 5.0;
/// What the series leaves out, beside its cubic term,
pub const UNEXPLAINED: f64 = 3e-4;
/// and how that grows with distance.
pub const UNEXPLAINED_GROWTH: f64 = 0.05;
/// Just above the rounding errors of the factorisation. More blurs the model.
pub const NUGGET: f64 = 1e-13;
/// The middle of what the likelihood chooses on the benchmarks.
pub const FIRST_ROUGHNESS: f64 = 0.003;
/// Here the model is a quadratic for all purposes.
pub const LEAST_ROUGHNESS: f64 = 1e-8;
/// Under noise the likelihood is flat below this, and misfit would pass for more noise.
pub const LEAST_NOISY_ROUGHNESS: f64 = 3e-4;
/// Beyond this the quadratic part means little over one radius.
pub const MOST_ROUGHNESS: f64 = 0.05;
/// For one fit. The likelihood of a few points is too noisy to follow faster.
pub const ROUGHNESS_STEP: f64 = 3.0;
/// Each so many points add two fits between retunings, which cost up to two more factorisations.
pub const POINTS_PER_RETUNING: usize = 60;
/// Enough for the prior to cross its range.
pub const SETTLING_FITS: usize = 20;
/// Times `Posterior::coupling`: a slope across a bound that is carried over to the next fit. With 30, small
/// ill-conditioned problems take a third more evaluations.
pub const HELD_SLOPE: f64 = 100.0;
/// An old Hessian or slope that dwarfs the present values is forgotten.
pub const PLAUSIBLE_PRIOR: f64 = 1e8;
/// The share of the last Hessian in the prior. All of it costs a seventh more evaluations.
pub const HESSIAN_MEMORY: f64 = 0.2;
/// Of the share of a quadratic that the window fixes anew. With none, errors stay for ever.
pub const FORGETTING: f64 = 0.5;
/// To average the noise.
pub const NOISY_WINDOW: usize = 150;
/// A gradient and a diagonal need a few points for each variable, and so does the tuning of the prior.
pub const WINDOW_PER_VARIABLE: usize = 8;
/// The time of a fit grows with its cube,
pub const MOST_WINDOW: usize = 360;
/// so a large problem gets only this many for each variable. From 5 to 12 it takes about the same evaluations.
pub const LARGE_WINDOW_PER_VARIABLE: usize = 6;
/// This keeps a fit within 700 MB.
pub const LARGEST_WINDOW: usize = 2400;
/// Farther points seldom come back into the window.
pub const KEPT_WINDOWS: usize = 3;
/// Beyond this squared distance a point says nothing about the centre, and within its reciprocal nothing new.
pub const HORIZON: f64 = 1e24;
/// By how much a logarithm must raise the log-likelihood, since it is the best of many.
pub const TRANSFORM_MARGIN: f64 = 3.0;
/// Times the greatest rise. A deeper floor leaves the values as they are.
pub const GREATEST_DEPTH: f64 = 16.0;
/// In changes over one radius. A shallower floor would lie within the region.
pub const LEAST_DEPTH: f64 = 0.3;
/// The likelihood is broad in the depth.
pub const DEPTH_STEP: f64 = 3.0;
/// Bounds the time.
pub const DEPTHS: usize = 12;

// ---- Keeping a fit for several steps

/// Of its points: how many may be added,
pub const TRACKED_SHARE: f64 = 0.25;
/// and at most the square of their number over this. A fit to few is cheap, and each new one changes the picture more.
pub const POINTS_FOR_TRACKING: f64 = 36.0;
/// Nor more points than this, or n/2. The metric moves only at a fresh fit: more seldom is too slow, and more often follows errors.
pub const MOST_TRACKED: f64 = 60.0;
/// In radii. The prior and the gradient's variance are those of the origin.
pub const TRACKED_TRAVEL: f64 = 4.0;
/// The same for a change of the radius.
pub const TRACKED_DRIFT: f64 = 3.0;
/// What the metric makes up for at once, since it has had to wait.
pub const MOST_METRIC_RATE: f64 = 0.3;

// ---- The metric

/// In one variable, the power of the curvature by which a step stretches it. Faster follows the model's errors.
pub const METRIC_RATE: f64 = 0.125;
/// Of that, in many variables, for the directions that are no variable's own. With all of it, errors confirm themselves.
pub const LEAST_TURNING: f64 = 0.5;
/// Of the greatest, so that one flat direction does not take all the volume.
pub const FLATTEST_CURVATURE: f64 = 0.01;
/// Steps lose digits as its square.
pub const MOST_SKEWNESS: f64 = 1e5;
/// Keeps a variable that does not matter from being stretched for ever.
pub const MOST_SPREAD: f64 = 1e12;

// ---- The radius

/// Of the predicted gain, as in Powell's (6.4).
pub const BAD_RATIO: f64 = 0.1;
/// Bolder than (6.4)'s 0.7, since this model learns from a step that is too long.
pub const GOOD_RATIO: f64 = 0.5;
/// Times its length. From 2 to 3 the counts are alike.
pub const AFTER_GOOD_STEP: f64 = 2.5;
/// As in (6.4).
pub const AFTER_BAD_STEP: f64 = 0.5;
/// A bad step of a poor model is more the points' fault than the radius's.
pub const AFTER_POOR_STEP: f64 = 0.8;
/// When the model is sound, but its step is too short to be worth a value.
pub const AFTER_SHORT_STEP: f64 = 0.3;
/// The radius must not fall much faster than new points can renew the gradient,
pub const FALL_PER_RENEWAL: f64 = 5.0;
/// and less still while they are too few.
pub const POOR_FALL_PER_RENEWAL: f64 = 1.6;
/// A good step tries one direction only, so in many variables it may not raise the radius by much.
pub const GROWTH_PER_RENEWAL: f64 = 30.0;
/// In radii. A shorter step tells this model nothing new.
pub const SHORT_LENGTH: f64 = 0.03;
/// A shorter one is not held back by the region.
pub const INTERIOR_STEP: f64 = 0.9;
/// A longer one was made for another radius.
pub const BEYOND_REGION: f64 = 1.1;
/// In radii, when the region is compared with the final radius.
pub const LONGEST_REACH: f64 = 10.0;
/// Of the first radius. A search that has shrunk this far makes a claim, whatever its model says.
pub const COLLAPSE: f64 = 1e-7;
/// Of |F|. A step that promises more is worth its value, however short.
pub const TELLING_GAIN: f64 = 0.3;
/// Tries at the multiplier of the region: enough to bisect it to the last bit.
pub const MOST_SHIFTS: usize = 60;
/// Without a new point. Each shrinks the radius, or changes the stage or the job, so far fewer are ever needed.
pub const MOST_IDLE_STEPS: usize = 10_000;

// ---- Geometry, and points for many workers

/// Above this variance of the gradient in some direction, the points are too few or too far.
pub const POOR_VARIANCE: f64 = 3.0;
/// Of `Posterior::coupling`: the error of the curvature across a bound. With none, a search may stay on the wrong bounds.
pub const UNSEEN_CURVATURE: f64 = 0.3;
/// In many variables a direction near the most doubtful one serves as well.
pub const POWER_STEPS: usize = 12;
/// In radii. Near enough to show the gradient and not the curvature.
pub const GEOMETRY_REACH: f64 = 0.3;
/// Of that, ahead. With less, the other side is tried,
pub const ENOUGH_ROOM: f64 = 0.7;
/// and taken if it has this much more, although it is uphill.
pub const MUCH_MORE_ROOM: f64 = 1.5;
/// For spare workers, the most useful first: in radii, or below 1 in the step's length.
pub const OTHER_REACHES: [f64; 7] = [2.5, 0.4, 6.0, 0.15, 1.6, 0.65, 15.0];
/// Keeps repeated directions from giving the same points.
pub const JOSTLE: f64 = 0.5;
/// Less, since the points that are out already turn the direction.
pub const STREAMING_JOSTLE: f64 = 0.3;
/// Of a step's length. A nearer one that is out will tell the same.
pub const APART_STEPS: f64 = 0.3;
/// The variance that the curvature adds to a point that is out, over its distance to the fourth.
pub const PENDING_BEND: f64 = 0.1;
/// In an asynchronous run, a step that is not the best moves the radius only part of the way.
pub const VOICE_OF_STEP: f64 = 0.5;

// ---- Precision

/// So many values that fill the same digits show the format of a printed output.
pub const FULL_VALUES: usize = 3;
/// The latest values, among which a grid is sought,
pub const GRID_VALUES: usize = 8;
/// to this share of its step.
pub const GRID_ERROR: f64 = 1e-6;
/// Of |F| and of the relief. A bad step with a smaller error is rare in an exact function.
pub const FINE_ERROR: (f64, f64) = (1e-4, 1e-7);
/// The same. Greater errors are the model's.
pub const PLAUSIBLE_NOISE: (f64, f64) = (0.02, 1e-3);
/// One error may be luck, so the median of so many is taken.
pub const COMPARED_STEPS: usize = 3;
/// Of the step's length. A poor gradient's errors fall with the first power.
pub const NOISY_POWER: f64 = 0.4;
/// In errors: how far F has risen where a table starts. There it changes well over its errors, and is still nearly a parabola.
pub const TABLE_RISE: f64 = 3e3;
/// Of the way back from there.
pub const TABLE_SPAN: f64 = 0.2;
/// Of an interval. The trace of a kink then all but vanishes.
pub const HALVINGS: usize = 6;
/// Of the deviation: what an error leaves after the halvings, as a rule.
pub const JUMP: f64 = 0.7;
/// The width of a uniform error.
pub const ERROR_OVER_DEVIATION: f64 = 3.5;
/// Of the value. Finer noise is not worth averaging.
pub const COARSE_NOISE: f64 = 1e-5;
/// The same if a repeat gives the same value, as from a simulation with a fixed seed.
pub const COARSE_CHAOS: f64 = 1e-4;
/// Of the residuals' length. Less moves a fit's answer by a small part of a standard error.
pub const COARSE_FIT_CHAOS: f64 = 3e-3;
/// Of the value and of the relief. Coarser ripples are an obstacle.
pub const COARSE_RIPPLE: (f64, f64) = (3e-3, 1e-5);
/// Of a fit's value, whose ripples the error bars' long steps see through.
pub const COARSE_FIT_RIPPLE: f64 = 0.01;
/// Of the table's span: a step that no ripple resolves,
pub const TWIN_DISTANCE: f64 = 1e-9;
/// and of the deviation: two draws of noise seldom differ less.
pub const TWIN_CHANGE: f64 = 0.003;
/// Of the squared precision: the variance that the regression allows for.
pub const KNOWN_NOISE: f64 = 0.3;
/// Of a constraint's precision. Rounded values must then meet a side that lies on their grid.
pub const FEASIBLE_ERROR: f64 = 0.6;
/// Of the precision: a gain that no step can show.
pub const HIDDEN_GAIN: f64 = 0.5;
/// Times the precision: a change that can be relied on.
pub const PRECISION_MARGIN: f64 = 3.0;

// ---- Noise

/// Its variance beside the signal's, when it is first found.
pub const FIRST_NOISE: f64 = 0.01;
/// Enough to factorise points that nearly coincide.
pub const MENDING_NOISE: f64 = 1e-6;
/// With less the likelihood could not bring it back.
pub const LEAST_NOISE: f64 = 1e-12;
/// With more the data say nothing.
pub const MOST_NOISE: f64 = 1e6;
/// For one fit: twice the deviation.
pub const NOISE_STEP: f64 = 4.0;
/// In deviations. A step that gains less cannot be judged by its value.
pub const DROWNED_GAIN: f64 = 2.0;
/// Of the signal. Less does not hold the radius up.
pub const LIMITING_NOISE: f64 = 1e-3;
/// Where the radius is held, so that the curvature is well measured,
pub const SIGNAL_OVER_NOISE: f64 = 30.0;
/// unless the function is no longer nearly quadratic there,
pub const NOISY_ROUGHNESS: f64 = 0.02;
/// or the radius is this many times the first.
pub const NOISY_RADIUS: f64 = 3.0;
/// Slow, since the signal's estimate lags,
pub const NOISY_GROWTH: f64 = 1.2;
/// and slower back, since too small a radius is the worse error.
pub const NOISY_SHRINK: f64 = 1.1;
/// In radii: how far the model is believed when it rates old points.
pub const CENTRE_REACH: f64 = 1.5;
/// In radii. Nearer points show no curvature,
pub const INNER_DISTANCE: f64 = 0.5;
/// so they get at most one part in so many of the window.
pub const INNER_SHARE: usize = 4;
/// In radii: how far from the centre the answer may lie.
pub const ESTIMATE_REACH: f64 = 0.5;

// ---- Residuals

/// Random sums that stand for the residuals in the likelihood.
pub const SKETCHES: usize = 4;
/// Gauss–Newton steps on the model. Three cost a few per cent more evaluations.
pub const MOST_REFINEMENTS: usize = 11;
/// After each that gains: how much of its old weight an outlier keeps.
pub const CAUTION_DECAY: f64 = 0.3;
/// Multiplications: a few milliseconds.
pub const REFINING_WORK: usize = 20_000_000;
/// Of the quadratic's step, in case no whole step is good.
pub const SHORTER_STEPS: [f64; 4] = [0.5, 0.2, 0.05, 0.01];
/// The numbers that the archive keeps: 270 MB.
pub const ARCHIVE_MEMORY: usize = 1 << 25;

// ---- The tolerance on F

/// No gain below this share of F can be seen.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Of |F|, or of the relief if that is less: a deviance to 1e-6, and x to about 1e-4 of its scale.
pub const SHARE_OF_VALUE: f64 = 1e-8;
/// Of the relief, for a least value near zero: x to about 1e-6 of its scale,
pub const SHARE_OF_RELIEF: f64 = 1e-12;
/// but no more than this.
pub const SMALL_VALUE: f64 = 1e-12;
/// With residuals to spare: about the rounding error of their squares.
pub const SHARE_OF_FIT_RELIEF: f64 = 1e-28;
/// Of the relief, whatever the caller allows. The lines that certify a looser claim would take a curved valley for a kink or a minimum.
pub const LOOSEST_SHARE: f64 = 1e-5;
/// Of what rounding the variables may cost. The level of a certification is then still well above that.
pub const GRANULAR_SHARE: f64 = 0.2;
/// The relief is the median over so many points.
pub const RELIEF_POINTS: usize = 5;
/// Of the relief. A smaller fall from the start shows a start at the answer, and not F's unit.
pub const LEAST_FALL: f64 = 1e-6;

// ---- Certification

/// The level. A slope that hides the tolerance then moves the rise by over a third.
pub const LEVEL: f64 = 30.0;
/// Of F: a change that is safely above its rounding errors. The level's floor is the lesser of that and the loosest
/// share of the relief.
pub const LEVEL_OVER_VALUE: f64 = 1e-12;
/// Of a coordinate, so that rounding does not bend the line.
pub const NEAREST_PROBE: f64 = 64.0 * f64::EPSILON;
/// Times a variable's size. If F is still unchanged there, the direction does not matter.
pub const FARTHEST_PROBE: f64 = 3.0;
/// Of that step. It is the golden section, so that it does not fall on a whole number of periods too.
pub const INNER_PROBE: f64 = 0.381_966;
/// Times the model's rise from a constraint. Beyond it the step may have passed over a minimum.
pub const OVERSHOOT: f64 = 2.0;
/// A rise from a constraint, or a curvature, that is this near to the model's needs no further point.
pub const AGREEMENT: f64 = 0.35;
/// Of the level: three tolerances.
pub const FALL: f64 = 0.1;
/// There a parabola rises 16 times as much, and a kink 4 times.
pub const FARTHER: f64 = 4.0;
/// Of the parabola's rise: between those two.
pub const QUADRATIC_GROWTH: f64 = 0.6;
/// On one line: enough to cross every scale.
pub const MOST_PROBES: usize = 30;
/// With a third of the points failing at random, four in a row are rare.
pub const RETRIES: usize = 3;
/// Of a step: another point, with nearly the same meaning.
pub const RETRY_SHIFT: f64 = 0.03;
/// A length that is wrong by this much shows a curvature that is wrong by 25.
pub const MISSCALED: f64 = 5.0;
/// A rise this near to the model's needs no point on the other side.
pub const CLOSE_AGREEMENT: f64 = 0.08;
/// Of its length: how finely the end of a plateau is sought.
pub const FINEST_BISECTION: f64 = 1e-6;
/// Times n + 1: the evaluations of an easy run. One in so many beyond those may go on the pairs of lines.
pub const EASY_RUN: (usize, usize) = (10, 3);
/// Of the model's curvature. Less shows a valley that it has missed.
pub const FLATTER: f64 = 0.4;

// ---- Error bars

/// In standard errors: the step that tests a fit's Jacobian. An inner solver's waves may give a shorter one a wrong slope too.
pub const SOUNDING_SHIFT: f64 = 1.5;
/// Times the residuals' precision: the least change over a step, which leaves errors of under 2% in a slope.
pub const SHIFT_OVER_NOISE: f64 = 20.0;
/// Of a slope. The standard errors are then within that too, and as a rule far nearer.
pub const CONFIRMING_MISS: f64 = 0.02;
/// Of a negative log-likelihood with few digits, over a step for its Hessian: a seventh of a standard error.
pub const TELLING_RISE: f64 = 0.01;
/// Times their precision: the range of that rise. The entries are then good to 0.7% at worst.
pub const HESSIAN_RISE: (f64, f64) = (60.0, 400.0);
/// Of a slope, in the Jacobian of a model that has converged on exact values.
pub const MODEL_ERROR: f64 = 3e-7;
/// A survey with less doubt needs no other. The true errors are some times smaller, since they partly cancel.
pub const SURE_DOUBT: f64 = 0.03;
/// The same for the Hessian of an exact function, of which more is expected.
pub const EXACT_DOUBT: f64 = 0.01;
/// With more, an agreement is chance.
pub const CREDIBLE_DOUBT: f64 = 0.5;
/// Up to so many, longer steps for a Hessian cost only one or two more evaluations.
pub const FEW_VARIABLES: usize = 2;
/// Of a line's fourth power. A smaller square is what the centre's own error makes on the level floor of a curved valley.
pub const FLAT_BOTTOM: f64 = 0.2;
/// Times the squared difference between the two sides of a pair: the fourth power that goes with it in a curved valley.
pub const SKEW_HARM: f64 = 0.25;
/// In sizes: far enough for a cubic in calendar years that has started from ones.
pub const MOST_BLINDNESS: f64 = 1e6;
/// Of a negative log-likelihood, over the step that tests its Hessian: at most half a standard error.
pub const WIDE_RISE: f64 = 0.1;
/// Of that, for one line. A fourth derivative seldom takes away so much.
pub const WAVE_SHARE: f64 = 0.1;
/// A third derivative spoils a Hessian from one side of each pair of lines by about so much.
pub const ONE_SIDED_DOUBT: f64 = 0.006;
/// In steps. A farther point's misfit is mostly that of the higher derivatives.
pub const WITNESS_REACH: f64 = 4.5;
/// Of the rise that was aimed at. A direction with more is not free, however irregular.
pub const FAINT_RISE: f64 = 1e-3;
/// Of the same. If errors hide no more than this, a direction without a rise is free however short.
pub const SHARP_RISE: f64 = 1e-10;
/// Between the rises of two surveys: three times the length.
pub const SURVEY_STEP: f64 = 9.0;
/// Enough to mend the basis, and to try both longer and shorter steps.
pub const MOST_SURVEYS: usize = 5;
/// In standard errors. The trend of a fit is known to a few times less, and the intervals hardly notice so much.
pub const TELLING_OFFSET: f64 = 0.2;
/// Tries at the length of one line.
pub const MOST_GAUGINGS: usize = 6;

// ---- On a kink

/// Times n + 2: the steps of which half must have been bad. With fewer, sharp smooth valleys and ripples pass for kinks.
pub const KINK_PATIENCE: usize = 5;
/// Times n + 2: how many planes are kept, and for how many clusters. An old one may be wrong.
pub const PLANES_PER_VARIABLE: usize = 4;
/// In frames: the step of the differences for exact values, and the most for rounded ones.
pub const DIFFERENCE_STEPS: (f64, f64) = (1e-3, 0.2);
/// Times a plane's error over one frame: by how much it is lowered, since it is used several frames away.
pub const PLANE_MARGIN: f64 = 10.0;
/// In frames: the ball for the next point, which lets a frame double,
pub const PLANE_REACH: f64 = 3.0;
/// and the ball in which nothing may be left to gain.
pub const PROOF_REACH: f64 = 100.0;
/// Of what is left to gain: the gap of the central path.
pub const PATH_GAP: f64 = 0.3;
/// Times the precision: the least tolerance that planes from differences can prove.
pub const PLANE_PRECISION: f64 = 8.0;

// ---- Round an obstacle

/// Of F or of the relief. These searches converge only linearly.
pub const COARSE_SHARE: f64 = 1e-7;
/// In coarse tolerances. Less is not worth another remedy.
pub const WORTHWHILE_GAIN: f64 = 100.0;
/// Of the first steps: wide enough to leave a corner, and still local.
pub const WIDE_STEP: f64 = 0.3;
/// The same on a plateau, whose way down may be anywhere. At 0.3 a staircase takes twice the evaluations.
pub const PLATEAU_STEP: f64 = 2.0;
/// Steps that leave F exactly as it was. One or two are usual along a direction that does not matter.
pub const TELLING_TIES: usize = 3;
/// Of |F|. A smaller forecast may go unseen among digits that are not known to be missing.
pub const TELLING_TIE: f64 = 1e-6;
/// Half of a generation may fail.
pub const LEAST_GENERATION: f64 = 8.0;
/// For each generation whose values are all the same.
pub const PLATEAU_GROWTH: f64 = 2.0;
/// Without a better median, and as many again for each generation's worth of variables.
pub const PATIENT_GENERATIONS: usize = 10;

// ---- Constraints

/// The penalty parameter over the multipliers' sum: just enough that a minimum of the merit is feasible, with a margin.
pub const PENALTY_MARGIN: f64 = 2.0;
/// While the step does too little for feasibility,
pub const PENALTY_GROWTH: f64 = 5.0;
/// at most so many times for one step.
pub const PENALTY_RAISES: usize = 8;
/// For one step, once the penalty is more than is needed. Slow, so that the centre does not go round in circles.
pub const PENALTY_DECAY: f64 = 0.5;
/// The share of the possible fall of the violation that a step must make.
pub const STEERING: f64 = 0.5;
/// In radii. A constraint that is nearer than this is met, as far as the step's solver can tell.
pub const MET: f64 = 1e-8;
/// In a row: steps that keep the radius, since only their violation was bad. From 1 to 9 the counts are alike.
pub const MOST_CORRECTIONS: usize = 3;
/// A constraint's size is renewed when it is wrong by this factor, and not at every step, since it changes the merit.
pub const SIZE_DRIFT: f64 = 3.0;
/// Quadratic programs for one step. The first is the step for linear models. Models that need more are too curved to trust.
pub const MOST_PROGRAMS: usize = 5;
/// In radii.
pub const SETTLED_STEP: f64 = 1e-5;
/// Of the step's length, for Newton's method. Its next move would be about the square of that.
pub const SETTLED_NEWTON_STEP: f64 = 1e-4;
/// Changes of the active set, and steps that are not half the last. After more a program is quicker.
pub const NEWTON_SETBACKS: usize = 2;
/// Times the Hessian's size. Each of Newton's steps leaves about 1/this of a constraint's error, and loses as many digits.
pub const NEWTON_STIFFNESS: f64 = 1e7;
/// Times the Hessian's size, across the active rows: it hides the negative curvature that they make harmless.
pub const STIFFNESS: f64 = 10.0;
/// In radii. Newton's steps onto a constraint are short, and worth their value.
pub const CONSTRAINED_SHORT_LENGTH: f64 = 0.005;
/// Times a constraint's curvature: four times what would keep a line of the certification on it, to cover errors in its slope.
pub const INWARD_BEND: f64 = 2.0;
/// Times the objective's change over one radius: where the search for the penalty starts, if the last was greater.
pub const FIRST_PENALTY: f64 = 10.0;
/// Of a step's length. Errors in the models make redundant constraints look independent, so a step may leave this much
/// violation,
pub const MOST_DOUBT: f64 = 0.01;
/// unless a forecast of such a violation has been right to this share.
pub const CONFIRMED_VIOLATION: f64 = 0.3;
/// For each step after that.
pub const DOUBT_GROWTH: f64 = 3.0;
/// A nonlinear constraint whose normal is this near to the span of the others is taken to follow from them.
pub const DEPENDENT_NORMAL: f64 = 1e-3;
/// An equality that is this near may do so too, if the models are poor.
pub const DOUBTFUL_NORMAL: f64 = 0.7;
/// In radii, over √n. A constraint that is farther off is left out of the model.
pub const CONSTRAINT_REACH: f64 = 4.0;
/// Lets too few points outside a clipped constraint give a plane.
pub const CLIPPED_RIDGE: f64 = 1e-6;
/// Times the objective's change over one radius: the range of the penalty parameter.
pub const PENALTY_RANGE: (f64, f64) = (1e-6, 1e12);

// ---- Discrete variables

/// In radii. Rounding may take a step well beyond the region.
pub const LATTICE_REACH: f64 = 2.0;
/// The partial roundings that are kept. An ill-conditioned model has its best legal point far from the nearest.
pub const BEAM_WIDTH: usize = 16;
/// In steps to a next value: the least half-width of the region.
pub const LATTICE_WIDTH: f64 = 1.5;
/// After a bad step, which rounding may have caused.
pub const LATTICE_SHRINK: f64 = 0.8;
/// In first steps. Finer work is left until the discrete variables are held,
pub const LEAST_LATTICE_RADIUS: f64 = 0.05;
/// and begins with this share of the region.
pub const HOLDING_STEPS: f64 = 0.3;
/// Times n + 1 + the workers: the evaluations within which a neighbour must be seen to be better.
pub const VISIT_WINDOWS: usize = 12;

// ---- The global search. Lengths are in widths of the box, and gains are shares of the spread of its values.

/// For each source: its share of the evaluations, and the time of its first turn.
pub const SCAN_TURNS: (f64, f64) = (0.8, -5.0);
pub const EMPTIEST_TURNS: (f64, f64) = (1.0, 0.0);
/// With residuals a descent takes few evaluations, so fresh starts come first.
pub const FIT_EMPTIEST_TURNS: (f64, f64) = (2.0, -6.0);
pub const DIP_TURNS: (f64, f64) = (2.0, 0.0);
pub const TREND_TURNS: (f64, f64) = (1.3, 4.0);
pub const HOP_TURNS: (f64, f64) = (0.5, 8.0);
pub const SHELF_TURNS: (f64, f64) = (1.2, 15.0);
/// Times n: the evaluations that a source earns by a gain of this much. A descent that gains less has settled.
pub const REWARD: f64 = 25.0;
pub const WORTHY_GAIN: f64 = 0.03;
/// Times n: what a source is charged for a turn that has found little but known points.
pub const IDLE_TURN: usize = 10;
/// Values that differ by less are level.
pub const LEVEL_SHARE: f64 = 1e-3;
/// The first steps of the first descent, which are long enough to pass over ripples,
pub const FIRST_STEPS: f64 = 0.4;
/// of one from a new place,
pub const FRESH_STEPS: f64 = 0.16;
/// of one from a dip,
pub const DIP_STEPS: f64 = 0.05;
/// and of one from the best point.
pub const POLISHING_STEPS: f64 = 1e-3;
/// Times n: the evaluations over which a descent's gain is measured. It may hope for this multiple of that.
pub const RACE_WINDOW: f64 = 0.7;
pub const RACE_HOPE: f64 = 1.5;
/// Times n: the evaluations of a descent that is resumed, before it is raced again.
pub const REPRIEVE: usize = 15;
/// Times n: the most known points that a descent begins with.
pub const BORROWED_POINTS: usize = 5;
pub const SHELVED_DESCENTS: usize = 16;
pub const MOST_MINIMA: usize = 200;
/// Nearer points are taken to lead to one minimum, or to be one.
pub const SAME_BASIN: f64 = 0.01;
pub const SAME_PLACE: f64 = 0.005;
/// The points that stand for the whole box are so far apart, and there are at most so many.
pub const SPACING: f64 = 0.02;
pub const SPACED_POINTS: usize = 400;
/// How far from the best of them, in each variable, the trend is believed.
pub const TREND_REACH: f64 = 0.3;
/// Times n: the points from which a fresh start is chosen. Each is the emptiest of so many.
pub const SAMPLE_POINTS: usize = 2;
pub const EMPTIEST_TRIES: usize = 3;
/// Left to the descents, since it has far more volume than minima.
pub const BOX_MARGIN: f64 = 0.06;
/// The range of a hop's deviation, which is at least this share of the step to a next value.
pub const HOPS: (f64, f64) = (0.015, 0.15);
pub const HOP_OF_SPACING: f64 = 0.4;
pub const SECOND_BEST_HOPS: f64 = 0.2;
/// Times n: a scan's turn, which begins anew when the best point moves by this much.
pub const SCAN_POINTS: usize = 8;
pub const LEAP: f64 = 0.02;
/// The least distance between a line's points, and the same beside the best point.
pub const SCAN_GAP: f64 = 0.002;
pub const SCAN_GAP_AT_BEST: f64 = 0.004;
/// A parabola's least point is tried if it would leave less than this share of the rise.
pub const PROMISING_DIP: f64 = 0.3;
/// With 0.5 the next interval is the one in which the least curvature would bring a gain. More favours low ones.
pub const SCAN_POWER: f64 = 0.7;
/// Between the dips of one line from which descents start.
pub const DIP_GAP: f64 = 0.1;
