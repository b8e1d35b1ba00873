//! Proofs and attempts as trees, and questions.

use std::io::{self, BufWriter, Write};

use hornbase_client::{Ask, Attempt, Explanation, Step};

use super::text::{note, visible};

/// Deeper levels are numbered instead of indented, or a long chain would be mostly margin.
const MAX_INDENT: usize = 40;

struct Row {
    depth: usize,
    text: String,
}

pub fn print(explanation: &Explanation) -> io::Result<()> {
    let mut rows = Vec::new();
    if let Some(ask) = &explanation.ask {
        note_question(ask);
        return Ok(());
    } else if explanation.holds {
        rows.extend(explanation.proof.iter().map(|step| step_row(step, 0)));
    } else {
        rows.push(Row { depth: 0, text: "false".to_owned() });
        explanation.attempts.iter().for_each(|attempt| attempt_rows(attempt, &mut rows));
    }
    draw(&rows, &mut BufWriter::new(io::stdout()))?;
    if explanation.undefined {
        note("This answer is undefined: it is neither true nor false.");
    }
    if explanation.truncated {
        note("Parts of this explanation are cut short: ask why of a goal that is marked.");
    }
    Ok(())
}

/// For a command that cannot put the question to its user.
pub fn note_question(ask: &Ask) {
    note(format!("Stopped at a question: {}?", visible(&ask.goal)));
    note(reasons(ask));
    note("  hint: answer it with --assume or --deny, or let `hornbase shell` ask");
}

pub fn reasons(ask: &Ask) -> String {
    let lines: Vec<String> =
        ask.because.iter().rev().map(|goal| format!("  to show {}", visible(goal))).collect();
    if lines.is_empty() { "  the query asks it".to_owned() } else { lines.join("\n") }
}

/// `FILE:LINE`, without the folders.
fn place(source: Option<&str>, line: Option<u64>) -> Option<String> {
    let file = source.and_then(|source| source.rsplit(['/', '\\']).next());
    match (file, line) {
        (Some(file), Some(line)) => Some(format!("{file}:{line}")),
        _ => file.map(String::from).or(line.map(|line| format!("line {line}"))),
    }
}

fn row(depth: usize, text: &str, remarks: impl IntoIterator<Item = Option<String>>) -> Row {
    let remarks: Vec<String> = remarks.into_iter().flatten().collect();
    let text = if remarks.is_empty() { text.to_owned() } else { format!("{text}  % {}", remarks.join(", ")) };
    Row { depth, text: visible(&text).into_owned() }
}

fn remark(applies: bool, text: &str) -> Option<String> {
    applies.then(|| text.to_owned())
}

fn step_row(step: &Step, base: usize) -> Row {
    let remarks = [
        Some(step.by.clone()),
        place(step.source.as_deref(), step.line),
        remark(step.truncated, "cut short"),
    ];
    row(base + step.depth, &step.goal, remarks)
}

fn attempt_rows(attempt: &Attempt, rows: &mut Vec<Row>) {
    let depth = 1 + 2 * attempt.depth;
    let remarks =
        [place(attempt.source.as_deref(), attempt.line), remark(attempt.cut, "cuts off later clauses")];
    rows.push(row(depth, &format!("tried {}", attempt.clause), remarks));
    let remarks = [remark(attempt.circular, "as above"), remark(attempt.truncated, "cut short")];
    rows.push(row(depth + 1, &format!("failed at {}", attempt.failed), remarks));
    rows.extend(attempt.proof.iter().map(|step| step_row(step, depth + 2)));
}

fn draw(rows: &[Row], out: &mut impl Write) -> io::Result<()> {
    // From the end, a row is the last of its parent's unless one of its depth has come since a shallower one.
    let (mut has_later, mut is_last) = (Vec::new(), Vec::new());
    for row in rows.iter().rev() {
        has_later.resize(row.depth + 1, false);
        is_last.push(!std::mem::replace(&mut has_later[row.depth], true));
    }
    let mut margin: Vec<&str> = Vec::new();
    for (row, is_last) in rows.iter().zip(is_last.into_iter().rev()) {
        let (branch, below) = if is_last { ("└─ ", "   ") } else { ("├─ ", "│  ") };
        margin.truncate(row.depth.saturating_sub(1));
        match row.depth {
            0 => writeln!(out, "{}", row.text)?,
            1..=MAX_INDENT => {
                writeln!(out, "{}{branch}{}", margin.concat(), row.text)?;
                margin.push(below);
            }
            depth => writeln!(out, "{}[{depth}] {}", margin.concat(), row.text)?,
        }
    }
    out.flush()
}
