//! Tests of the crate as a whole. They are inside it so that they can use the simulated disk.

mod backups;
mod commits;
mod costs;
mod faults;
mod folder;
mod model;
mod searches;
mod support;
mod tree;
