//! Proofs, attempts and questions as scripts show them.

use hornbase_engine::{Ask, Citation, Explanation, Step};

pub fn question(ask: &Ask) -> String {
    format!("ask {} because [{}]\n", ask.goal, ask.because.join(", "))
}

fn line(depth: usize, text: String, clause: Option<&Citation>, flags: &[(bool, &str)]) -> String {
    let place = clause.and_then(|clause| Some(format!(" {}:{}", clause.source.as_ref()?, clause.line?)));
    let flags: String =
        flags.iter().filter(|(is_set, _)| *is_set).map(|(_, name)| format!(" ({name})")).collect();
    format!("{}{text}{}{flags}\n", "  ".repeat(depth), place.unwrap_or_default())
}

fn proof(steps: &[Step], depth: usize) -> String {
    let step = |step: &Step| {
        let text = format!("{} by {}", step.goal, step.by);
        line(depth + step.depth, text, step.clause.as_ref(), &[(step.is_truncated, "truncated")])
    };
    steps.iter().map(step).collect()
}

pub fn describe(why: &Explanation) -> String {
    match &why.ask {
        Some(ask) => question(ask),
        None if why.holds() => proof(&why.proof, 0) + if why.is_undefined { "undefined" } else { "" },
        None => why.attempts.iter().fold("false\n".into(), |shown, attempt| {
            let text = format!("{} failed at {}", attempt.clause.text, attempt.failed);
            let flags = [
                (attempt.has_cut, "cut"),
                (attempt.is_circular, "circular"),
                (attempt.is_truncated, "truncated"),
            ];
            shown
                + &line(attempt.depth, text, Some(&attempt.clause), &flags)
                + &proof(&attempt.proof, attempt.depth + 1)
        }),
    }
}
