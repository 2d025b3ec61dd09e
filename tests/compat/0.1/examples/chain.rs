//! A chain of unit springs and masses, held at one end: its stretch under a pull, and its lowest mode.

use std::f64::consts::PI;

use modalith::{Matrix, Stored, Team, cgcg, mlms};

fn main() -> modalith::Result<()> {
    let n = 1000;
    let mut lower = sprs::TriMat::new((n, n));
    for i in 0..n {
        lower.add_triplet(i, i, if i + 1 < n { 2.0 } else { 1.0 });
        if i > 0 {
            lower.add_triplet(i, i - 1, -1.0);
        }
    }
    let team = Team::default();
    let stiffness = Matrix::from_sprs(&team, lower.to_csr::<usize>().view(), Stored::Triangle)?;

    let (mut pull, mut u) = (vec![0.0; n], vec![0.0; n]);
    pull[n - 1] = 1.0;
    let mut solver = cgcg::Solver::new(&team, cgcg::Options::default());
    solver.set_up(&stiffness, &cgcg::Hints::default())?;
    solver.solve(&stiffness, &pull, &mut u)?;
    let modes = mlms::solve(&team, &stiffness, None, &mlms::Options::new(mlms::Wanted::Lowest(5)))?;
    println!("stretch {:.4}, lowest eigenvalue {:.6e}", u[n - 1], modes.values[0]);

    assert!((u[n - 1] / n as f64 - 1.0).abs() < 1e-6);
    assert!((modes.values[0].sqrt() / (2.0 * (PI / (4 * n + 2) as f64).sin()) - 1.0).abs() < 1e-8);
    Ok(())
}
