//! Every tuned number of the default method and of the verdict, with its reason. `docs/method.md` has the measurements.

// ---- Which method

/// At this size a fit takes about a second. With more free variables the default is Powell's method.
pub const MOST_VARIABLES: usize = 1000;
/// In scales. Long first steps show the curvature too: 0.1 costs a tenth more evaluations.
pub const FIRST_RADIUS: f64 = 0.3;
/// What Powell advises.
pub const FIRST_RADIUS_2009: f64 = 0.1;
/// How far ρ falls after an audit has set the scales.
pub const RESTART_FALL_2009: f64 = 1e-6;
/// Its last model is rougher than the regression's, and a restart costs it 2n+1 evaluations.
pub const TOLERANCE_SLACK_2009: f64 = 100.0;
/// Beyond this many variables the points fix only a small part of a Hessian.
pub const SMALL_PROBLEM: usize = 12;

// ---- The first points

/// A start below this share of the first step is zero in all but name.
pub const CHANCE_START: f64 = 1e-4;
/// Any other is moved by at most its own size, since a raw covariate's slope may overflow the model.
pub const CAUTIOUS_STEP: f64 = 1.0;
/// Residuals and constraints are nearly linear, so shorter probes give a better first Jacobian.
pub const RESIDUAL_PROBE: f64 = 0.3;
/// For one axis: enough to cross 30 decades of scale.
pub const MOST_TRIES: u32 = 12;
/// After both sides have failed.
pub const FAILED_PROBE_SHRINK: f64 = 0.2;
/// A probe that changes F this many times over was too long. At 1e3, sound steps were cut and cost 6%.
pub const WILD_CHANGE: f64 = 1e7;
/// What the next is aimed at, and what a full step may do.
pub const TAME_CHANGE: f64 = 100.0;
/// Of one try, since F may grow faster than a square.
pub const MOST_SHORTENING: f64 = 1e4;
/// A probe that changes F by less than this share may have been too short,
pub const FAINT_CHANGE: f64 = 1e-5;
/// if it is also this far below the step for a variable of size 1.
pub const TINY_SCALE: f64 = 0.01;
/// What the next is aimed at.
pub const SEEN_CHANGE: f64 = 0.1;
/// Of one try, since the change may have been all rounding.
pub const MOST_LENGTHENING: f64 = 1e6;
/// Keeps the metric's squares in range.
pub const MOST_RESCALING: f64 = 1e30;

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
/// For the radius, when no point near the centre has a value.
pub const AFTER_NOTHING_USABLE: f64 = 0.1;
/// In a row. Four happen by chance on the way down a long slope.
pub const PINNING_FAILURES: usize = 6;
/// And the model's least point must be this far off, so that the radius is the failures' doing.
pub const PINNED_RADII: f64 = 10.0;
/// Of the change over one radius: what the search for the edge then looks for.
pub const PINNED_CHANGE: f64 = 0.3;

// ---- The regression; `evidence.rs` has the covariance

/// So large that the gradient is nearly free, as in Powell's update.
pub const LINEAR: f64 = 1e3;
/// The series' terms fall off a little faster than geometrically.
pub const QUARTIC: f64 = 0.3;
/// The metric makes a round bowl likely.
pub const TRACE: f64 = 2.0;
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
/// In the log-likelihood, so that rounding does not move the prior.
pub const RETUNING_MARGIN: f64 = 1e-3;
/// Each so many points add two fits between retunings, which cost up to two more factorisations.
pub const POINTS_PER_RETUNING: usize = 60;
/// Enough for the prior to cross its range.
pub const SETTLING_FITS: usize = 20;
/// An old Hessian that dwarfs the present values is forgotten.
pub const PLAUSIBLE_HESSIAN: f64 = 1e8;
/// The share of the last Hessian in the prior. All of it costs a seventh more evaluations.
pub const HESSIAN_MEMORY: f64 = 0.2;
/// Of the share of a quadratic that the window fixes anew. With none, errors stay for ever.
pub const FORGETTING: f64 = 0.5;
/// In few variables, twice a quadratic's coefficients are too few to tune the prior.
pub const WINDOW_PER_VARIABLE: usize = 8;
/// To average the noise.
pub const NOISY_WINDOW: usize = 150;
/// The time of a fit grows with its cube,
pub const MOST_WINDOW: usize = 360;
/// but a gradient and a diagonal need a few points for each variable.
pub const LARGE_WINDOW_PER_VARIABLE: usize = 8;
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
/// Of the distance to the points that fix a Hessian, so that all of them count as far.
pub const REPORTING_RADIUS: f64 = 0.01;

