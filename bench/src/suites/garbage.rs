//! The memory of a long deterministic loop that builds garbage.

use anyhow::Result;

use super::Suite;
use crate::{
    context::{Context, source},
    prolog::{Prolog, race},
    report::{self, Unit},
    server::Server,
    swipl::Swipl,
};

pub const SUITE: Suite = Suite { name: "garbage", cases: &["loop"], run };

fn run(context: &Context) -> Result<()> {
    let (mut server, mut swipl) = (Server::start(context, "data", &[])?, Swipl::start()?);
    let program = source("prolog/garbage.pl");
    server.consult(&program)?;
    swipl.consult(&program)?;
    let steps = context.scaled(100_000_000);
    let (ours, theirs) = race(1, &mut server, &mut swipl, &format!("churn({steps}, Result)"))?;
    report::versus(&format!("{steps} steps"), Unit::Seconds, ours, ("swipl -O", theirs), None);
    report::alone("peak memory of the server", Unit::Bytes, server.process.peak_resident()?, Some(100e6));
    Ok(())
}
