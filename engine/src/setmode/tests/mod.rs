//! Seeded comparisons with the plain machine. In this build batches are tiny, and threads, lookups by key
//! and shortcuts all come into play on a few rows.

mod forms;

use std::fmt::Write;

use fastrand::Rng;

use crate::{Database, Load, Query};

thread_local! {
    static SHUFFLE: std::cell::Cell<Option<u64>> = const { std::cell::Cell::new(None) };
}

/// Every other seed has its plans chosen at random.
pub(super) fn tuning(_: &crate::machine::Machine) -> hornbase_datalog::Tuning {
    let tuning = hornbase_datalog::Tuning::TINY;
    SHUFFLE.get().map_or(tuning, |seed| tuning.shuffled(seed))
}

const VARIABLES: [&str; 4] = ["A", "B", "C", "D"];
const ODD_CONSTANTS: &[&str] =
    &["a", "b", "1.0", "\"a\"", "f(a)", "[1,2]", "-2", "2.5", "100000000000000000000"];

fn pick<'a>(random: &mut Rng, items: &[&'a str]) -> &'a str {
    items[random.usize(..items.len())]
}

fn load(program: &str) -> Database {
    let database = Database::in_memory();
    database.load(program.as_bytes(), Load::default()).unwrap_or_else(|error| panic!("{error}\n{program}"));
    database
}

/// The value of `Result` in the first answer, and whether set mode solved a goal on the way.
fn ask(database: &Database, goal: &str) -> (String, bool) {
    let mut query = Query::new(goal);
    query.cache = false;
    let reply = database.query(query).unwrap_or_else(|error| panic!("{goal}: {error}"));
    (reply.answers[0]["Result"].to_string(), reply.stats.evaluator == Some("set"))
}

/// Checks that `set_mode/2` and backtracking give the same set or the same error, and says if set mode ran.
fn compare(database: &Database, program: &str, name: &str, args: &str) -> bool {
    let outcome = |prefix: &str, name: &str| {
        let tuples = format!("findall(t({args}), ({name}({args}), numbervars(t({args}), 0, _)), _All)");
        ask(database, &format!("catch(({prefix} {tuples}, sort(_All, Result)), error(Result, _), true)"))
    };
    let (found, has_run) = outcome(&format!("set_mode({name}({args}), found),"), "found");
    assert_eq!(found, outcome("", name).0, "{name}({args}) in\n{program}");
    has_run
}

fn facts(random: &mut Rng, mut constant: impl FnMut(&mut Rng) -> String) -> String {
    let mut text = String::from(":- dynamic e/2, f/2, g/3, u/1.\n");
    for (name, arity) in [("e", 2), ("f", 2), ("g", 3), ("u", 1)] {
        let mut rows: Vec<String> = (0..random.usize(2..8 * arity))
            .map(|_| format!("{name}({}).\n", Vec::from_iter((0..arity).map(|_| constant(random))).join(",")))
            .collect();
        if random.u8(..8) > 0 {
            rows.sort();
            rows.dedup();
        }
        text.extend(rows);
    }
    text
}

/// Writes clause bodies, and keeps track of the variables that they have bound.
struct Bodies<'a> {
    random: &'a mut Rng,
    bound: Vec<&'static str>,
    /// One choice in this many ignores what is bound. Never, if 0.
    recklessness: u8,
}