// ---- Keeping a fit for several steps

/// Of its points: how many may be added,
pub const TRACKED_SHARE: f64 = 0.25;
/// and at most the square of their number over this. A fit to few is cheap, and each new one changes the picture more.
pub const POINTS_FOR_TRACKING: f64 = 36.0;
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
pub const LEAST_TURNING: f64 = 0.3;
/// Of the greatest, so that one flat direction does not take all the volume.
pub const FLATTEST_CURVATURE: f64 = 0.01;
/// Steps lose digits as its square.
pub const MOST_SKEWNESS: f64 = 1e5;
/// Keeps a variable that does not matter from being stretched for ever.
pub const MOST_SPREAD: f64 = 1e12;

// ---- The radius

/// Of the predicted gain, as in (6.4).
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
/// In radii. A shorter step tells this model nothing new.
pub const SHORT_LENGTH: f64 = 0.03;
/// A shorter one is not held back by the region.
pub const INTERIOR_STEP: f64 = 0.9;
/// A longer one was made for another radius.
pub const BEYOND_REGION: f64 = 1.1;
/// In radii, when the region is compared with the final radius.
pub const LONGEST_REACH: f64 = 10.0;
/// Of the first radius. A search that has shrunk this far is audited, whatever its model says.
pub const COLLAPSE: f64 = 1e-7;
/// The same, of the radius with which it goes on.
pub const COLLAPSE_AFTER_AUDIT: f64 = 1e-3;

// ---- Geometry, and points for many workers

/// Above this variance of the gradient in some direction, the points are too few or too far.
pub const POOR_VARIANCE: f64 = 3.0;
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

// ---- Noise

/// For the mean of the model's errors, of which single ones are luck.
pub const ERROR_SMOOTHING: f64 = 0.4;
/// Errors that fall less than the radius over this much are tested for noise.
pub const SUSPICIOUS_FALL: f64 = 8.0;
/// The test's distance in radii, and the share of the signal that counts as noise.
pub const NOISE_TEST: (f64, f64) = (1e-5, 1e-3);
/// The same if the caller expects noise: far enough for ripples to count.
pub const EXPECTED_NOISE_TEST: (f64, f64) = (1e-2, 3e-2);
/// Of the test's step. A scale can be wrong by many decades.
pub const CONFIRMING_STEP: f64 = 1e-7;
/// Of the test's change. Two draws of noise seldom differ more.
pub const CONFIRMING_CHANGE: f64 = 1e-2;
/// Changes below this share of F are rounding errors and no noise,
pub const ROUNDING_OF_VALUE: f64 = 1e-11;
/// and so are those below this share of the first value.
pub const ROUNDING_OF_RANGE: f64 = 1e-14;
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

/// Random sums that stand for the residuals in the likelihood. Each costs one triangular solve.
pub const SKETCHES: usize = 4;
/// Gauss–Newton steps on the model. Three cost a few per cent more evaluations.
pub const MOST_REFINEMENTS: usize = 10;
/// Multiplications: a few milliseconds.
pub const REFINING_WORK: usize = 20_000_000;
/// Of the gain, and of what is left.
pub const SETTLED_REFINEMENT: f64 = 1e-3;
/// Of the quadratic's step, in case no whole step is good.
pub const SHORTER_STEPS: [f64; 3] = [0.5, 0.2, 0.05];
/// The residuals that are kept: 270 MB.
pub const RESIDUAL_MEMORY: usize = 1 << 25;

// ---- The tolerance on F

