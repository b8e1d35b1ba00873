//! Calls every predicate of the system, private ones too, with generated arguments of every type.
//!
//! No call may panic, and none may show an atom that only another database has. Some arguments are
//! numbers and strings with the very bits of those atoms. A debug build also panics at a position that is
//! out of bounds, and at an atom that has been freed. `HORNBASE_SEEDS=50` runs fifty times as long.

use std::{
    panic::{self, AssertUnwindSafe},
    time::Duration,
};

use fastrand::Rng;
use hornbase_terms::{Atom, Cell, Functor, Term};
use rayon::prelude::*;

use crate::{
    Code, Database, Load, Options, Query, Store,
    library::SYSTEM,
    machine::{Body, Definition, Machine, Outcome, Scope, builtins},
};

builtins! {
    Open Pure "'$private'(+Goal)" => call_private, "Only tests have this way to a private predicate.";
}

fn call_private(m: &mut Machine, [goal]: [Cell; 1]) -> Outcome {
    m.tail_call_in(goal, Scope::Library)
}

/// The start of every atom of the other database. No query has this text.
const SECRET: &str = "swordfish";

const PROGRAM: &str = r#"
    :- dynamic fact/2.
    fact(a, 1). fact(b, "two"). fact(_, f(_)).
    rule(X) :- fact(X, _), !.
    rule(none).
    pair(A, A).
    triple(A, B, A-B).
    words --> [a], words.
    words --> [].
    portray(shown) :- write(portrayed).
    attr_unify_hook(_, _).
    :- table path/2, best(_, lattice(triple/3)), inside/1, paradox/0.
    path(X, Y) :- path(X, Z), fact(Z, Y).
    path(X, Y) :- fact(X, Y).
    best(_, 0).
    best(Goal, 1) :- '$private'(Goal).
    inside(Goal) :- '$private'(Goal).
    paradox :- tnot(paradox).
    :- descriptors(tagged/2, [2]).
    tagged(a, {x, y}).
    :- set_definition(found/2).

    % The variables of a copy live in its arguments, so these are overwritten under the open call.
    overwriting(Goal) :-
        copy_term(Goal, Copy),
        limit(3, '$private'(Copy)),
        compound(Copy),
        forall(arg(Position, Copy, _), nb_setarg(Position, Copy, 1.5)),
        fail.
    bounded(Goal) :- call_with_inference_limit(Goal, 1000, _).
"#;

