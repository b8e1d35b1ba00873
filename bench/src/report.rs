//! Prints one line for each comparison. Beside a peer, a ratio above 1 is in Hornbase's favour.

#[derive(Clone, Copy)]
pub enum Unit {
    Seconds,
    Bytes,
    Percent,
    /// Seconds for each of many, shown as how many there are in a second.
    Pace,
}

impl Unit {
    fn show(self, value: f64) -> String {
        match self {
            Unit::Seconds if value >= 1.0 => format!("{value:.2} s"),
            Unit::Seconds if value >= 1e-3 => format!("{:.1} ms", value * 1e3),
            Unit::Seconds => format!("{:.2} us", value * 1e6),
            Unit::Pace => format!("{:.0}/s", 1.0 / value),
            Unit::Bytes => format!("{:.1} MB", value / 1e6),
            Unit::Percent => format!("{value:.4} %"),
        }
    }
}

pub fn heading(suite: &str) {
    println!("\n{suite:<44} {:>10}  {:<12} {:>10} {:>8}  target", "hornbase", "peer", "", "ratio");
}

/// Hornbase beside a peer, in a unit where less is better. `target` is the least ratio wanted.
pub fn versus(case: &str, unit: Unit, ours: f64, (peer, theirs): (&str, f64), target: Option<f64>) {
    let ratio = theirs / ours;
    let target = target.map(|least| verdict(&format!("{least:.2}x"), ratio >= least)).unwrap_or_default();
    println!(
        "  {case:<42} {:>10}  {peer:<12} {:>10} {ratio:>7.2}x  {target}",
        unit.show(ours),
        unit.show(theirs)
    );
}

/// A figure of Hornbase's alone, and the bound that it should stay under.
pub fn alone(case: &str, unit: Unit, ours: f64, bound: Option<f64>) {
    let target =
        bound.map(|most| verdict(&format!("under {}", unit.show(most)), ours < most)).unwrap_or_default();
    println!("  {case:<42} {:>10}  {:<32}  {target}", unit.show(ours), "");
}

/// The seconds of one job at two sizes. `most` is the greatest ratio wanted of the second to the first.
pub fn growth(case: &str, [small, large]: [f64; 2], most: f64) {
    pair(case, [small, large], "at 10N", most);
}

/// The seconds of the best and the worst of several ways to write one job.
pub fn spread(case: &str, times: [f64; 2], most: f64) {
    pair(case, times, "at worst", most);
}

fn pair(case: &str, [first, second]: [f64; 2], label: &str, most: f64) {
    let ratio = second / first;
    let target = verdict(&format!("at most {most:.1}x"), ratio <= most);
    let (first, second) = (Unit::Seconds.show(first), Unit::Seconds.show(second));
    println!("  {case:<42} {first:>10}  {label:<12} {second:>10} {ratio:>7.2}x  {target}");
}

/// A ratio that sums others up, and the least that is wanted.
pub fn ratio(case: &str, ratio: f64, least: f64) {
    println!("  {case:<77} {ratio:>7.2}x  {}", verdict(&format!("{least:.2}x"), ratio >= least));
}

/// Something that was checked and has no figure.
pub fn checked(what: &str) {
    println!("  {what}");
}

fn verdict(target: &str, met: bool) -> String {
    format!("{target}: {}", if met { "met" } else { "MISSED" })
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_gain_and_an_equal_loss_cancel_in_the_mean() {
        assert!((super::geometric_mean([4.0, 0.25, 8.0].into_iter()) - 2.0).abs() < 1e-12);
    }
}
