//! Runs one program on the CSV files in a folder, on one thread or on all. Prints the seconds that its fixpoint took,
//! the digest of its answers, and the most bytes that it had in memory.

mod recursion;
mod rules;

use std::{env, fs, io, path::Path};

pub struct Outcome {
    seconds: f64,
    digest: u64,
}

fn read<const N: usize, Row: From<[u32; N]>, Rows: FromIterator<Row>>(folder: &str, name: &str) -> Rows {
    // A small run may have no facts of some kind.
    let text = fs::read_to_string(Path::new(folder).join(name).with_extension("csv")).unwrap_or_default();
    let row = |line: &str| {
        let mut cells = line.split(',').map(|cell| cell.parse().expect("a number"));
        std::array::from_fn(|_| cells.next().expect("a cell for each column")).into()
    };
    text.lines().map(row).collect()
}

/// The harness computes the same of the other systems' answers.
fn digest<const N: usize>(rows: impl Iterator<Item = [u32; N]>) -> u64 {
    rows.map(|row| row.into_iter().fold(1, |hash, value| (hash * (u64::from(value) + 7919) + 1) % 1_000_003)).sum()
}

/// Defines a function that fills a program's relations from their files and runs it, in either of `ascent`'s ways.
macro_rules! program {
    ($name:ident: $($input:ident / $arity:literal),* => $output:ident / $width:literal; $($rules:tt)*) => {
        pub fn $name(folder: &str, is_parallel: bool) -> crate::Outcome {
            ascent::ascent! { struct Serial; $($rules)* }
            ascent::ascent_par! { struct Parallel; $($rules)* }
            match is_parallel {
                false => crate::run!(Serial, folder, $($input / $arity),* => $output / $width),
                true => crate::run!(Parallel, folder, $($input / $arity),* => $output / $width),
            }
        }
    };
}

macro_rules! run {
    ($program:ident, $folder:expr, $($input:ident / $arity:literal),* => $output:ident / $width:literal) => {{
        let mut program = $program::default();
        $(program.$input = crate::read::<$arity, _, _>($folder, stringify!($input));)*
        let start = std::time::Instant::now();
        program.run();
        let seconds = start.elapsed().as_secs_f64();
        crate::Outcome { seconds, digest: crate::digest(program.$output.iter().map(|&row| <[u32; $width]>::from(row))) }
    }};
}
pub(crate) use {program, run};

fn peak_bytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(kibibytes.trim_end_matches("kB").trim().parse::<u64>().ok()? * 1024)
}

fn main() -> io::Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let usage = || io::Error::other("the arguments are a program, a folder, and serial or parallel");
    let [name, folder, way] = &arguments[..] else { return Err(usage()) };
    let program = match name.as_str() {
        "path" => recursion::path,
        "same" => recursion::same,
        "points" => recursion::points,
        "route" => recursion::route,
        "ontology" => rules::ontology,
        "borrows" => rules::borrows,
        "objects" => rules::objects,
        "aliases" => rules::aliases,
        "dataflow" => rules::dataflow,
        "policies" => rules::policies,
        "text" => rules::text,
        "triangles" => rules::triangles,
        "shifts" => rules::shifts,
        "households" => rules::households,
        _ => return Err(usage()),
    };
    let Outcome { seconds, digest } = program(folder, way == "parallel");
    println!("{seconds} {digest} {}", peak_bytes().ok_or_else(|| io::Error::other("no memory figure"))?);
    Ok(())
}