/// Terms of every type, each group under the parameter names that it suits.
#[rustfmt::skip]
const GROUPS: &[(&str, &[&str])] = &[
    ("Variable", &["X", "Y", "_", "_Attributed", "_Frozen", "_Different"]),
    ("Count Length Position Index Arity Low High Limit Integer Before After Start Priority Key Code First Level", &[
        "0", "1", "2", "3", "-1", "7", "97", "255", "256", "1200", "55296", "1114112", "2147483648", "4294967296",
        "1152921504606846975", "-1152921504606846976", "1152921504606846976", "9223372036854775807",
        "-9223372036854775808", "123456789012345678901234567890", "-123456789012345678901234567890",
    ]),
    ("Number Float Seconds Stamp Expression Value", &[
        "0.0", "-0.0", "0.001", "-2.5", "1.0e308", "5.0e-324", "_Infinite", "_NaN", "1r3", "-7r2",
        "123456789012345678901234567890r7", "1+2", "253402300799", "-377705116800",
    ]),
    ("Atom Name Char Module Type Key Mode Flag Zone Order", &[
        "a", "fact", "[]", "{}", "''", "'é'", "'\\0\\'", "'日本語 text'", "true", "false", "user", "inf", "end_of_file", "'.'",
        "(:-)", "(<)", "(@>=)", "xfx", "read", "'12'", "'UTC'", "integer", "list(_)", "double_quotes", "found", "shown",
    ]),
    ("Text String Format Pattern Regex Part Codes Chars", &[
        "\"\"", "\"a\"", "\"a string of more than a cell\"", "\"héllo wörld\"", "\"foo(X, 'Y'). 0'\"", "\"1e10\"",
        "\"~w~a~*c~t~20|\"", "\"~2f~D~8r~s~p~@\"", "\"(a|é)*?\\\\1$0\"", "\"[[\\\\Q\\\\c\"", "\"%Y%3f%s%\"", "\"9999-12-31\"", "`abc`", "[a, b]",
    ]),
    ("List Set Pairs Items Arguments Keys Graph Bindings Lines", &[
        "[]", "[1, 2, 3]", "[b, a, \"s\", 1.5, f(X), Y]", "[a-1, b-2, a-X]", "[[1], [2, 3]]", "[a-[b], b-[]]", "[X, Y]",
        "[a|X]", "[a|b]", "[-1, 1114112]", "['X'=X]", "_CyclicList", "_Long", "{x, y}", "{X}",
    ]),
    ("Options Option Property", &[
        "[]", "[quoted(true), max_depth(2), portray(true), cycles(true)]", "[variable_names(['X'=X]), spacing(next_argument)]",
        "[priority(-1), start(99), max_length(X)]", "[variables(X), singletons(Y), term_position(_)]", "[X]", "[a=b|Y]",
        "alias(a)", "position(X)", "type(binary)", "line_position(4294967296)", "seed(1)",
    ]),
    ("Goal Closure Condition Test Body Action Cleanup Recovery Setup Generator", &[
        "true", "fail", "!", "fact(X, Y)", "rule(X)", "path(X, Y)", "paradox", "pair", "triple", "words", "(fact(X, _), ! ; 1)",
        "throw(ball(X))", "user:rule(X)", "X:Y", "Y^fact(X, Y)", "[A]>>pair(A)", "tagged(X, x member_of Y)", "write(X)",
        "assertz(fact(X, 2))", "_CyclicGoal", "_CyclicModule",
    ]),
    ("Head Clause Indicator Indicators Reference Predicates Rule", &[
        "fact(X, Y)", "(rule(X) :- Y)", "(new(X) :- X, 1)", "(new --> [x|X])", "(new(a) => true)", "fact/2", "new/1000", "words//0",
        "X/Y", "_Reference", "'$clause'(fact, 2, 1152921504606846975)", "'$clause'(fact, 2, 4294967297)", "'$declared'(X, Y, _)",
    ]),
    ("Stream Sink From To", &[
        "_Input", "_Closed", "_Null", "user_input", "user_output", "'$stream'(99)", "'$stream'(-1)", "atom(X)", "codes(X, Y)",
    ]),
    ("Term Total Box Keep Handler Assoc Tree Table Heap Date Position Template", &[
        "f(X, X)", "_CyclicTerm", "_Shared", "total(0)", "total(1.5)", "total(X)", "kept(9, [])", "kept(X, 1.5)", "keep(true, X, 1)",
        "goal(X, true)", "limit", "t", "t(a, 1, <, t, t)", "ht(buckets([]), 0)", "nb_set(f, 1)", "heap(nil, 0)", "att(m, 1, X)", "'$VAR'(-1)",
        "date(9999, 12, 31)", "date(2024, 2, 30, 25, 0, 1.0e9, X, Y, -)", "date(-9999, 1, 1, 0, 0, 0, 86400, -, -)",
        "'$stream_position'(1, 1, 1, 2)", "'$regex'(\"a\", X)",
    ]),
];

