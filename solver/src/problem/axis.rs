//! One variable: the values that it may take, and the map to a method's coordinate and back.

use std::sync::Arc;

use crate::digits::Digits;

#[derive(Clone, Debug, Default)]
pub(crate) enum Values {
    #[default]
    Real,
    /// Continuous, but for the digits in which it is written.
    Rounded(Digits),
    /// The same if they are so few that it is searched as a discrete variable.
    Stepped(Digits),
    Whole,
    /// In rising order.
    Listed(Arc<[f64]>),
}

impl Values {
    pub fn is_discrete(&self) -> bool {
        matches!(self, Self::Stepped(_) | Self::Whole | Self::Listed(_))
    }

    pub fn nearest(&self, x: f64) -> f64 {
        match self {
            Self::Real => x,
            Self::Rounded(digits) | Self::Stepped(digits) => digits.nearest(x),
            Self::Whole => libm::round(x) + 0.0,
            Self::Listed(list) => {
                let above = list.partition_point(|&value| value < x).min(list.len() - 1);
                let below = list[above.saturating_sub(1)];
                if x - below <= list[above] - x { below } else { list[above] }
            }
        }
    }

    /// The least value from `x` on, or with a negative `sign` the greatest up to it. It is infinite if there is none.
    pub fn first_from(&self, x: f64, sign: f64) -> f64 {
        match self {
            Self::Real => x,
            Self::Rounded(digits) | Self::Stepped(digits) => match digits.nearest(x) {
                near if sign * near < sign * x => digits.nearest(near + sign * digits.spacing(x)),
                near => near,
            },
            Self::Whole => sign * libm::ceil(sign * x) + 0.0,
            Self::Listed(list) if sign > 0.0 => {
                list.get(list.partition_point(|&v| v < x)).map_or(f64::INFINITY, |&v| v)
            }
            Self::Listed(list) => list[..list.partition_point(|&v| v <= x)].last().map_or(f64::NEG_INFINITY, |&v| v),
        }
    }
}

/// A free variable.
#[derive(Clone)]
pub(crate) struct Axis {
    /// Its place among the caller's, and in the caller's terms its bounds and values.
    pub index: usize,
    pub lower: f64,
    pub upper: f64,
    pub values: Values,
    /// If it is logarithmic, the value whose coordinate is 0.
    pub origin: Option<f64>,
    pub scale: f64,
}

impl Axis {
    pub fn coordinate(&self, x: f64) -> f64 {
        self.origin.map_or(x, |origin| libm::log(x) - libm::log(origin)) / self.scale
    }

    /// The legal value for a coordinate. The bounds map back exactly.
    pub fn value(&self, z: f64) -> f64 {
        // The whole factor may overflow where the value does not.
        let root = || libm::exp(0.5 * z * self.scale);
        let x = self.origin.map_or(z * self.scale, |origin| origin * root() * root());
        let bound = [self.lower, self.upper].into_iter().find(|&bound| self.coordinate(bound) == z);
        bound.unwrap_or(self.values.nearest(x).clamp(self.lower, self.upper))
    }

    /// The derivative of the value by the coordinate, at `x`.
    pub fn rate(&self, x: f64) -> f64 {
        if self.origin.is_some() { self.scale * x } else { self.scale }
    }

    // ---- The rest is for a discrete or a rounded variable, in coordinates.

    pub fn snapped(&self, z: f64) -> f64 {
        self.coordinate(self.value(z).clamp(f64::MIN, f64::MAX))
    }

    /// The next value on the side of this sign.
    pub fn beside(&self, z: f64, sign: f64) -> Option<f64> {
        let x = self.value(z);
        let next = self.values.first_from(if sign > 0.0 { x.next_up() } else { x.next_down() }, sign);
        (next.is_finite() && (self.lower..=self.upper).contains(&next)).then(|| self.coordinate(next))
    }

    /// The greater distance to a next value.
    pub fn spacing(&self, z: f64) -> f64 {
        [-1.0, 1.0].iter().filter_map(|&sign| self.beside(z, sign)).fold(0.0, |most, next| (next - z).abs().max(most))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_has_its_neighbours_on_any_scale() {
        let values = Values::Listed([0.5, 1.0, 2.2, 47.0, 99.0].into());
        let axis = Axis { index: 0, lower: 1.0, upper: 47.0, values, origin: Some(2.2), scale: 4.0 };
        let beside = |x: f64, sign: f64| axis.beside(axis.coordinate(x), sign).map(|z| axis.value(z));
        assert_eq!([beside(2.2, 1.0), beside(2.2, -1.0), beside(47.0, 1.0)], [Some(47.0), Some(1.0), None]);
        assert_eq!([-9.0, 0.01, 9.0].map(|z| axis.value(z)), [1.0, 2.2, 47.0]);
    }
}
