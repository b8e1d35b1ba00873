//! Random programs that work the compiler: every control construct in every position, over a few
//! shared variables. A predicate calls only those before it, so that all goals end.

use fastrand::Rng;

pub struct Case {
    pub program: String,
    pub goals: Vec<String>,
}

/// What every case calls. It keeps the context of an error, where the systems differ, out of answers.
pub const COMMON: &str = "on_error(Goal, Formal, Recovery) :- catch(Goal, error(Formal, _), Recovery).\n";

const VARIABLES: [&str; 7] = ["A", "B", "C", "D", "E", "F", "G"];
const CONSTANTS: [&str; 12] =
    ["a", "b", "a", "[]", "0", "1", "2", "1", "1.0", "\"s\"", "1152921504606846976", "'1'"];
/// Around the edges of 61 and 64 bits.
const INTEGERS: [&str; 14] = [
    "0",
    "1",
    "2",
    "3",
    "-1",
    "-7",
    "10",
    "1152921504606846975",
    "-1152921504606846976",
    "1152921504606846976",
    "1073741824",
    "4294967296",
    "9223372036854775807",
    "-9223372036854775808",
];

struct Writer {
    random: Rng,
    /// The name and arity of each predicate so far.
    callable: Vec<(String, usize)>,
    dynamic: String,
    variables: usize,
}

pub fn generate(seed: u64) -> Case {
    let dynamic = format!("d{seed}");
    let mut program = format!(":- dynamic {dynamic}/2.\n");
    let mut writer =
        Writer { random: Rng::with_seed(seed), callable: Vec::new(), dynamic: dynamic.clone(), variables: 3 };
    program += &writer.predicate(dynamic, 2, 4, 0);
    program += &writer.predicate(format!("f{seed}"), 3, 14, 0);
    let mut goals = Vec::new();
    for number in 0..4 {
        let (name, arity) = (format!("p{seed}_{number}"), writer.random.usize(1..=4));
        program += &writer.predicate(name.clone(), arity, 4, 3);
        goals.push(format!("{name}({})", VARIABLES[..arity].join(", ")));
        goals.push(format!("{name}({})", writer.arguments(arity)));
    }
    program += &writer.recursion(format!("r{seed}"));
    goals.push(format!("r{seed}([{}], A, B)", writer.arguments(3)));
    goals.extend([
        writer.body(3),
        writer.body(3),
        format!("findall(A-B, clause({}(A, B), true), C)", writer.dynamic),
    ]);
    Case { program, goals }
}

impl Writer {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn predicate(&mut self, name: String, arity: usize, most_clauses: usize, depth: usize) -> String {
        let mut text = String::new();
        for _ in 0..self.random.usize(1..=most_clauses) {
            self.variables = self.random.usize(3..=VARIABLES.len());
            let head = if depth == 0 {
                self.list_of(arity, |writer| writer.value(1))
            } else {
                self.arguments(arity)
            };
            text += &match self.random.usize(0..=depth) {
                0 => format!("{name}({head}).\n"),
                depth => format!("{name}({head}) :- {}.\n", self.body(depth)),
            };
        }
        self.callable.push((name, arity));
        text
    }

    /// A walk down a list, with a goal after the recursive call or none.
    fn recursion(&mut self, name: String) -> String {
        let [end, step, other] = [(); 3].map(|()| self.body(1));
        let (arguments, after) = (self.arguments(2), self.pick(&["", "", ", write(r)", ", A = C"]));
        format!(
            "{name}([], A, B) :- {end}.\n\
             {name}([C|Rest], A, B) :- ({step} -> {name}(Rest, {arguments}){after} ; {name}(Rest, B, A)).\n\
             {name}([B|Rest], A, C) :- {other}, {name}(Rest, C, A).\n"
        )
    }

    fn list_of(&mut self, count: usize, item: impl Fn(&mut Writer) -> String) -> String {
        (0..count).map(|_| item(self)).collect::<Vec<_>>().join(", ")
    }

    fn arguments(&mut self, count: usize) -> String {
        self.list_of(count, |writer| writer.term(2))
    }