/// Enough for the median of the first changes.
pub const FIRST_VALUES: usize = 20;
/// No gain below this share of F can be seen.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Of |F|, or of its fall if that is less: a deviance to 1e-6, and x to about 1e-4 of its scale.
pub const SHARE_OF_VALUE: f64 = 1e-8;
/// Of the fall, for a least value near zero: x to about 1e-6 of its scale,
pub const SHARE_OF_RANGE: f64 = 1e-12;
/// but no more than this,
pub const SMALL_VALUE: f64 = 1e-12;
/// unless F's own unit is vast.
pub const SHARE_OF_VAST_RANGE: f64 = 1e-24;
/// With residuals to spare: about the rounding error of their squares.
pub const SHARE_OF_FIT_RANGE: f64 = 1e-28;
/// A greater fall mostly shows a poor start, and not F's unit.
pub const VAST_RANGE: f64 = 1e3;

// ---- The audit

/// The level. A slope that hides the tolerance then moves the rise by over a third.
pub const AUDIT_OVER_TOLERANCE: f64 = 30.0;
/// The level stays above the rounding errors of F,
pub const AUDIT_OVER_VALUE: f64 = 1e-12;
/// and of a sum of squares near zero.
pub const AUDIT_OVER_RANGE: f64 = 1e-28;
/// Roughness below this share of F or of its fall may be the objective's own rounding,
pub const ROUNDED_VALUES: f64 = 1e-9;
/// so the audit is made again at a level this much higher.
pub const ROUGH_AUDIT_GROWTH: f64 = 300.0;
/// A way down that is shorter than the caller's final radius is within the accuracy asked for.
pub const FINAL_RADII_PER_PROBE: f64 = 3.0;
/// Of a coordinate, so that rounding does not bend the line.
pub const NEAREST_PROBE: f64 = 64.0 * f64::EPSILON;
/// Of a coordinate. A variable that no line moves this far has not been tried.
pub const RESOLVED_STEP: f64 = 1e3 * f64::EPSILON;
/// Times a variable's size. If F is still unchanged there, the direction does not matter.
pub const FARTHEST_PROBE: f64 = 3.0;
/// A rise this near to the model's needs no second point.
pub const AGREEMENT: f64 = 0.35;
/// Of the level: three tolerances.
pub const FALL: f64 = 0.1;
/// Of the level. A smaller rise needs a longer step,
pub const VISIBLE: f64 = 0.1;
/// and a greater one than this a shorter.
pub const STEEP: f64 = 30.0;
/// Of the level. A side that rises less is flat, and not just lower than the other.
pub const FLAT_SIDE: f64 = 1e-4;
/// Of one try.
pub const MOST_STRETCH: f64 = 1e3;
/// There a parabola rises 16 times as much, and a kink 4 times.
pub const FARTHER: f64 = 4.0;
/// Of the parabola's rise: between those two.
pub const QUADRATIC_GROWTH: f64 = 0.6;
/// One side that rises this much more than the other has a jump.
pub const LOPSIDED: f64 = 100.0;
/// Between a plateau and a far rise.
pub const BISECTIONS: usize = 8;
/// On one line: enough to cross every scale.
pub const MOST_PROBES: usize = 24;
/// With a third of the points failing at random, four in a row are rare.
pub const RETRIES: usize = 3;
/// Another point, with nearly the same meaning.
pub const RETRY_LENGTH: f64 = 0.97;
/// A length that is wrong by this much shows a curvature that is wrong by 25.
pub const MISSCALED: f64 = 5.0;
/// Restarts in a row, and one more for every four variables, before something else must be in the way.
pub const SURVEYS: u32 = 3;

// ---- On a kink

/// Each plane costs n + 3 evaluations, and a proof some n planes.
pub const MOST_FACETED_VARIABLES: usize = 20;
/// Enough for a vertex, with a few planes to spare for each side.
pub const FACETS_PER_VARIABLE: usize = 5;
/// Of the first steps: the ball in which nothing may be left to gain.
pub const FACET_RADIUS: f64 = 0.03;
/// Of the step to a kink: how far beside it a plane is taken,
pub const FACET_OFFSET: f64 = 0.01;
/// and of that: the differences' step, so that they seldom straddle the kink.
pub const FACET_DIFFERENCE: f64 = 0.01;
/// Of the differences. More shows that they have, or that F is rough.
pub const FACET_MISFIT: f64 = 1e-3;
/// Of a plane's slope: how far a curved facet may fall below it.
pub const FACET_CONCAVITY: f64 = 0.05;

// ---- Round an obstacle

