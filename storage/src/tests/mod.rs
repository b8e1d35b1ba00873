//! Tests of the crate as a whole. They are inside it so that they can use the simulated disk.

mod backups;
mod commits;
mod costs;
mod damage;
mod faults;
mod folder;
mod growth;
mod migrations;
mod model;
mod mutations;
mod searches;
mod sharing;
mod site;
mod support;
mod tree;
