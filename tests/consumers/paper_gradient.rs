//! A user's program, which tests/install.sh builds with libmoi as a git dependency.

fn main() -> moi::Result<()> {
    let mut problem = moi::Problem::new();
    problem.read_file("paper.nl")?;
    let mut gradient = [0.0; 2];
    problem.gradient(&[1.0, 2.0], &mut gradient)?;
    println!("{gradient:.4?}");
    Ok(())
}
