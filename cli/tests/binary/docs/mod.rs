//! Runs the examples of the README and of docs/ against the binary.
//!
//! Each page is played from top to bottom in a new folder that has `examples/`, beside an empty server.
//!
//! | In the page | Does |
//! |---|---|
//! | `$ COMMAND` in a `console` block | Runs in `sh`, with its lines joined at `\`. What it prints, errors included, must be the lines under it |
//! | `$ hornbase serve ...` | Takes the place of the page's server, on the same store |
//! | `?- GOAL` under a command, and the reply after a question's choices | Is typed |
//! | A block that starts with `% NAME.pl` or `# NAME.py` | Is saved under that name |
//!
//! `...` matches any text. Blank lines and the time that a load took are not compared. The address
//! 127.0.0.1:7437 stands for that of the page's server, which has a port of its own.

mod links;
mod page;

use std::{env, os::unix::fs::symlink, process::Command};

use page::{Page, root};

use crate::harness::{Folder, Server, finish};

const ADDRESS: &str = "127.0.0.1:7437";
const TOOLS: [&str; 3] = ["curl ", "python3 ", "openssl "];

#[derive(Default)]
struct Example {
    command: String,
    typed: String,
    printed: String,
}

fn examples(block: &str) -> Vec<Example> {
    let mut examples = Vec::<Example>::new();
    for line in block.lines() {
        if let Some(command) = line.strip_prefix("$ ") {
            examples.push(Example { command: command.to_owned(), ..Example::default() });
            continue;
        }
        let example = examples.last_mut().expect("a console block starts with a command");
        if example.command.ends_with('\\') {
            example.command += &format!("\n{line}");
        } else if let Some(goal) = line.strip_prefix("?- ") {
            example.typed += &format!("{goal}\n");
        } else {
            example.typed.extend(line.split_once(", no, why) ").map(|(_, reply)| format!("{reply}\n")));
            example.printed += &format!("{line}\n");
        }
    }
    examples
}

fn file_name(block: &str) -> Option<&str> {
    let name = block.lines().next()?.strip_prefix(['%', '#'])?.trim();
    (!name.contains(' ') && (name.ends_with(".pl") || name.ends_with(".py"))).then_some(name)
}

fn comparable(text: &str) -> String {
    let untimed = |line: &str| match (line.find(" in "), line.find(" s (generation")) {
        (Some(start), Some(end)) if start < end => format!("{}{}", &line[..start], &line[end..]),
        _ => line.to_owned(),
    };
    Vec::from_iter(text.lines().map(str::trim_end).filter(|line| !line.is_empty()).map(untimed)).join("\n")
}

fn matches(pattern: &str, text: &str) -> bool {
    let Some((start, rest)) = pattern.split_once("...") else { return pattern == text };
    let Some(text) = text.strip_prefix(start) else { return false };
    (0..=text.len()).filter_map(|at| text.get(at..)).any(|text| matches(rest, text))
}

struct Player {
    folder: Folder,
    server: Server,
}

impl Player {
    fn address(&self) -> &str {
        self.server.url.trim_start_matches("http://")
    }

    fn redirected(&self, text: &str) -> String {
        assert!(
            !text.replace(ADDRESS, "").contains(":743"),
            "this would call a server that is not ours: {text}"
        );
        text.replace(ADDRESS, self.address())
    }

    fn run(&mut self, Example { command, typed, .. }: &Example) -> String {
        if let Some(arguments) = command.strip_prefix("hornbase serve") {
            assert!(!arguments.contains("--listen") && !arguments.contains("--postgres"), "{command}");
            self.server.terminate();
            self.server = self.folder.serve(&Vec::from_iter(arguments.split_whitespace()));
            return self.server.banner.replace(self.address(), ADDRESS);
        }
        let binary = crate::harness::binary();
        let binaries = binary.parent().unwrap();
        let mut shell = Command::new("sh");
        shell.arg("-c").arg(format!("exec 2>&1\n{}", self.redirected(command)));
        shell.current_dir(self.folder.path("")).env_clear().env("HORNBASE_URL", &self.server.url);
        shell.env("PATH", format!("{}:{}", binaries.display(), env::var("PATH").unwrap()));
        shell.envs(env::var_os("HOME").map(|home| ("HOME", home))).env("HORNBASE_LISTEN", "127.0.0.1:0");
        // curl shows its progress when its output is not a terminal.
        shell.env("CURL_HOME", self.folder.write(".curlrc", "no-progress-meter\n").path(""));
        finish(&mut shell, typed).out.replace(self.address(), ADDRESS)
    }
}

/// A report of each example that printed something else.
fn play(page: &Page) -> Vec<String> {
    let folder = Folder::new();
    symlink(root().join("examples"), folder.path("examples")).unwrap();
    let (mut player, mut faults) = (Player { server: folder.serve(&[]), folder }, Vec::new());
    for (language, block) in page.blocks() {
        if let Some(name) = file_name(block) {
            player.folder.write(name, &(player.redirected(block) + "\n"));
        }
        for example in if language == "console" { examples(block) } else { Vec::new() } {
            let printed = player.run(&example);
            let is_bare_start =
                example.command.starts_with("hornbase serve") && example.printed.trim().is_empty();
            if !is_bare_start && !matches(&comparable(&example.printed), &comparable(&printed)) {
                faults.push(format!("{}\n$ {}\n{printed}", page.path.display(), example.command));
            }
        }
    }
    faults
}

fn play_all(with_tools: bool) {
    let is_wanted = |page: &Page| {
        let blocks = Vec::from_iter(page.blocks().filter(|(language, _)| *language == "console"));
        !blocks.is_empty()
            && with_tools == blocks.iter().any(|(_, block)| TOOLS.iter().any(|tool| block.contains(tool)))
    };
    let pages = Vec::from_iter(Page::all().into_iter().filter(is_wanted));
    assert!(!pages.is_empty());
    let faults = Vec::from_iter(pages.iter().flat_map(play));
    assert!(faults.is_empty(), "these printed something else than their pages say:\n\n{}", faults.join("\n"));
}

#[test]
fn the_examples_print_what_their_pages_say() {
    play_all(false);
}

#[test]
#[ignore = "needs curl, python3 and openssl"]
fn the_examples_with_other_tools_print_what_their_pages_say() {
    play_all(true);
}

#[test]
fn an_example_that_is_wrong_is_reported() {
    let text =
        "\n```console\n$ hornbase query 'X is 6 * 7'\n...\n42\n$ hornbase query 'X is 6 * 9'\n...\n42\n```\n";
    let faults = play(&Page { path: "page.md".into(), text: text.to_owned() });
    assert!(matches!(&faults[..], [fault] if fault.ends_with("54\n")), "{faults:?}");
}
