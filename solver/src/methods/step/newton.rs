//! Newton's method on a surrogate's conditions of optimality. Once the active constraints are nearly known, it does the
//! work of several convex programs in a small part of the time of one.

use super::subproblem::Subproblem;
use super::surrogate::{Stationary, Surrogate};
use crate::dense::{Matrix, add_multiple, blank_list, largest, norm};
use crate::methods::tuning::*;

/// Each is at most zero. The variables are z, and then the height t, which the limits' excesses must not pass.
#[derive(Clone, Copy, PartialEq)]
enum Constraint {
    Limit(usize),
    Row(usize),
    /// `−t`.
    Floor,
}

pub(super) struct Newton<'a> {
    surrogate: &'a Surrogate<'a>,
    share: f64,
    penalty: f64,
    z: Vec<f64>,
    height: f64,
    /// The multiplier of the region.
    radial: f64,
    /// With their multipliers.
    active: Vec<(Constraint, f64)>,
}

impl<'a> Newton<'a> {
    /// A guess that has no multipliers for the rows takes those that it lies on to be active.
    pub fn new(surrogate: &'a Surrogate, share: f64, penalty: f64, guess: &Stationary) -> Self {
        let (limits, mut active) = (surrogate.limits.len(), Vec::with_capacity(guess.z.len() + 2));
        let positive = guess.multipliers.iter().enumerate().filter(|(_, y)| **y > 0.0);
        active.extend(
            positive.map(|(k, &y)| (if k < limits { Constraint::Limit(k) } else { Constraint::Row(k - limits) }, y)),
        );
        if guess.multipliers.len() <= limits {
            let touched = surrogate.rows.iter().enumerate().filter(|(_, row)| row.excess(&guess.z) > -MET);
            active.extend(touched.map(|(k, _)| (Constraint::Row(k), 0.0)));
        }
        let unspent = penalty - guess.multipliers.iter().take(limits).sum::<f64>();
        active.extend((guess.height <= MET).then_some((Constraint::Floor, unspent.max(0.0))));
        Self { surrogate, share, penalty, z: guess.z.clone(), height: guess.height, radial: 0.0, active }
    }

    /// A local minimum, if a few steps find one.
    pub fn solve(mut self) -> Option<Stationary> {
        let Surrogate { limits, rows, reach, .. } = *self.surrogate;
        let (mut last_move, mut setbacks) = (f64::INFINITY, 0);
        while setbacks <= NEWTON_SETBACKS {
            let (moved_by, length, before) = (self.step()?, norm(&self.z), self.active.len());
            setbacks += usize::from(moved_by >= 0.5 * std::mem::replace(&mut last_move, moved_by));
            self.active.retain(|&(_, y)| y >= 0.0);
            if self.active.len() < before {
                setbacks += 1;
                continue;
            }
            let tolerance = MET * SETTLED_STEP * (reach + self.height.abs());
            let all = (0..limits.len()).map(Constraint::Limit).chain((0..rows.len()).map(Constraint::Row));
            let inactive = all.chain([Constraint::Floor]).filter(|&c| self.active.iter().all(|active| active.0 != c));
            let worst = inactive.map(|c| (c, self.value(c))).max_by(|a, b| a.1.total_cmp(&b.1));
            if let Some((violated, _)) = worst.filter(|&(_, value)| value > tolerance) {
                self.active.push((violated, 0.0));
                setbacks += 1;
            } else if moved_by <= SETTLED_NEWTON_STEP * length + tolerance
                && self.active.iter().all(|&(c, _)| self.value(c).abs() <= tolerance)
            {
                return Some(self.stationary());
            }
        }
        None
    }

    fn value(&self, constraint: Constraint) -> f64 {
        let Surrogate { limits, rows, .. } = self.surrogate;
        match constraint {
            Constraint::Limit(k) => limits[k].excess(&self.z) - self.height,
            Constraint::Row(k) => rows[k].excess(&self.z),
            Constraint::Floor => -self.height,
        }
    }

    /// Writes a constraint's gradient over zeros, and adds its part of the Lagrangian's Hessian.
    fn differentiate(&self, (constraint, y): (Constraint, f64), normal: &mut [f64], hessian: &mut Matrix) {
        let (Surrogate { limits, rows, .. }, (normal, of_height)) = (self.surrogate, normal.split_at_mut(self.z.len()));
        match constraint {
            Constraint::Limit(k) => {
                limits[k].write_slope(&self.z, normal);
                hessian.add_multiple(y * limits[k].rate, &limits[k].constraint.hessian);
                of_height[0] = -1.0;
            }
            Constraint::Row(k) => normal.copy_from_slice(&rows[k].normal),
            Constraint::Floor => of_height[0] = -1.0,
        }
    }

