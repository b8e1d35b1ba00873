//! Real data: WordNet's nouns are loaded, queried recursively, changed, and read back after a crash.

use std::{fs, io::Write, path::PathBuf};

use anyhow::{Context as _, Result};
use serde_json::json;

use super::Suite;
use crate::{
    context::{Context, source},
    prolog::{Prolog, race},
    report::{self, Unit::Seconds},
    server::Server,
    swipl::Swipl,
};

pub const SUITE: Suite =
    Suite { name: "wordnet", cases: &["closure", "kinds", "animals", "sisters", "depth", "crash"], run };

const NOUNS: &str = "/usr/share/wordnet/data.noun";

struct Synset {
    offset: u32,
    words: Vec<String>,
    hypernyms: Vec<u32>,
}

fn run(context: &Context) -> Result<()> {
    let synsets = read_nouns(context)?;
    let facts = write_facts(context, &synsets)?;
    let (mut server, mut swipl) = (Server::start(context, "data", &[])?, Swipl::start()?);
    let count: usize = synsets.iter().map(|synset| synset.words.len() + synset.hypernyms.len()).sum();
    let (ours, theirs) = (server.consult(&facts)?, swipl.consult(&facts)?);
    report::versus(&format!("load {count} facts"), Seconds, ours, ("swipl -O", theirs), None);
    server.consult(&source("prolog/wordnet.pl"))?;
    swipl.consult(&source("prolog/wordnet.pl"))?;
    for case in context.cases.iter().filter(|case| **case != "crash") {
        race(1, &mut server, &mut swipl, &format!("findall(_Answer, listed({case}, _Answer), Result)"))?;
        let (ours, theirs) = race(context.runs, &mut server, &mut swipl, &format!("timed({case}, Result)"))?;
        report::versus(case, Seconds, ours, ("swipl -O", theirs), Some(1.0));
    }
    if context.wants("crash") {
        crash(context, server, &mut swipl, &synsets)?;
    }
    Ok(())
}

/// Makes the same changes in both systems, kills the server, and compares every fact in order.
fn crash(context: &Context, mut server: Server, swipl: &mut Swipl, synsets: &[Synset]) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(2);
    let commits = context.scaled(2_000);
    swipl.solve("dynamic([word/2, hypernym/2])")?;
    for commit in 0..commits {
        let [renamed, parent] = [(); 2].map(|()| synsets[random.usize(..synsets.len())].offset);
        let goal = format!(
            "retractall(word({renamed}, _)), assertz(word({renamed}, coined_{commit})), asserta(hypernym({commit}, {parent}))"
        );
        server.solve_with(&goal, json!({}))?;
        swipl.solve(&goal)?;
    }
    drop(server);
    let mut server = Server::start(context, "data", &[])?;
    for predicate in ["word", "hypernym"] {
        race(1, &mut server, swipl, &format!("findall([_A, _B], {predicate}(_A, _B), Result)"))?;
    }
    report::checked(&format!(
        "after {commits} commits, kill -9 and a restart, every fact is swipl's, in order"
    ));
    Ok(())
}

/// Each noun's offset with that of a broader one.
pub fn hypernyms(context: &Context) -> Result<Vec<Vec<u32>>> {
    let pairs =
        |Synset { offset, hypernyms, .. }| hypernyms.into_iter().map(move |broader| vec![offset, broader]);
    Ok(read_nouns(context)?.into_iter().flat_map(pairs).collect())
}

fn read_nouns(context: &Context) -> Result<Vec<Synset>> {
    let text = fs::read_to_string(NOUNS).with_context(|| format!("{NOUNS}: install wordnet-base"))?;
    // The licence at the top is indented. The first few thousand entries hold the roots and some animals.
    let lines = text.lines().filter(|line| !line.starts_with(' '));
    let lines = lines.take(if context.quick { 7_000 } else { usize::MAX });
    lines.map(|line| parse_synset(line).with_context(|| format!("cannot read {line}"))).collect()
}

/// A line is `OFFSET FILE TYPE COUNT (WORD ID)... COUNT (SYMBOL OFFSET TYPE ENDS)... | GLOSS`,
/// with the first count in hexadecimal.
fn parse_synset(line: &str) -> Option<Synset> {
    let fields: Vec<&str> = line.split('|').next()?.split_whitespace().collect();
    let word_count = usize::from_str_radix(fields.get(3)?, 16).ok()?;
    let (words, pointers) = fields[4..].split_at_checked(2 * word_count)?;
    let hypernyms = pointers.get(1..)?.chunks_exact(4).filter(|pointer| pointer[0].starts_with('@'));
    Some(Synset {
        offset: fields[0].parse().ok()?,
        words: words.iter().step_by(2).map(|word| word.replace('\'', "\\'")).collect(),
        hypernyms: hypernyms.map(|pointer| pointer[1].parse().ok()).collect::<Option<_>>()?,
    })
}

fn write_facts(context: &Context, synsets: &[Synset]) -> Result<PathBuf> {
    context.write("nouns.pl", |out: &mut dyn Write| {
        for Synset { offset, words, .. } in synsets {
            words.iter().try_for_each(|word| writeln!(out, "word({offset}, '{word}')."))?;
        }
        for Synset { offset, hypernyms, .. } in synsets {
            hypernyms.iter().try_for_each(|broader| writeln!(out, "hypernym({offset}, {broader})."))?;
        }
        Ok(())
    })
}
