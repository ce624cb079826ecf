//! The contract, on seeded hostile inputs: a run ends, stays within its bounds, and returns the best point.

mod hostile;

#[test]
fn holds_for_hostile_arguments_and_objectives() {
    let mut accepted = 0;
    for seed in 0..6000_u64 {
        let mut random = fastrand::Rng::with_seed(seed);
        let bytes: Vec<u8> = (0..400).map(|_| random.u8(..)).collect();
        accepted +=
            usize::from(std::panic::catch_unwind(|| hostile::check(&bytes)).unwrap_or_else(|_| panic!("seed {seed}")));
    }
    assert!(accepted > 3000, "{accepted}");
}