    /// The constraints enter as stiff springs, so redundant ones do no harm. The step stays within the region.
    /// Gives its length.
    fn step(&mut self) -> Option<f64> {
        let (Surrogate { objective, reach, .. }, n) = (*self.surrogate, self.z.len());
        let (cpu, mut hessian) = (objective.hessian.cpu, objective.hessian.clone());
        hessian.scale(self.share);
        let (mut normals, mut slope) = (Matrix::blank(cpu, self.active.len(), n + 1), blank_list(n + 1));
        self.active
            .iter()
            .enumerate()
            .for_each(|(k, &active)| self.differentiate(active, normals.row_mut(k), &mut hessian));
        add_multiple(&mut slope, self.share, &objective.slope_at(&self.z));
        let size = (largest(&slope) / reach + hessian.largest()).max(SMALL_SHARE * MET * self.penalty / reach);
        let stiffness = NEWTON_STIFFNESS * size;
        slope[n] = self.penalty;

        let mut forces: Vec<f64> = self.active.iter().map(|&(c, y)| y + stiffness * self.value(c)).collect();
        normals.add_transposed_product(&forces, &mut slope);
        let mut system = Matrix::blank(cpu, n + 1, n + 1);
        (0..n).for_each(|i| system.row_mut(i)[..n].copy_from_slice(hessian.row(i)));
        system.add_gram(&normals, |_| stiffness);
        // The unknowns are the new z and the change of t, in reaches.
        add_multiple(&mut slope, -1.0, &system.apply_transposed(&self.z));
        slope.iter_mut().for_each(|slope| *slope /= reach);
        let shape = &Matrix::diagonal(cpu, &(0..=n).map(|i| if i < n { 1.0 } else { MET }).collect::<Vec<_>>());
        let subproblem = Subproblem { gradient: &slope, hessian: &system, shape, lower: &[], upper: &[], size };
        let mut step;
        (step, self.radial) = subproblem.solve_without_bounds(self.radial)?;
        step.iter_mut().for_each(|entry| *entry *= reach);
        add_multiple(&mut step, -1.0, &self.z);
        add_multiple(&mut self.z, 1.0, &step);
        self.height += step[n];
        add_multiple(&mut forces, stiffness, &normals.apply(&step));
        self.active.iter_mut().zip(forces).for_each(|((_, y), force)| *y = force);
        Some(norm(&step[..n])).filter(|length| length.is_finite())
    }

    fn stationary(self) -> Stationary {
        let limits = self.surrogate.limits.len();
        let mut multipliers = blank_list(limits + self.surrogate.rows.len());
        for (constraint, y) in self.active {
            match constraint {
                Constraint::Limit(k) => multipliers[k] = y,
                Constraint::Row(k) => multipliers[limits + k] = y,
                Constraint::Floor => {}
            }
        }
        Stationary { z: self.z, multipliers, height: self.height }
    }
}

#[cfg(test)]
mod tests {
    use super::super::surrogate::Limit;
    use super::*;
    use crate::dense::{Cpu, HalfSpace};
    use crate::methods::model::Quadratic;

    /// The least of `−x − y` in the disc of radius 1/2, which is given twice, and with x at most `most`.
    fn solved(most: f64) -> Stationary {
        let diagonal = |entry: f64| Matrix::diagonal(Cpu::default(), &[entry; 2]);
        let objective = &Quadratic { value: 0.0, gradient: vec![-1.0; 2], hessian: diagonal(0.0) };
        let constraint = &Quadratic { value: 0.0, gradient: vec![0.0; 2], hessian: diagonal(2.0) };
        let limits = &[Limit { number: 0, constraint, side: 0.25, rate: 1.0 }; 2];
        let surrogate =
            Surrogate { objective, limits, rows: &[HalfSpace { normal: vec![1.0, 0.0], limit: most }], reach: 1.0 };
        let guess = Stationary { z: vec![0.34, 0.36], multipliers: vec![0.7, 0.7, 0.0], height: 0.0 };
        Newton::new(&surrogate, 1.0, 10.0, &guess).solve().unwrap()
    }

    #[test]
    fn it_meets_a_redundant_curved_constraint_and_takes_up_a_row() {
        let near = |ours: &[f64], right: &[f64]| ours.iter().zip(right).all(|(a, b)| (a - b).abs() < 1e-6);
        let Stationary { z, multipliers, .. } = solved(1.0);
        assert!(near(&z, &[0.125_f64.sqrt(); 2]) && near(&multipliers, &[0.5_f64.sqrt(), 0.5_f64.sqrt(), 0.0]));
        let Stationary { z, multipliers, .. } = solved(0.3);
        assert!(near(&z, &[0.3, 0.4]) && near(&multipliers, &[0.625, 0.625, 0.25]), "{z:?} {multipliers:?}");
    }
}
