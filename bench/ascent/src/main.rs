//! Runs one program on the CSV files in a folder. Prints the seconds that its fixpoint took, and then
//! its answers, one a line.

use std::{
    env, fs,
    io::{self, BufWriter, Write},
    path::Path,
    time::Instant,
};

use ascent::ascent;

ascent! {
    struct Closure;
    relation edge(u32, u32);
    relation path(u32, u32);
    path(x, y) <-- edge(x, y);
    path(x, y) <-- path(x, z), edge(z, y);
}

ascent! {
    struct Generation;
    relation parent(u32, u32);
    relation same(u32, u32);
    same(x, y) <-- parent(x, p), parent(y, p);
    same(x, y) <-- parent(x, p), same(p, q), parent(y, q);
}

ascent! {
    struct PointsTo;
    relation address(u32, u32);
    relation assign(u32, u32);
    relation load(u32, u32);
    relation store(u32, u32);
    relation points(u32, u32);
    points(x, y) <-- address(x, y);
    points(x, y) <-- assign(x, z), points(z, y);
    points(x, y) <-- load(x, z), points(z, w), points(w, y);
    points(x, y) <-- store(p, q), points(p, x), points(q, y);
}

ascent! {
    struct Routes;
    relation leg(u32, u32, u32);
    relation route(u32, u32, u32);
    route(l, x, y) <-- leg(l, x, y);
    route(l, x, y) <-- route(l, x, z), leg(l, z, y);
}

fn read<const N: usize, Row: From<[u32; N]>>(folder: &str, name: &str) -> Vec<Row> {
    let text =
        fs::read_to_string(Path::new(folder).join(name).with_extension("csv")).expect("a file of facts");
    let row = |line: &str| {
        let mut cells = line.split(',').map(|cell| cell.parse().expect("a number"));
        std::array::from_fn(|_| cells.next().expect("a cell for each column")).into()
    };
    text.lines().map(row).collect()
}

/// Fills a program's relations from their files, runs it, and prints one relation.
macro_rules! run {
    ($program:ident, $folder:expr, [$($input:ident / $arity:literal),*] => $output:ident / $width:literal) => {{
        let mut program = $program::default();
        $(program.$input = read::<$arity, _>($folder, stringify!($input));)*
        let start = Instant::now();
        program.run();
        print(start, program.$output.iter().map(|&row| <[u32; $width]>::from(row)))
    }};
}

fn print<const N: usize>(start: Instant, rows: impl Iterator<Item = [u32; N]>) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    writeln!(out, "{}", start.elapsed().as_secs_f64())?;
    for row in rows {
        writeln!(out, "{row:?}")?;
    }
    out.flush()
}

fn main() -> io::Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["path", folder] => run!(Closure, folder, [edge / 2] => path / 2),
        ["same", folder] => run!(Generation, folder, [parent / 2] => same / 2),
        ["points", folder] => {
            run!(PointsTo, folder, [address / 2, assign / 2, load / 2, store / 2] => points / 2)
        }
        ["route", folder] => run!(Routes, folder, [leg / 3] => route / 3),
        _ => Err(io::Error::other("the arguments are path, same, points or route, and then a folder")),
    }
}