impl Bodies<'_> {
    fn known(&mut self) -> &'static str {
        if self.recklessness > 0 && self.random.u8(..self.recklessness) == 0 {
            pick(self.random, &VARIABLES)
        } else if self.bound.is_empty() || self.random.u8(..10) == 0 {
            pick(self.random, &["0", "1", "2"])
        } else {
            pick(self.random, &self.bound)
        }
    }

    fn any(&mut self) -> &'static str {
        if self.random.u8(..12) == 0 {
            return pick(self.random, &["1", "2"]);
        }
        let fresh = VARIABLES.into_iter().find(|variable| !self.bound.contains(variable));
        let variable = fresh.filter(|_| self.random.bool()).unwrap_or_else(|| pick(self.random, &VARIABLES));
        self.bound.push(variable);
        variable
    }

    fn call(
        &mut self,
        predicates: &[(&str, usize)],
        mut arg: impl FnMut(&mut Self) -> &'static str,
    ) -> String {
        let (name, arity) = predicates[self.random.usize(..predicates.len())];
        format!("{name}({})", Vec::from_iter((0..arity).map(|_| arg(self))).join(","))
    }

    /// `lower` are the predicates that may be negated and aggregated, and `all` those that may be called.
    fn goal(&mut self, lower: &[(&str, usize)], all: &[(&str, usize)]) -> String {
        let (left, right) = (self.known(), self.known());
        let or_void = |this: &mut Self| if this.random.u8(..3) == 0 { "_" } else { this.known() };
        match self.random.u8(..if self.bound.is_empty() { 10 } else { 22 }) {
            0..10 => self.call(all, Self::any),
            10 | 11 => format!("\\+ {}", self.call(lower, or_void)),
            12 => format!("{left} {} {right}", pick(self.random, &["\\==", "\\=", "==", "@<"])),
            13 => format!("{left} {} {right}", pick(self.random, &["<", ">=", "=\\="])),
            14 => format!("{} is ({left} + {right}) mod 5", self.any()),
            15 => format!("{} = {left}", self.any()),
            16 => {
                let new = self.any();
                format!("( e({left},{new}) ; {} )", self.call(&[all[all.len() - 1], ("f", 2)], |_| new))
            }
            17 => format!(
                "( {} -> {new} = {left} ; {new} = {right} )",
                self.call(lower, or_void),
                new = self.any()
            ),
            18 => format!("\\+ ( e({left},Z), \\+ f(Z,{right}) )")
                .replace('Z', &format!("Z{}", self.random.u32(..))),
            19 => {
                let fold = pick(self.random, &["count", "sum(Z)", "max(Z)", "min(Z)"]);
                let goal = format!(
                    "{}({left},Z)",
                    lower
                        .iter()
                        .rfind(|(_, arity)| *arity == 2 && self.random.bool())
                        .map_or("e", |one| one.0)
                );
                let text = format!("aggregate_all({fold}, {goal}, {})", self.any());
                text.replace('Z', &format!("Z{}", self.random.u32(..)))
            }
            20 => format!("between(1, 2, {})", self.any()),
            _ => format!("{}({left})", pick(self.random, &["integer", "atomic", "\\+ atom", "nonvar"])),
        }
    }

    fn body(&mut self, lower: &[(&str, usize)], all: &[(&str, usize)]) -> String {
        Vec::from_iter((0..self.random.usize(1..4)).map(|_| self.goal(lower, all))).join(", ")
    }
}

const PREDICATES: [(&str, usize); 8] =
    [("e", 2), ("f", 2), ("g", 3), ("u", 1), ("p", 2), ("q", 2), ("r", 3), ("s", 2)];

fn random_arguments(random: &mut Rng, arity: usize) -> String {
    Vec::from_iter((0..arity).map(|at| {
        pick(
            random,
            &[["_X", "_Y", "_Z"][at]; 6].into_iter().chain(["_X", "0", "1", "2"]).collect::<Vec<_>>(),
        )
    }))
    .join(",")
}

