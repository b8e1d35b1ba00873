//! Golden scripts: each file in `scripts/` is played in every [`Mode`], and all must print what it says.
//!
//! A command starts with `> `, and its body lines with `| `. What it printed follows. `#` starts a comment.
//!
//! ```text
//! > load source=family
//! | parent(ada, anne).
//! loaded 1
//!
//! > ?- parent(X, Y).
//! X = ada, Y = anne
//! ```
//!
//! | Command | Body |
//! |---|---|
//! | `?- Goal` | `limit N`, `param Name Term`, `assume Clause`, `deny Fact`, `commit false`, `input Text`, `timeout_ms N`, `min_generation N`, `read_only`, `json` |
//! | `name: ?- Goal`, `name: next N` | The same. The connection keeps the query open; with `limit 0` it only takes its snapshot. |
//! | `why Goal` | As for a query. |
//! | `update` | `assert Clause`, `retract Pattern`, `if_generation N` |
//! | `load key=value...` | The file. With `files`, it can name those that `file NAME` gave. |
//! | `export key=value...`, `info`, `generation` | |
//!
//! `GOLDEN=name` plays only the scripts whose names contain that, and `REWRITE=1` writes what they print into them.

mod explanation;
mod player;

use std::{env, fs, path::Path};

use player::{MODES, Mode, Player, SHARED_MODES};

/// The script, with what each command prints in this mode.
fn play(script: &str, mode: Mode) -> String {
    let (mut player, mut played) = (Player::new(mode), String::new());
    let mut lines = script.lines().peekable();
    while let Some(line) = lines.next() {
        if line.is_empty() || line.starts_with(['#', '>']) {
            played.extend([line, "\n"]);
        }
        let Some(command) = line.strip_prefix("> ") else { continue };
        let mut body = Vec::new();
        while let Some(line) = lines.next_if(|line| line.starts_with('|')) {
            played.extend([line, "\n"]);
            body.push(line.get(2..).unwrap_or_default());
        }
        for line in player.run(command, &body).lines() {
            // What is printed must never read as part of the script.
            let is_ambiguous = line.is_empty() || line.starts_with(['#', '>', '|', '\\']);
            played.extend([if is_ambiguous { "\\" } else { "" }, line, "\n"]);
        }
    }
    played
}

/// The commands whose results differ.
fn differences(expected: &str, found: &str) -> String {
    let pairs = expected.split("\n> ").zip(found.split("\n> ")).filter(|(one, other)| one != other);
    pairs
        .take(5)
        .map(|(one, other)| format!("expected > {}\nbut got  > {}\n\n", one.trim(), other.trim()))
        .collect()
}

fn check(path: &Path, modes: &[Mode]) -> Result<(), String> {
    let mut script = fs::read_to_string(path).unwrap();
    if env::var_os("REWRITE").is_some() {
        script = play(&script, MODES[0]);
        fs::write(path, &script).unwrap();
    }
    modes.iter().try_for_each(|&mode| match play(&script, mode) {
        played if played == script => Ok(()),
        played => Err(format!("{} in {mode:?}:\n{}", path.display(), differences(&script, &played))),
    })
}

#[test]
fn scripts() {
    check_all(&MODES);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn scripts_over_postgres() {
    check_all(&SHARED_MODES);
}

fn check_all(modes: &[Mode]) {
    let wanted = env::var("GOLDEN").unwrap_or_default();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/scripts");
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.file_name().unwrap().to_string_lossy().contains(&wanted));
    assert!(!paths.is_empty(), "no script has `{wanted}` in its name");
    let failures: Vec<String> = std::thread::scope(|scope| {
        let threads: Vec<_> = paths.iter().map(|path| scope.spawn(|| check(path, modes))).collect();
        let outcomes = threads.into_iter().zip(&paths);
        outcomes
            .filter_map(|(thread, path)| {
                thread.join().unwrap_or(Err(format!("{} panicked", path.display()))).err()
            })
            .collect()
    });
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
