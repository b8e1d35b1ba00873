//! A query's answers as a table, JSON, CSV or Prolog text, printed a page at a time.

use std::io::{self, BufWriter, IsTerminal, Write};

use hornbase_client::{Answer, Reply, Stats, Term};
use hornbase_engine::neutralise;
use serde_json::json;

use super::{
    table::TextTable,
    text::{self, counted, note, suited_to, visible, visible_json},
};
use crate::arguments::{Output, Printing};

pub struct Printer {
    form: Output,
    raw: bool,
    table: Option<TextTable>,
    /// What the query wrote, which JSON has as a field after the answers.
    output: String,
    stats: Option<Stats>,
    pub count: u64,
}

impl Printer {
    pub fn new(printing: &Printing) -> Printer {
        Printer {
            form: printing.output,
            raw: printing.raw,
            table: None,
            output: String::new(),
            stats: None,
            count: 0,
        }
    }

    pub fn page(&mut self, reply: &Reply) -> io::Result<()> {
        match self.form {
            Output::Table | Output::Prolog => text::print_output(&reply.output)?,
            Output::Json => self.output.push_str(&reply.output),
            Output::Csv => text::note_output(&reply.output),
        }
        let (mut out, answers) = (BufWriter::new(io::stdout()), &reply.answers);
        match self.form {
            Output::Table => self.table(&mut out, answers)?,
            Output::Json => self.json(&mut out, answers)?,
            Output::Csv => write!(out, "{}", suited_to(&io::stdout(), &self.csv(answers)?))?,
            Output::Prolog => {
                answers.iter().try_for_each(|answer| writeln!(out, "{}", ended(bindings(answer, ", "))))?
            }
        }
        self.count += answers.len() as u64;
        self.add_stats(reply.stats.as_ref());
        out.flush()
    }

    /// Prints what follows the answers. `last` is the last page.
    pub fn finish(self, last: &Reply) -> io::Result<()> {
        match self.form {
            Output::Json => return self.finish_json(last),
            _ if last.halted || last.ask.is_some() => {}
            Output::Table if self.count == 0 => text::say("false")?,
            Output::Prolog if self.count == 0 => text::say("false.")?,
            Output::Table if self.table.is_some() && io::stdout().is_terminal() => {
                text::say(format!("({})", counted(self.count, "answer")))?;
            }
            _ => {}
        }
        last.plan.iter().flatten().flat_map(super::plan::lines).for_each(note);
        if let Some(stats) = self.stats {
            note(format!(
                "{:.3} ms, {}, {}, {}, {} read, {}",
                stats.time_us as f64 / 1e3,
                counted(stats.inferences, "inference"),
                counted(stats.candidates, "candidate"),
                counted(stats.false_drops, "false drop"),
                counted(stats.pages_read, "page"),
                counted(stats.cache_hits, "cache hit"),
            ));
            if let Some(evaluator) = stats.evaluator {
                let reason = stats.set_mode_declined.map(|reason| format!("; not set mode: {reason}"));
                note(format!("evaluator: {evaluator}{}", reason.unwrap_or_default()));
            }
        }
        Ok(())
    }

    fn add_stats(&mut self, page: Option<&Stats>) {
        let (Some(total), Some(page)) = (&mut self.stats, page) else { return self.stats = page.cloned() };
        total.time_us += page.time_us;
        total.inferences += page.inferences;
        total.cache_hits += page.cache_hits;
        total.cache_misses += page.cache_misses;
        total.candidates += page.candidates;
        total.false_drops += page.false_drops;
        total.pages_read += page.pages_read;
        total.evaluator.clone_from(&page.evaluator);
        total.set_mode_declined.clone_from(&page.set_mode_declined);
    }