#[test]
fn rules_with_unbound_variables_and_errors_give_what_backtracking_does() {
    let (mut taken, mut asked) = (0, 0);
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        SHUFFLE.set((seed % 2 == 1).then_some(seed));
        let oddness = [0, 0, 3, 30][seed as usize % 4];
        let mut program = facts(random, |random| {
            if random.u8(..100) < oddness {
                pick(random, ODD_CONSTANTS).into()
            } else {
                random.u8(..5).to_string()
            }
        });
        program += ":- set_definition(found/2), set_definition(found/3).\n";
        for level in 4..PREDICATES.len() {
            for _ in 0..random.usize(1..3) {
                let mut bodies = Bodies { random, bound: Vec::new(), recklessness: 16 };
                let body = bodies.body(&PREDICATES[..level], &PREDICATES[..level]);
                writeln!(program, "{} :- {body}.", bodies.call(&PREDICATES[level..=level], Bodies::known))
                    .unwrap();
            }
        }
        let database = load(&program);
        for (name, arity) in [&PREDICATES[4..], &PREDICATES[4..]].concat() {
            taken += usize::from(compare(&database, &program, name, &random_arguments(random, arity)));
            asked += 1;
        }
    }
    assert!(taken * 2 > asked, "set mode took only {taken} of {asked} goals");
}

/// The machine finds the least model naively: it asserts what the bodies give until nothing is new.
#[test]
fn recursion_gives_the_least_model() {
    let (mut taken, mut asked) = (0, 0);
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        SHUFFLE.set((seed % 2 == 1).then_some(seed));
        let facts = facts(random, |random| random.u8(..7).to_string());
        let mut tabled = format!(":- table p/2, q/2, r/3, s/2.\n{facts}");
        let mut naive = format!(
            ":- dynamic p/2, q/2, r/3, s/2.\n{facts}
             close_under(Level) :- findall(H, (rule(Level, H), \\+ H), All), sort(All, New),
                 ( New == [] -> true ; maplist(assertz, New), close_under(Level) ).\n"
        );
        for position in 4..PREDICATES.len() {
            let (level, (name, arity)) = (position / 2 * 2, PREDICATES[position]);
            for number in 0..random.usize(2..5) {
                let mut bodies = Bodies { random, bound: Vec::new(), recklessness: 0 };
                let callable =
                    [&PREDICATES[..2], &PREDICATES[level - 2..level + 2], &PREDICATES[position..=position]]
                        .concat();
                let (head, body) = match (arity, bodies.random.u8(..8)) {
                    (2, 0) if number > 0 => (format!("{name}(A,B)"), format!("e(A,C), {name}(C,B)")),
                    (2, 1) if number > 0 => (format!("{name}(A,B)"), format!("{name}(A,C), f(C,B)")),
                    (3, 0 | 1) if number > 0 => {
                        (format!("{name}(A,B,D)"), format!("f(A,C), C =\\= 3, {name}(C,B,D)"))
                    }
                    _ => {
                        let body = bodies.body(
                            &PREDICATES[..level],
                            if number == 0 { &PREDICATES[..level] } else { &callable },
                        );
                        (bodies.call(&PREDICATES[position..=position], Bodies::known), body)
                    }
                };
                writeln!(tabled, "{head} :- {body}.").unwrap();
                writeln!(naive, "rule({level}, {head}) :- {body}.").unwrap();
            }
        }
        let (database, model) = (load(&tabled), load(&naive));
        model.query("close_under(4), close_under(6)").unwrap();
        for (name, arity) in PREDICATES[4..].repeat(3) {
            let args = random_arguments(random, arity);
            let all = format!("findall(t({args}), {name}({args}), _All)");
            let (found, has_run) = ask(&database, &format!("{all}, Result = _All"));
            if has_run {
                assert_eq!(
                    found,
                    ask(&model, &format!("{all}, sort(_All, Result)")).0,
                    "{name}({args}) in\n{tabled}"
                );
            }
            (taken, asked) = (taken + usize::from(has_run), asked + 1);
        }
    }
    assert!(taken * 2 > asked, "set mode took only {taken} of {asked} goals");
}

