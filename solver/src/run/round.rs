//! The points that are out together. Their values reach the method in the round's order, however they arrive.

#[derive(Clone, Copy, PartialEq)]
enum Slot {
    Waiting,
    Asked,
    Told(f64),
}

pub(super) struct Round {
    n: usize,
    /// In the caller's terms, one after another.
    pub points: Vec<f64>,
    slots: Vec<Slot>,
    /// The ticket of the first point. Each point of a run has its own, from 1 on.
    first_ticket: u64,
    is_untouched: bool,
}

impl Round {
    pub fn new(n: usize) -> Self {
        Self { n, points: Vec::new(), slots: Vec::new(), first_ticket: 1, is_untouched: true }
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    pub fn clear(&mut self) {
        self.first_ticket += self.len() as u64;
        self.points.clear();
        self.slots.clear();
        self.is_untouched = true;
    }

    /// Keeps the first `count` of `points`, to be evaluated.
    pub fn open(&mut self, count: usize) {
        self.points.truncate(count * self.n);
        self.slots.resize(count, Slot::Waiting);
    }

    pub fn point(&self, k: usize) -> &[f64] {
        &self.points[k * self.n..][..self.n]
    }

    pub fn ticket(&self, k: usize) -> u64 {
        self.first_ticket + k as u64
    }

    /// Hands out the next point that is neither out nor done.
    pub fn ask(&mut self) -> Option<usize> {
        let k = self.slots.iter().position(|&slot| slot == Slot::Waiting)?;
        (self.slots[k], self.is_untouched) = (Slot::Asked, false);
        Some(k)
    }

    /// The point with this ticket, if it is out.
    pub fn find(&self, ticket: u64) -> Option<usize> {
        let k = usize::try_from(ticket.checked_sub(self.first_ticket)?).ok()?;
        (self.slots.get(k) == Some(&Slot::Asked)).then_some(k)
    }

    pub fn set(&mut self, k: usize, value: f64) {
        self.slots[k] = Slot::Told(value);
    }

    /// Whether no point has been handed out.
    pub fn is_untouched(&self) -> bool {
        self.is_untouched
    }

    pub fn has_points_out(&self) -> bool {
        self.slots.contains(&Slot::Asked)
    }

    pub fn is_complete(&self) -> bool {
        self.slots.iter().all(|slot| matches!(slot, Slot::Told(_)))
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.slots.iter().filter_map(|slot| if let Slot::Told(value) = slot { Some(*value) } else { None })
    }
}