    fn table(&mut self, out: &mut impl Write, answers: &[Answer]) -> io::Result<()> {
        let Some(first) = answers.first() else { return Ok(()) };
        let header = names(first);
        if header.is_empty() {
            return if self.count == 0 { writeln!(out, "{}", bindings(first, "")) } else { Ok(()) };
        }
        let row = |answer: &Answer| {
            let mark = answer.is_undefined().then(|| "(undefined)".to_owned());
            answer.iter().map(|(_, value)| plain(value)).chain(mark).collect()
        };
        let rows: Vec<Vec<String>> = answers.iter().map(row).collect();
        match &self.table {
            Some(table) => table.print_rows(out, &rows),
            None => TextTable::start(out, &header, &rows).map(|table| self.table = Some(table)),
        }
    }

    fn json(&self, out: &mut impl Write, answers: &[Answer]) -> io::Result<()> {
        for (answer, number) in answers.iter().zip(self.count..) {
            let before = if number == 0 { "{\"answers\":[" } else { "," };
            write!(out, "{before}\n{}", visible_json(&serde_json::to_string(answer)?))?;
        }
        Ok(())
    }

    fn finish_json(self, last: &Reply) -> io::Result<()> {
        let mut fields = json!({"more": last.more, "generation": last.generation, "cached": last.cached});
        if !self.output.is_empty() {
            fields["output"] = self.output.into();
        }
        if let Some(ask) = &last.ask {
            fields["ask"] = json!(ask);
        }
        if let Some(plan) = &last.plan {
            fields["plan"] = json!(plan);
        }
        if last.halted {
            fields["halted"] = true.into();
        }
        if let Some(stats) = self.stats {
            fields["stats"] = json!(stats);
        }
        let before = if self.count == 0 { "{\"answers\":[" } else { "\n" };
        text::say(format!("{before}],{}", visible_json(&fields.to_string()[1..])))
    }

    fn csv(&self, answers: &[Answer]) -> io::Result<String> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let Some(header) = answers.first().map(names).filter(|header| !header.is_empty()) else {
            return Ok(String::new());
        };
        if self.count == 0 {
            writer.write_record(header)?;
        }
        for answer in answers {
            writer.write_record(answer.iter().map(|(_, value)| self.cell(value)))?;
        }
        String::from_utf8(writer.into_inner().map_err(|error| error.into_error())?).map_err(io::Error::other)
    }

    fn cell(&self, value: &Term) -> String {
        let text = plain(value);
        if self.raw || value.as_f64().is_some() { text } else { neutralise(&text).into_owned() }
    }
}

fn names(answer: &Answer) -> Vec<&str> {
    answer.iter().map(|(name, _)| name).collect()
}

/// The bare text of an atom or a string, and any other term as it is written.
fn plain(value: &Term) -> String {
    value.as_atom().or_else(|| value.as_string().map(String::from)).unwrap_or_else(|| value.to_string())
}

/// An answer whose values came as text, as a top level shows it: `X = 1, Y = (a:-b)`.
pub fn bindings(answer: &Answer, separator: &str) -> String {
    let binding = |(name, value)| format!("{} = {}", visible(name), visible(&operand(plain(value))));
    let parts: Vec<String> =
        answer.iter().map(binding).chain(answer.is_undefined().then(|| "undefined".into())).collect();
    if parts.is_empty() { "true".to_owned() } else { parts.join(separator) }
}

/// Adds a full stop that will be read as one.
pub fn ended(text: String) -> String {
    let glues = text.ends_with(|c| "+-*/\\^<>=~:.?@#&$".contains(c));
    text + if glues { " ." } else { "." }
}

/// Brackets a term that would not stand whole to the right of `=`.
fn operand(text: String) -> String {
    let is_word = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let stands =
        || format!("x = {text}").parse().is_ok_and(|term: Term| term.functor() == Some(("=".into(), 2)));
    if is_word || stands() { text } else { format!("({text})") }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_loose_operators_are_bracketed() {
        let cases =
            [("1+2", "1+2"), ("f(a:-b)", "f(a:-b)"), ("a:-b", "(a:-b)"), ("a,b", "(a,b)"), ("a=b", "(a=b)")];
        for (text, shown) in cases {
            assert_eq!(super::operand(text.to_owned()), shown);
        }
    }
}
