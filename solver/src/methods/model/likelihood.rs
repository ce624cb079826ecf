//! How well each prior, and each transform of the values, explains a sample.

use super::covariance::{Prior, Terms};
use super::design::Design;
use super::posterior::Transform;
use crate::dense::Cholesky;
use crate::dense::lanes::*;
use crate::memory::lengthen;
use crate::methods::tuning::*;

/// Memory that every fit needs again. Fresh memory would take as long as the arithmetic.
#[derive(Default)]
pub(super) struct Workspace {
    /// In the order of a factor's panels.
    terms: Vec<Terms>,
    /// For each point, its datum in each of the eight candidate series, and room to whiten those.
    data: Vec<Pack>,
    whitened: Vec<Pack>,
    pub spare_factors: Vec<Cholesky>,
}

/// The covariance of the data, factorised.
pub(super) struct Factorised {
    pub prior: Prior,
    pub factor: Cholesky,
    pub log_likelihood: f64,
    /// The best, and its lane among the data.
    pub transform: Transform,
    lane: usize,
    /// That of the best logarithm, even if the values are better without.
    pub rung: usize,
}

// The residuals have their sketches, and the constraints and the objective have as many.
const _: () = assert!(2 * SKETCHES <= LANES);

/// What the eight series of data are.
enum Series {
    /// Sums that stand for several outputs.
    Sketches,
    /// The values as they are, and then under the transforms with these depths, on the rungs from `first` on. Each gains
    /// the logarithm of its Jacobian.
    Transforms { depths: Pack, first: usize, count: usize, gains: Pack },
}

pub(super) struct Likelihood<'a> {
    design: &'a Design,
    pub workspace: &'a mut Workspace,
    series: Series,
    /// What the values' known errors add to any prior's noise.
    least_noise: f64,
}

impl<'a> Likelihood<'a> {
    /// With the sketches as its data, if there are any.
    pub fn new(design: &'a Design, workspace: &'a mut Workspace, sketches: &[Vec<f64>], least_noise: f64) -> Self {
        let (count, mut done) = (design.count(), 0);
        for panel in 0..count.div_ceil(LANES) {
            let end = done + count.min(LANES * (panel + 1));
            lengthen(&mut workspace.terms, end);
            design.find_terms(panel, 0, &mut workspace.terms[done..end]);
            done = end;
        }
        workspace.data.clear();
        lengthen(&mut workspace.data, count.next_multiple_of(4));
        for (lane, sketch) in sketches.iter().enumerate() {
            workspace.data.iter_mut().zip(sketch).for_each(|(datum, &entry)| datum[lane] = entry);
        }
        Self { design, workspace, series: Series::Sketches, least_noise }
    }

    pub fn count(&self) -> usize {
        self.design.count()
    }

    /// Takes one output's values as its data, under the transforms near to a rung, less the values of the prior's mean.
    pub fn take_values(&mut self, values: &[f64], expected_values: &[f64], rung: usize) {
        let floor = values.iter().fold(LEAST_DEPTH, |floor, v| floor.max(-2.0 * v));
        let deepest = GREATEST_DEPTH * values.iter().fold(0.0, |most: f64, &v| most.max(v));
        let ladder = std::iter::successors(Some(deepest), |depth| Some(depth * (1.0 / DEPTH_STEP)));
        let has_spare_points = values.len() > self.design.points.columns() + 1;
        let rungs =
            ladder.clone().take(if has_spare_points { DEPTHS } else { 0 }).take_while(|&depth| depth > floor).count();
        let count = rungs.min(LANES - 1);
        let (first, mut depths) = (rung.saturating_sub(count / 2).min(rungs - count), [VAST * VAST; LANES]);
        depths[1..=count].iter_mut().zip(ladder.skip(first)).for_each(|(slot, depth)| *slot = depth);
        let gains = widely!(self.design.points.cpu, |simd| {
            let (reciprocals, mut gains) = (1.0 / lanes(simd, depths), zeros(simd));
            for (datum, (&value, &expected)) in self.workspace.data.iter_mut().zip(values.iter().zip(expected_values)) {
                let logs = logs_1p(reciprocals * value);
                gains -= logs;
                *datum = (lanes(simd, depths) * logs - expected).into();
            }
            gains.into()
        });
        self.series = Series::Transforms { depths, first, count, gains };
    }

    /// At the best amplitude. `None` if rounding has made the covariance indefinite.
    pub fn fit(&mut self, prior: Prior) -> Option<Factorised> {
        let (design, cpu, count) = (self.design, self.design.points.cpu, self.count());
        let prior = Prior { noise: prior.noise + self.least_noise, ..prior };
        let (mut factor, mut terms) =
            (self.workspace.spare_factors.pop().unwrap_or_default(), &self.workspace.terms[..]);
        factor.factorise(cpu, count, |panel, columns| {
            let (own, squares) =
                (terms.split_off(..columns.len()).unwrap_or_default(), &design.squares[LANES * panel..]);
            widely!(cpu, |simd| {
                let present = lanes(simd, pack_of(&[1.0; LANES][..squares.len().min(LANES)]));
                for (column, terms) in columns.iter_mut().zip(own) {
                    *column = (prior.covariances(simd, terms) * present).into();
                }
                for (lane, (column, &square)) in (0..LANES).zip(columns[LANES * panel..].iter_mut().zip(squares)) {
                    column[lane] = prior.variance(column[lane], square);
                }
            })
        })?;

        let Workspace { data, whitened, .. } = self.workspace;
        lengthen(whitened, data.len());
        let whitened = &mut whitened[..data.len()];
        whitened.copy_from_slice(data);
        factor.whiten_lanes(whitened);
        let (misfit, scores): (f64, Pack) = widely!(cpu, |simd| {
            let mut misfits = zeros(simd) + 1e-300;
            for &datum in whitened.iter() {
                misfits += lanes(simd, datum) * lanes(simd, datum);
            }
            (misfits.reduce_sum(), (logs(misfits) * (-0.5 * count as f64)).into())
        });
        let (score, depth, lane, rung) = match self.series {
            // The roughest output sets the prior.
            Series::Sketches => (-0.5 * count as f64 * libm::log(misfit), f64::INFINITY, 0, 0),
            Series::Transforms { depths, first, count, gains } => {
                let score = |lane: usize| scores[lane] + gains[lane];
                let best = (1..=count).fold(1, |best, lane| if score(lane) > score(best) { lane } else { best });
                if count > 0 && score(best) - TRANSFORM_MARGIN > score(0) {
                    (score(best) - TRANSFORM_MARGIN, depths[best], best, first + best - 1)
                } else {
                    (score(0), f64::INFINITY, 0, first + best - 1)
                }
            }
        };
        let (log_likelihood, transform) = (score - factor.log_determinant(), Transform { depth });
        log_likelihood.is_finite().then_some(Factorised { prior, factor, log_likelihood, transform, lane, rung })
    }

    /// The objective's values as a fit takes them: transformed, and less the prior's.
    pub fn data(&self, fit: &Factorised, values: &[f64]) -> Vec<f64> {
        match self.series {
            Series::Sketches => values.to_vec(),
            Series::Transforms { .. } => {
                self.workspace.data[..values.len()].iter().map(|datum| datum[fit.lane]).collect()
            }
        }
    }
}