fn expression(random: &mut Rng, depth: u8) -> String {
    if depth == 0 || random.u8(..5) == 0 {
        return pick(random, &["A", "B", "A", "B", "3", "-7", "0.5"]).into();
    }
    let [left, right] = [(); 2].map(|()| expression(random, depth - 1));
    match pick(random, &["+", "-", "*", "/", "//", "mod", "min", "max", "abs", "negate"]) {
        "abs" => format!("abs({left})"),
        "negate" => format!("-({left})"),
        name => format!("{name}({left}, {right})"),
    }
}

#[test]
fn arithmetic_on_columns_is_the_machines() {
    let numbers = "0 1 -1 2 -3 7 100 -100 67108865 2251799813685247 -2251799813685247 2251799813685249 \
                   1152921504606846975 0.0 -0.0 1.0 -2.5 1.0e-300 1.0e300";
    let numbers = Vec::from_iter(numbers.split_whitespace()).join(", ");
    let random = &mut Rng::with_seed(1);
    let database = load(":- set_definition(found/3). :- dynamic pair/2, value/3.");
    for _ in 0..60 {
        let (formula, test) = (expression(random, 2), pick(random, &["<", "=<", "=:=", "=\\=", ">", ">="]));
        let body = format!("C is {formula}, C {test} {}", expression(random, 1));
        // Only the pairs that raise no error are kept, or set mode would decline.
        let setup = format!(
            "retractall(pair(_, _)), retractall(value(_, _, _)), assertz((value(A, B, C) :- pair(A, B), {body})),
             _All = [{numbers}],
             forall((member(A, _All), member(B, _All), catch(ignore(({body})), _, fail)), assertz(pair(A, B)))"
        );
        database.query(setup.as_str()).unwrap();
        assert!(compare(&database, &body, "value", "_X,_Y,_Z"), "{body} was declined");
    }
}

#[test]
fn testing_ranges_early_loses_no_answer_and_no_error() {
    let (random, mut taken) = (&mut Rng::with_seed(2), 0);
    for round in 0..300 {
        let mut program = String::from(":- set_definition(found/3).\n");
        for name in ["one", "other"] {
            let (least, odd) =
                (random.i32(-20..20), pick(random, &["1", "1", "1", "1", "1", "1", "2.5", "a"]));
            (0..4).for_each(|_| writeln!(program, "{name}({}).", least + random.i32(0..12)).unwrap());
            program.extend((round % 3 == 0).then(|| format!("{name}({odd}).\n")));
        }
        let [left, right] =
            [3, 1].map(|depth| expression(random, depth).replace("mod", "*").replace("abs", "-"));
        let test = pick(random, &["<", "=<", ">", ">="]);
        let last = pick(random, &["C", "C // 3", "C / 4", "C * B"]);
        writeln!(program, "value(A, B, C) :- one(A), other(B), C is {left}, {last} {test} {right}.").unwrap();
        taken += usize::from(compare(&load(&program), &program, "value", "_X,_Y,_Z"));
    }
    assert!(taken > 100, "set mode took only {taken} goals");
}

#[test]
fn a_bound_goal_reads_only_what_it_reaches() {
    let mut program = String::from(
        ":- table left/2, right/2.
         left(X, Y) :- edge(X, Y).   left(X, Y) :- left(X, Z), edge(Z, Y).
         right(X, Y) :- edge(X, Y).  right(X, Y) :- edge(X, Z), right(Z, Y).\n",
    );
    (0..4000)
        .for_each(|node| writeln!(program, "edge({node}, {}).", node / 20 * 20 + (node + 1) % 20).unwrap());
    let database = load(&program);
    for goal in ["left(45, _)", "right(45, _)", "left(_, 45)", "right(_, 45)"] {
        let reply = database.query(format!("aggregate_all(count, {goal}, N)").as_str()).unwrap();
        assert_eq!(
            (reply.answers[0]["N"].as_i64(), reply.stats.evaluator),
            (Some(20), Some("set")),
            "{goal}"
        );
        assert!(reply.stats.candidates < 100, "{goal} read {} clauses", reply.stats.candidates);
    }
}
