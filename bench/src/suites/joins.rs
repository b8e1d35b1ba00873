//! Joins over a million facts in memory, beside swipl with its indexes built.

use anyhow::Result;

use super::Suite;
use crate::{
    context::{Context, source},
    prolog::{Prolog, race},
    report::{self, Unit},
    server::Server,
    swipl::Swipl,
    tickets::Tickets,
};

pub const SUITE: Suite =
    Suite { name: "joins", cases: &["first", "second", "fifth", "second_and_third"], run };

fn run(context: &Context) -> Result<()> {
    let facts = Tickets { rows: context.scaled(1_000_000) }.write_prolog(context)?;
    let (mut server, mut swipl) = (Server::start(context, "data", &[])?, Swipl::start()?);
    for file in [facts, source("prolog/joins.pl")] {
        server.consult(&file)?;
        swipl.consult(&file)?;
    }
    for case in &context.cases {
        let goal = format!("total({case}, Result)");
        // The first run builds each system's indexes.
        race(1, &mut server, &mut swipl, &goal)?;
        let (ours, theirs) = race(context.runs, &mut server, &mut swipl, &goal)?;
        let case = format!("join by argument: {}", case.replace('_', " "));
        report::versus(&case, Unit::Seconds, ours, ("swipl -O", theirs), Some(2.0));
    }
    swipl.solve("garbage_collect, trim_stacks")?;
    let (ours, theirs) = (server.process.resident()?, swipl.process.resident()?);
    report::versus("memory after the load and the joins", Unit::Bytes, ours, ("swipl -O", theirs), Some(2.0));
    Ok(())
}