/// What makes the terms that have no syntax.
#[rustfmt::skip]
const SETUP: &[(&str, &str)] = &[
    ("_Attributed", "put_attr(_Attributed, m, 1)"),
    ("_Frozen", "freeze(_Frozen, fact(_, _))"),
    ("_Different", "dif(_Different, a)"),
    ("_Infinite", "_Infinite is inf"),
    ("_NaN", "_NaN is nan"),
    ("_CyclicList", "_CyclicList = [a, b|_CyclicList]"),
    ("_CyclicTerm", "_CyclicTerm = f(_CyclicTerm, X)"),
    ("_CyclicGoal", "_CyclicGoal = (true, _CyclicGoal)"),
    ("_CyclicModule", "_CyclicModule = user:_CyclicModule"),
    ("_Shared", "_Part = g(X, \"s\"), _Shared = f(_Part, _Part)"),
    ("_Long", "numlist(1, 300, _Long)"),
    ("_Reference", "once(clause(fact(_, _), true, _Reference))"),
    ("_Input", "open_string(\"héllo(X). 12 rest\\nline\", _Input)"),
    ("_Closed", "open_string(\"\", _Closed), close(_Closed)"),
    ("_Null", "open_null_stream(_Null)"),
];

/// One call in five is made after one of these.
const SETTINGS: &[&str] = &[
    "set_prolog_flag(iso, true)",
    "set_prolog_flag(occurs_check, true)",
    "set_prolog_flag(prefer_rationals, true)",
    "set_prolog_flag(unknown, fail)",
    "op(200, xfy, fact), op(0, yfx, -), op(9, fy, a)",
    "set_stream(user_input, type(binary)), set_stream(user_output, type(binary))",
    "retractall(fact(_, _))",
    "auto_table",
];

struct Fuzzer {
    random: Rng,
    secret: Atom,
}

impl Fuzzer {
    /// A term whose bits or value would be the secret atom, if they were taken for a cell or an atom's number.
    fn forgery(&mut self) -> String {
        let bits = Cell::atom(self.secret).bits();
        match self.random.u8(..5) {
            0 => self.secret.number().to_string(),
            1 => (bits >> 3).to_string(),
            2 => format!("{:.20e}", f64::from_bits(bits)),
            3 => (u128::from(bits) << 64 | u128::from(bits)).to_string(),
            _ => format!("\"{}\"", bits.to_le_bytes().map(|byte| format!("\\x{byte:x}\\")).concat()),
        }
    }

    fn any(&mut self) -> String {
        match self.random.u8(..12) {
            0 => self.forgery(),
            1 => format!("[{}, {}]", self.any(), self.any()),
            2 => format!("{}({})", ["f", "total", "-", "\\+"][self.random.usize(..4)], self.any()),
            _ => {
                let (_, terms) = GROUPS[self.random.usize(..GROUPS.len())];
                terms[self.random.usize(..terms.len())].into()
            }
        }
    }

    /// Most arguments suit their parameter, so that calls get past the first check.
    fn argument(&mut self, parameter: &str) -> String {
        let suits = |names: &str| names.split(' ').any(|name| parameter.contains(name));
        let suitable = GROUPS.iter().filter(|(names, _)| suits(names)).flat_map(|(_, terms)| terms.iter());
        let suitable = self.random.choice(suitable.collect::<Vec<_>>());
        match (self.random.u8(..3), suitable) {
            (1.., _) if parameter.starts_with('-') => "Result".into(),
            (1, _) if parameter.starts_with('?') => format!("V{}", self.random.u8(..4)),
            (1.., Some(term)) => (*term).into(),
            _ => self.any(),
        }
    }

    fn goal(&mut self, functor: Functor, definition: &Definition) -> String {
        let mut parameters = definition.signature.split_once('(').map_or("", |(_, rest)| rest).split(", ");
        let args: Vec<String> =
            (0..functor.arity()).map(|_| self.argument(parameters.next().unwrap_or("?"))).collect();
        let name = format!("'{}'", functor.name().text().replace('\\', "\\\\"));
        if args.is_empty() { name } else { format!("{name}({})", args.join(", ")) }
    }