    fn variable(&mut self) -> &'static str {
        self.pick(&VARIABLES[..self.variables])
    }

    fn term(&mut self, depth: usize) -> String {
        if self.random.usize(..10) < 7 { self.variable().into() } else { self.value(depth) }
    }

    fn value(&mut self, depth: usize) -> String {
        match self.random.usize(..if depth == 0 { 6 } else { 10 }) {
            0 => "_".into(),
            1..6 => self.pick(&CONSTANTS).into(),
            6 => format!("f({})", self.term(depth - 1)),
            7 => format!("g({}, {})", self.term(depth - 1), self.value(depth - 1)),
            8 => format!("[{}|{}]", self.term(depth - 1), self.term(depth - 1)),
            _ => format!("[{}]", self.list_of(2, |writer| writer.term(depth - 1))),
        }
    }

    fn body(&mut self, depth: usize) -> String {
        let count = self.random.usize(1..=3);
        self.list_of(count, |writer| {
            if depth > 0 && writer.random.usize(..5) < 2 { writer.control(depth - 1) } else { writer.goal() }
        })
    }

    fn control(&mut self, depth: usize) -> String {
        let [a, b, c] = [(); 3].map(|()| self.body(depth));
        let (template, result) = (self.term(1), self.variable());
        // SWI-Prolog matches a catcher before it undoes the goal's bindings, so the two share no variable.
        let ball = format!("Ball{}", self.random.u32(..));
        match self.random.usize(..26) {
            0..4 => format!("({a} ; {b})"),
            4 => format!("({a} ; {b} ; {c})"),
            5..9 => format!("({a} -> {b} ; {c})"),
            9 => format!("({} -> {a} ; {} -> {b} ; {c})", self.test(), self.test()),
            10 => format!("({a} {} {b})", self.pick(&["->", "*->"])),
            11 | 12 => format!("({a} *-> {b} ; {c})"),
            13 => format!("\\+ ({a})"),
            14 => format!("\\+ \\+ ({a})"),
            15 => format!("{}(({a}))", self.pick(&["call", "once", "ignore"])),
            16 => format!("findall({template}, ({a}), {ball}), {ball} = {result}"),
            17 => format!("forall(({a}), ({b}))"),
            18 => {
                format!("catch(({a}, throw(ball({template})) ; {b}), ball({ball}), ({ball} = {result}, {c}))")
            }
            19 => {
                format!("on_error(({a}), {}, ({b}))", self.pick(&["instantiation_error", "type_error(_, _)"]))
            }
            21 => format!("when(ground({template}), {result} = woken)"),
            22 => format!("{ball} = ({a} ; {b}), {ball}"),
            23 => format!("setup_call_cleanup(write(s), once(({a})), write(c))"),
            24 => format!("freeze({result}, {result} \\== a)"),
            20 => format!("freeze({}, member({result}, [a, 1]))", self.variable()),
            _ => format!("catch(({a}), ball({}), ({b}))", self.pick(&["_", "a", "f(_)"])),
        }
    }

    fn goal(&mut self) -> String {
        match self.random.usize(..30) {
            0..8 => self.call(),
            8..11 => "!".into(),
            11..15 => format!("{} = {}", self.term(1), self.term(2)),
            15..18 => self.test(),
            18 | 19 => {
                format!("member({}, [{}])", self.variable(), self.list_of(3, |writer| writer.value(1)))
            }
            20..23 => self.arithmetic(),
            23 | 24 => self.change(),
            25 => format!("dif({}, {})", self.variable(), self.term(1)),
            26 | 27 => format!("write({})", self.pick(&["x", "y", "z"])),
            28 => format!("(nonvar({}) -> throw(ball({})) ; true)", self.variable(), self.term(1)),
            _ => self.pick(&["true", "fail"]).into(),
        }
    }

    fn call(&mut self) -> String {
        let (name, arity) = self.callable[self.random.usize(..self.callable.len())].clone();
        let arguments = self.arguments(arity);
        if self.random.usize(..8) == 0 {
            format!("call({name}, {arguments})")
        } else {
            format!("{name}({arguments})")
        }
    }

    fn test(&mut self) -> String {
        if self.random.bool() {
            let name = self.pick(&[
                "var", "var", "nonvar", "atomic", "integer", "number", "float", "compound", "ground",
                "is_list",
            ]);
            format!("{name}({})", self.variable())
        } else {
            format!("{} {} {}", self.variable(), self.pick(&["==", "\\==", "\\==", "\\=", "="]), self.term(1))
        }
    }

    fn change(&mut self) -> String {
        let action = self.pick(&["assertz", "assertz", "asserta", "retract", "retract", "retractall"]);
        let head = format!("{}({})", self.dynamic.clone(), self.arguments(2));
        if action.starts_with("assert") && self.random.usize(..4) == 0 {
            return format!("{action}(({head} :- ({} -> ! ; write(d))))", self.test());
        }
        format!("{action}({head})")
    }

    fn arithmetic(&mut self) -> String {
        let (known, unknown) = (self.variable(), self.variable());
        let values = self.list_of(2, |writer| writer.pick(&INTEGERS).into());
        let source = format!("member({known}, [{values}]), \\+ compound({unknown}), {unknown} \\== []");
        let expression = self.expression(known, unknown, 3);
        if self.random.bool() {
            return format!("{source}, {} is {expression}", self.variable());
        }
        let test = self.pick(&["<", ">", "=<", ">=", "=:=", "=\\="]);
        format!("{source}, {expression} {test} {}", self.safe_expression(known, 1))
    }

    /// The order in which operands are evaluated is open, so only one of each two may raise an error.
    fn expression(&mut self, known: &'static str, unknown: &str, depth: usize) -> String {
        if depth == 0 || self.random.usize(..4) == 0 {
            return if self.random.usize(..6) == 0 { unknown.into() } else { self.safe_expression(known, 1) };
        }
        let (risky, safe) = (self.expression(known, unknown, depth - 1), self.safe_expression(known, 1));
        let name = self.pick(&["+", "-", "*", "//", "mod", "rem", "div", "/\\", "\\/", "xor", "min", "max"]);
        match self.random.usize(..8) {
            0 => format!("{}({risky})", self.pick(&["-", "abs", "sign", "\\"])),
            1 => format!(
                "({risky} {} {})",
                self.pick(&["<<", ">>"]),
                self.pick(&["0", "1", "3", "60", "62", "64"])
            ),
            2..5 => format!("{name}({risky}, {safe})"),
            _ => format!("{name}({safe}, {risky})"),
        }
    }

    fn safe_expression(&mut self, known: &'static str, depth: usize) -> String {
        match self.random.usize(..if depth == 0 { 2 } else { 3 }) {
            0 => known.into(),
            1 => self.pick(&INTEGERS).into(),
            _ => format!(
                "({} {} {})",
                self.safe_expression(known, 0),
                self.pick(&["+", "-", "*"]),
                self.safe_expression(known, 0)
            ),
        }
    }
}
