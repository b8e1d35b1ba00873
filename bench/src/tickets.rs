//! The five-column facts of the join, residency and load suites:
//! `ticket(Id, Customer, Product, Status, Parent)`. No column is sorted.

use std::path::PathBuf;

use anyhow::Result;

use crate::{context::Context, names};

const PRODUCTS: usize = 5_000;
const STATUSES: [&str; 6] = ["open", "waiting", "escalated", "resolved", "closed", "duplicate"];

/// Ids run from 1 to `rows`, and each customer has ten tickets on average.
pub struct Tickets {
    pub rows: usize,
}

impl Tickets {
    pub fn customers(&self) -> usize {
        self.rows / 10
    }

    pub fn write_prolog(&self, context: &Context) -> Result<PathBuf> {
        self.write(context, "tickets.pl", "", ["ticket(", ", ", ")."])
    }

    pub fn write_csv(&self, context: &Context) -> Result<PathBuf> {
        self.write(context, "tickets.csv", "id,customer,product,status,parent\n", ["", ",", ""])
    }

    fn write(&self, context: &Context, name: &str, header: &str, punctuation: [&str; 3]) -> Result<PathBuf> {
        let [open, comma, close] = punctuation;
        let mut random = fastrand::Rng::with_seed(5);
        let mut ids: Vec<usize> = (1..=self.rows).collect();
        random.shuffle(&mut ids);
        context.write(name, |out| {
            out.write_all(header.as_bytes())?;
            ids.into_iter().try_for_each(|id| {
                let customer = names::person(random.usize(..self.customers()));
                let product = names::word(random.usize(..PRODUCTS), 3);
                let status = STATUSES[random.usize(..STATUSES.len())];
                let parent = random.usize(1..=self.rows);
                writeln!(
                    out,
                    "{open}{id}{comma}{customer}{comma}{product}{comma}{status}{comma}{parent}{close}"
                )
            })
        })
    }
}

/// The query string that loads the CSV file.
pub const CSV_LOAD: &str = "format=csv&predicate=ticket";
