//! Atarashi's trade: compiling a clause makes asserting it dearer and calling it cheaper.

use anyhow::Result;
use serde_json::json;

use super::Suite;
use crate::{
    context::{Context, source},
    prolog::{Prolog, Timed},
    report::{self, Unit::Seconds},
    server::Server,
    swipl::Swipl,
};

pub const SUITE: Suite = Suite { name: "assert", cases: &["cost", "speed"], run };

fn run(context: &Context) -> Result<()> {
    let mut server = Server::start(context, "data", &[])?;
    server.consult(&source("prolog/assert.pl"))?;
    if context.wants("cost") {
        cost(context, &mut server)?;
    }
    if context.wants("speed") {
        speed(context, &mut server)?;
    }
    Ok(())
}

fn cost(context: &Context, server: &mut Server) -> Result<()> {
    let mut swipl = Swipl::start()?;
    swipl.consult(&source("prolog/assert.pl"))?;
    let count = context.scaled(200_000);
    for (case, predicate) in [
        ("assert a fact", "assert_facts"),
        ("assert a rule", "assert_rules"),
        ("assert a rule and call it once", "assert_and_call_rules"),
    ] {
        let goal = format!("{predicate}({count}, Result)");
        let ours = Timed::best(context.runs, || server.solve(&goal))?;
        let theirs = Timed::best(context.runs, || {
            swipl.solve("forget, garbage_collect_clauses")?;
            swipl.solve(&goal)
        })?;
        ours.agrees_with(&theirs)?;
        let each = |timed: Timed| timed.seconds / count as f64;
        report::versus(case, Seconds, each(ours), ("swipl -O", each(theirs)), None);
    }
    Ok(())
}

fn speed(context: &Context, server: &mut Server) -> Result<()> {
    let count = context.scaled(20_000);
    server.solve_with("assert_flip", json!({}))?;
    let sides =
        [("true", "loaded_flip"), ("assert_flip", "flip"), ("true", "flip"), ("true", "interpreted_flip")];
    let [loaded, fresh, committed, interpreted] = Timed::best_in_turns(context.runs, |side| {
        let (before, flip) = sides[side];
        server.solve(&format!("{before}, flip_often({flip}, {count}, Result)"))
    })?;
    // Equal speed is taken to mean within a tenth.
    for (case, ours, peer, theirs, target) in [
        ("rule asserted by the same query", &fresh, "loaded", &loaded, 0.9),
        ("rule asserted by an earlier query", &committed, "loaded", &loaded, 0.9),
        ("rule asserted by an earlier query", &committed, "interpreted", &interpreted, 1.0),
    ] {
        ours.agrees_with(theirs)?;
        report::versus(case, Seconds, ours.seconds, (peer, theirs.seconds), Some(target));
    }
    Ok(())
}
