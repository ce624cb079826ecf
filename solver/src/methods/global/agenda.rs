//! Whose turn is next. Each source of points has a share of the evaluations, and earns more by finding better points.

use crate::methods::tuning::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    /// Lines through the best point.
    Scan,
    /// A descent from the least point of a model of the whole box,
    Trend,
    /// from the best of some points in its emptiest places,
    Emptiest,
    /// from beside one of the best ends so far,
    Hop,
    /// or from another dip of a scan's line.
    Dip,
    /// A descent that has lost its race goes on, to find its minimum.
    Shelf,
}

pub(super) const SOURCES: [Source; 6] =
    [Source::Scan, Source::Trend, Source::Emptiest, Source::Hop, Source::Dip, Source::Shelf];

pub(super) struct Agenda {
    shares: [f64; SOURCES.len()],
    /// When each source is due. Its time passes with its evaluations, over its share and n.
    times: [f64; SOURCES.len()],
    n: f64,
}

impl Agenda {
    pub fn new(n: usize, is_fit: bool) -> Self {
        let terms = SOURCES.map(|source| match source {
            Source::Scan => SCAN_TURNS,
            Source::Trend => TREND_TURNS,
            Source::Emptiest if is_fit => FIT_EMPTIEST_TURNS,
            Source::Emptiest => EMPTIEST_TURNS,
            Source::Hop => HOP_TURNS,
            Source::Dip => DIP_TURNS,
            Source::Shelf => SHELF_TURNS,
        });
        Self { shares: terms.map(|(share, _)| share), times: terms.map(|(_, first)| first), n: n as f64 }
    }

    /// A source that is not open saves nothing up.
    pub fn next(&mut self, open: &[Source]) -> Source {
        let time = |source: &Source| self.times[*source as usize];
        let source = open.iter().copied().min_by(|a, b| time(a).total_cmp(&time(b))).unwrap_or(Source::Emptiest);
        let now = time(&source);
        self.times = self.times.map(|time| time.max(now));
        source
    }

    pub fn charge(&mut self, source: Source, evaluations: usize) {
        self.times[source as usize] += evaluations as f64 / self.n / self.shares[source as usize];
    }

    pub fn reward(&mut self, source: Source) {
        self.times[source as usize] -= REWARD / self.shares[source as usize];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn turns_follow_the_shares_and_a_reward_brings_the_next_one() {
        let mut agenda = Agenda::new(2, false);
        let turns: Vec<Source> = (0..9000)
            .map(|_| {
                let source = agenda.next(&SOURCES[..5]);
                agenda.charge(source, 1);
                source
            })
            .collect();
        let rate = |source: Source| {
            turns.iter().filter(|&&turn| turn == source).count() as f64 / agenda.shares[source as usize]
        };
        assert!((rate(Source::Hop) / rate(Source::Emptiest) - 1.0).abs() < 0.05 && rate(Source::Shelf) == 0.0);
        agenda.reward(Source::Hop);
        assert_eq!(agenda.next(&SOURCES), Source::Hop);
    }
}
