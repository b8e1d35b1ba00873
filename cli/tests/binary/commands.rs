//! The command line.

use std::process::Stdio;

use serde_json::{Value, json};

use crate::harness::{Folder, Server, deaf_port, example, finish};

const TOWNS: &str = "town('Ash Vale', 120). town('=1+1', -5). town('a\\e[2Jb', 7).";

#[tokio::test]
async fn answers_come_in_each_form_and_stay_text() {
    let server = Server::with(TOWNS).await;
    let printed = |form: &str| server.cli(&["query", "town(Name, N)", "--limit", "2", "--output", form]).ok();
    assert_eq!(printed("table"), "Name          N\n----------  ---\n'Ash Vale'  120\n'=1+1'       -5\n");
    assert_eq!(printed("csv"), "Name,N\nAsh Vale,120\n'=1+1,-5\n");
    assert_eq!(printed("prolog"), "Name = 'Ash Vale', N = 120.\nName = '=1+1', N = -5.\n");
    let json: Value = serde_json::from_str(&printed("json")).unwrap();
    assert_eq!(json["answers"], json!([{"Name": "Ash Vale", "N": 120}, {"Name": "=1+1", "N": -5}]));

    assert!(!server.cli(&["query", "town(Name, 7)"]).ok().contains('\u{1b}'));
    assert!(!server.cli(&["query", "town(Name, 7), throw(Name)"]).errors.contains('\u{1b}'));
}

#[tokio::test]
async fn the_exit_status_tells_answered_from_unanswered_from_failed() {
    let server = Server::with(TOWNS).await;
    assert_eq!(server.cli(&["query", "town(T, 120)", "--param", "T='Ash Vale'"]).ok(), "true\n");
    assert_eq!(server.cli(&["query", "town(_, 0)"]).status, 1);
    server.cli(&["query", "town(a b)"]).fails_with("town(a b)\n    |        ^");
    server.cli(&["query", "true", "--db", "absent"]).fails_with("absent");
    server.cli(&["query"]).fails_with("GOAL");

    let (_port, url) = deaf_port();
    server.cli(&["health", "--url", &url]).fails_with("cannot reach the server");
    assert_eq!(server.cli(&["health", "--url", &format!("{url},{}", server.url)]).ok(), "ready\n");
}

#[test]
fn prolog_text_may_start_with_a_minus_but_a_mistyped_flag_is_no_goal() {
    let server = Server::empty();
    assert_eq!(server.cli(&["query", "-1 < 0", "-o", "prolog"]).ok(), "true.\n");
    server.cli(&["assert", "-flies(emu)", "-flies(kiwi)"]).ok();
    assert_eq!(server.cli(&["query", "-n1", "-flies(X)", "--output=csv"]).ok(), "X\nemu\n");
    assert_eq!(server.folder.run(&["run", "-q", "-X = -a", "-o", "csv"]).ok(), "X\na\n");
    server.cli(&["query", "--stat", "true"]).fails_with("--stats");
}

