//! How a query was solved, as lines of text.

use hornbase_client::PlanPart;

use super::text::counted;

pub fn lines(part: &PlanPart) -> Vec<String> {
    let counts = [(part.keys, "key"), (part.rows, "row"), (part.rounds, "round")];
    let counts = counts
        .into_iter()
        .filter(|&(count, _)| count > 0)
        .map(|(count, unit)| format!(", {}", counted(count, unit)));
    let mut lines = vec![format!("{}: {}{}", part.call, part.method, String::from_iter(counts))];
    lines.extend(part.note.iter().map(|note| format!("  ({note})")));
    for join in &part.joins {
        lines.push(format!("  {} :-", join.head));
        let width = join.goals.iter().map(|goal| goal.goal.chars().count()).max().unwrap_or(0);
        for goal in &join.goals {
            let rows = counted(goal.rows, "row");
            lines.push(format!(
                "    {:<width$}  {}; {rows}, {} expected",
                goal.goal,
                goal.how,
                indicatif::HumanCount(goal.estimated_rows)
            ));
        }
    }
    lines
}