/// Of F or of its fall. These searches converge only linearly.
pub const OBSTACLE_RESOLUTION: f64 = 1e-8;
/// In resolutions. Less is not worth another remedy.
pub const WORTHWHILE_GAIN: f64 = 100.0;
/// Of the first steps: wide enough to leave a corner, and still local.
pub const RESTART_STEP: f64 = 0.3;
/// The same.
pub const EVOLUTION_STEP: f64 = 0.3;
/// Of a first step, for a variable that is near zero by chance.
pub const LEAST_ROUGH_STEP: f64 = 1e-3;
/// Half of a generation may fail.
pub const LEAST_GENERATION: f64 = 8.0;
/// For each generation whose values are all the same.
pub const PLATEAU_GROWTH: f64 = 2.0;
/// Without a better median, and as many again for each generation's worth of variables.
pub const PATIENT_GENERATIONS: usize = 10;

// ---- Constraints

/// The merit's weight over the multipliers' sum: just enough that a minimum of the merit is feasible, with a margin.
pub const PENALTY_MARGIN: f64 = 2.0;
/// While the step does too little for feasibility,
pub const PENALTY_GROWTH: f64 = 5.0;
/// at most so many times for one step.
pub const PENALTY_RAISES: usize = 8;
/// For one step, once the weight is more than is needed. Slow, so that the centre does not go round in circles.
pub const PENALTY_DECAY: f64 = 0.5;
/// The share of the possible fall of the violation that a step must make.
pub const STEERING: f64 = 0.5;
/// In radii. A constraint that is nearer than this is met, as far as the step's solver can tell.
pub const MET: f64 = 1e-8;
/// A constraint's size is renewed when it is wrong by this factor, and not at every step, since it changes the merit.
pub const SIZE_DRIFT: f64 = 3.0;
/// Quadratic programs for one step. The first is the step for linear models.
pub const MOST_PROGRAMS: usize = 8;
/// In radii.
pub const SETTLED_STEP: f64 = 1e-5;
/// Times the Hessian's size, across the active rows: it hides the negative curvature that they make harmless.
pub const STIFFNESS: f64 = 10.0;
/// In radii. Newton's steps onto a constraint are short, and worth their value.
pub const CONSTRAINED_SHORT_LENGTH: f64 = 0.005;
/// Times the step's length. Beside failures a step stays this far inside a constraint, which may be their edge.
pub const EDGE_MARGIN: f64 = 0.01;
/// Restarts that do not reduce the violation, before the constraints are called infeasible.
pub const INSISTENCES: u32 = 2;
/// Times a constraint's curvature: four times what would keep a line of the audit on it, to cover errors in its slope.
pub const INWARD_BEND: f64 = 2.0;
/// Times the objective's change over one radius: where the search for the weight starts, if the last was greater.
pub const FIRST_WEIGHT: f64 = 10.0;
/// Of a step's length. Errors in the models make redundant constraints look independent, so a step may leave this much
/// violation,
pub const MOST_DOUBT: f64 = 0.01;
/// unless a forecast of such a violation has been right to this share.
pub const CONFIRMED_VIOLATION: f64 = 0.3;
/// For each step after that.
pub const DOUBT_GROWTH: f64 = 3.0;
/// Of the first radius. Within it a smooth constraint's errors are far below
pub const KINKED_RADIUS: f64 = 0.03;
/// this share of the step,
pub const KINKED_ERROR: f64 = 0.1;
/// so this many for each variable show a kink, along which the search would only creep.
pub const SURPRISES_PER_VARIABLE: usize = 4;
/// Times a constraint's first excess and change.
pub const CEILING: f64 = 1e3;
/// A nonlinear constraint whose normal is this near to the span of the others is taken to follow from them.
pub const DEPENDENT_NORMAL: f64 = 1e-3;
/// An equality that is this near may do so too, if the models are poor.
pub const DOUBTFUL_NORMAL: f64 = 0.7;
/// At one point, before the search starts anew there.
pub const IDLE_AUDITS: u32 = 2;
/// Of what the constraints' tolerance does to F: a finer tolerance on F buys nothing,
pub const SHARE_OF_BLUR: f64 = 0.01;
/// but the multipliers may be wild, so it is raised at most so many times.
pub const MOST_BLUR: f64 = 3.0;
