//! Calibrates an ODE model: finds the length and the damping of a pendulum from its angle at half-second intervals.

use bobyqa_solver::{Error, Problem};

const ANGLES: [f64; 8] = [0.14, -0.83, -0.24, 0.68, 0.28, -0.56, -0.29, 0.46];

fn misfit(length: f64, damping: f64) -> f64 {
    const STEP: f64 = 0.001;
    let (mut angle, mut speed, mut sum) = (1.0_f64, 0.0, 0.0);
    for seen in ANGLES {
        for _ in 0..500 {
            speed -= STEP * (9.81 / length * angle.sin() + damping * speed);
            angle += STEP * speed;
        }
        sum += (angle - seen).powi(2);
    }
    sum
}

fn main() -> Result<(), Error> {
    let fit = Problem::new(&[1.1, 0.1]).lower(&[0.5, 0.0]).upper(&[2.0, 1.0]).minimize(|x| misfit(x[0], x[1]))?;
    println!("{}\nlength {:.2} m, damping {:.2} a second", fit.message, fit.x[0], fit.x[1]);
    Ok(())
}