#[test]
fn run_reads_standard_input_only_if_the_program_does() {
    let folder = Folder::new();
    folder.write("echo.pl", "main :- read(X), write(X).\n:- initialization(main).\n");
    assert_eq!(finish(&mut folder.command(&["run", "echo.pl"]), "hello.").ok(), "hello\n");
    let mut command = folder.command(&["run", "-q", "read(X), read(Y)", "-o", "csv"]);
    assert_eq!(finish(&mut command, "a.").ok(), "X,Y\na,end_of_file\n");

    let mut command = folder.command(&["run", "-q", "write(hi)"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let _kept_open = child.stdin.take();
    assert!(child.wait().unwrap().success());
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Folder::new().run(&["completions", shell]).ok();
        assert!(script.contains("retract") && script.contains("page-cache"), "{shell}");
    }
}

#[test]
fn every_answer_is_printed_but_a_table_stops_and_says_so() {
    let server = Server::empty();
    assert_eq!(server.cli(&["query", "between(1, 20001, X)", "-o", "csv"]).ok().lines().count(), 20_002);
    let table = server.cli(&["query", "between(1, inf, X)"]);
    assert!(table.errors.contains("--limit") && table.out.lines().count() == 10_002);
}

#[test]
fn assert_retract_export_and_db() {
    let server = Server::empty();
    assert_eq!(server.cli(&["db", "create", "shop"]).ok(), "created shop\n");
    assert_eq!(server.cli(&["db", "list"]).ok(), "default\nshop\n");
    assert!(
        server
            .cli(&["assert", "--db", "shop", "item(tea)", "item(oil)."])
            .ok()
            .starts_with("asserted 2 clauses")
    );
    server.cli(&["assert", "--db", "shop", "item(salt)", "item("]).fails_with("error");
    assert!(server.cli(&["retract", "--db", "shop", "item(tea)"]).ok().starts_with("retracted 1 clause "));
    let export = server.cli(&["export", "--db", "shop"]).ok();
    assert!(export.contains("item(oil).") && !export.contains("tea") && !export.contains("salt"), "{export}");
    assert!(server.cli(&["db", "info", "shop"]).ok().contains("item/1"));
    server.cli(&["db", "drop", "shop"]).ok();
    assert_eq!(server.cli(&["db", "list"]).ok(), "default\n");
}

#[tokio::test]
async fn load_takes_folders_includes_and_standard_input() {
    let server = Server::empty();
    let folder = &server.folder;
    folder.write("kb/main.pl", "n(1).\n:- include('a/part').\n:- ensure_loaded('a/whole').\nn(4).\n");
    folder
        .write("kb/a/part.pl", "n(2).\n")
        .write("kb/a/whole.pl", "m(3).\n")
        .write("kb/notes.md", "not Prolog");
    folder.write("kb/town.csv", "name,people\nAsh,12\n").write("kb/.hidden/skip.pl", "n(0).\n");
    server.cli(&["load", "kb"]).ok();
    assert!(server.cli(&["load", "./kb/main.pl"]).ok().contains("unchanged"));
    assert_eq!(server.values("n(X) ; m(X) ; town('Ash', X)").await, ["1", "2", "4", "3", "12"]);

    server.cli(&["load", "--append", "kb/town.csv"]).ok();
    server.cli_reading(&["load", "-", "--format", "csv", "--predicate", "town"], "name,people\nElm,9\n").ok();
    server.cli_reading(&["load", "-", "--format", "csv"], "a,b\n").fails_with("--predicate");
    assert_eq!(server.values("town(_, X)").await, ["12", "12", "9"]);
}

#[tokio::test]
async fn load_shows_each_error_and_warning_in_its_place() {
    let server = Server::empty();
    server
        .folder
        .write("main.pl", "ok(1).\nbad(a b).\n:- include(part).\n")
        .write("part.pl", "\n\nworse(]).\n");
    let ran = server.cli(&["load", "main.pl"]);
    assert!(ran.errors.contains("part.pl:3:7: error"), "{ran:?}");
    assert!(ran.errors.contains("  2 | bad(a b).\n    |       ^"), "{ran:?}");
    ran.fails_with("main.pl:2:7: error");
    assert_eq!(server.generation().await, 0);

    server.folder.write("main.pl", "ok(1).\nlonely(Single).\n");
    let ran = server.cli(&["load", "main.pl"]);
    assert!(
        ran.status == 0 && ran.errors.contains("main.pl:2: warning") && ran.errors.contains("Single"),
        "{ran:?}"
    );
}

#[test]
fn run_needs_no_server_and_keeps_nothing() {
    let folder = Folder::new();
    folder.write("src/main.pl", ":- [data].\n:- write(loaded), nl.\n").write("src/data.pl", "n(1). n(2).");
    assert_eq!(
        folder.run(&["run", "src/main.pl", "--query", "n(X)", "-o", "prolog"]).ok(),
        "loaded\nX = 1.\nX = 2.\n"
    );
    assert_eq!(folder.run(&["run", "src/main", "--query", "n(3)"]).status, 1);
    folder.run(&["run", "--query", "repeat, fail", "--timeout", "50ms"]).fails_with("error");
    assert_eq!(folder.run(&["run", "src/main.pl", "--query", "n(X)", "-o", "csv"]).ok(), "X\n1\n2\n");
    assert_eq!(folder.run(&["run", "--query", "write(done), halt"]).ok(), "done\n");
    assert!(!folder.path("hornbase-data").exists());
}

#[test]
fn run_takes_the_last_clause_of_an_nl_file_as_its_query() {
    let folder = Folder::new();
    folder.write("colours.nl", "colour red .\ncolour blue .\ngoal X if colour X .\n");
    assert_eq!(folder.run(&["run", "colours.nl", "-o", "csv"]).ok(), "X\nred\nblue\n");
}

#[test]
fn the_shell_runs_a_script_with_a_server_or_without() {
    let server = Server::empty();
    server.folder.write("n.pl", "n(1). n(2).");
    let script = "[n].\nn(X),\n  Y = (a :- X).\n;\nn(3). write(hi).\nhalt.\nthrow(unreached).\n";
    let expected = "X = 1,\nY = (a:-1) ;\nX = 2,\nY = (a:-2).\nfalse.\nhi\ntrue.\n";
    assert_eq!(server.cli_reading(&["shell"], script).ok(), expected);
    assert_eq!(finish(&mut server.folder.command(&["shell", "--local"]), script).ok(), expected);
    let ran = server.cli_reading(&["shell"], "nn(X).\ntrue.\n");
    assert_eq!(ran.out, "true.\n");
    ran.fails_with("nn/1");
}

#[test]
fn the_shell_takes_clauses_and_directives_and_loads_files_again() {
    let folder = Folder::new();
    let script = "[n].\n:- op(700, xfx, likes).\n[user].\nann likes N :-\n n(N).\nend_of_file.\n\
                  make.\nann likes X.\nop(200, xf, twice).\nhalt(0).\nfail.\n";
    let ran = finish(&mut folder.write("n.pl", "n(1).").command(&["shell", "--local"]), script);
    assert!(ran.errors.contains("n.pl: unchanged") && ran.errors.contains("put :- in front"), "{ran:?}");
    assert_eq!(ran.ok(), "X = 1.\ntrue.\n");
    finish(&mut folder.command(&["shell", "--local"]), "a :- b.\n").fails_with("[user]");
}

#[test]
fn the_examples_load_without_warnings_and_answer_as_they_say() {
    let folder = Folder::new();
    for (name, goal, answers) in [
        ("family.pl", "ancestor(ada, X)", "X\nbyron\nannabella\njohn\ncatherine\nralph\njudith\n"),
        ("bank.pl", "transfer(alice, bob, 30), balance(bob, X)", "X\n80\n"),
        ("access.pl", "may(maya, X, handbook)", "X\nwrite\nread\n"),
        ("trains", "fastest(lisbon, faro, X, Y)", "X,Y\n180,\"[lisbon,tunes,faro]\"\n"),
    ] {
        let ran = folder.run(&["run", &example(name), "--query", goal, "--output", "csv"]);
        assert_eq!((ran.errors.as_str(), ran.out.as_str()), ("", answers), "{name}");
    }
}