    /// A call in one of the places where the machine is in a state of its own.
    fn query(&mut self, goal: &str) -> String {
        let call = match self.random.u8(..12) {
            0 => format!("bounded(inside({goal}))"),
            1 => format!("bounded(best({goal}, Best))"),
            2 => format!("bounded(overwriting({goal}))"),
            3 => format!("bounded(findall(X, limit(3, '$private'({goal})), All))"),
            4 => {
                format!("_Goal = {goal}, catch(bounded('$private'(_Goal)), _Ball, true), print(_Goal-_Ball)")
            }
            5 => format!("bounded(('$private'({goal}), throw(late)))"),
            // Set mode and the revalidation of cached tables keep away from a limit on inferences.
            6 if self.random.bool() => format!("'$private'({goal})"),
            _ => format!("bounded('$private'({goal}))"),
        };
        let setup = SETUP.iter().filter(|(name, _)| goal.contains(name)).map(|&(_, setup)| setup);
        let setting = SETTINGS.get(self.random.usize(..5 * SETTINGS.len())).copied();
        setup.chain(setting).chain([&*call]).collect::<Vec<_>>().join(", ")
    }
}

/// Everything that a client would be told.
fn run(database: &Database, text: &str, random: &mut Rng) -> crate::Result<String> {
    let timeout = Some(Duration::from_millis(300));
    let query =
        Query { timeout, limit: 3, commit: false, input: "inpüt(X). more".into(), ..Query::new(text) };
    Ok(match random.u8(..12) {
        0 => format!("{:?}", database.why(query)?),
        // The last directive raises an error, so that nothing is committed.
        1 => format!(
            "{:?}",
            database.load(format!(":- {text}.\n:- throw(undo).").as_bytes(), Load::default())?
        ),
        _ => format!("{:?}", database.query(query)?),
    })
}

fn fault(database: &Database, text: &str, random: &mut Rng) -> Option<String> {
    let told = match panic::catch_unwind(AssertUnwindSafe(|| run(database, text, random))) {
        Err(_) => return Some(format!("{text}\n    panics")),
        // The second would mean that the predicate was never called.
        Ok(Err(error)) if matches!(error.code, Code::Internal | Code::SyntaxError) => {
            return Some(format!("{text}\n    gives {error}"));
        }
        Ok(Err(error)) => format!("{error:?}"),
        Ok(Ok(told)) => told,
    };
    told.contains(SECRET).then(|| format!("{text}\n    shows {told}"))
}

fn database(store: &Store, name: &str, program: &str) -> Database {
    store.create_database(name).unwrap();
    let database = store.database(name).unwrap();
    database.load(program.as_bytes(), Load::default()).unwrap();
    database
}

#[test]
fn no_call_panics_or_shows_an_atom_of_another_database() {
    let options = Options { query_memory: 8 << 20, timeout: Duration::from_secs(3), ..Options::default() };
    let store = Store::in_memory(options);
    let other = database(&store, "other", &format!("{SECRET}({SECRET}_argument)."));
    let secret: Term = other.query(format!("{SECRET}(X)")).unwrap().answers[0]["X"].clone();
    let secret = secret.root().as_atom().unwrap();
    let rounds: u64 = std::env::var("HORNBASE_SEEDS").map_or(1, |count| count.parse().unwrap());

    let mut predicates: Vec<_> = SYSTEM.predicates.iter().collect();
    predicates.sort_by_cached_key(|(functor, _)| format!("{functor:?}"));
    let call_each = |(part, predicates): (usize, &[(&Functor, &Definition)])| {
        let database = database(&store, &format!("part{part}"), PROGRAM);
        let mut faults = Vec::new();
        for &(&functor, definition) in predicates {
            // A predicate's calls do not depend on which other predicates there are.
            let seed = functor.name().stable_hash() ^ functor.arity() as u64;
            let mut generator = Fuzzer { random: Rng::with_seed(seed), secret };
            // Only Rust code can panic, so that is where most calls go.
            let calls = if matches!(definition.body, Body::Native(_)) { 2 + 6 * functor.arity() } else { 2 };
            let mut found = (0..rounds * calls as u64).filter_map(|_| {
                let goal = generator.goal(functor, definition);
                fault(&database, &generator.query(&goal), &mut generator.random)
            });
            faults.extend(found.next());
        }
        faults
    };
    let faults: Vec<String> = predicates.par_chunks(100).enumerate().flat_map_iter(call_each).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
