//! Random programs.

use fastrand::Rng;

const CONSTANTS: [&str; 6] = ["a", "b", "cherry", "1", "2", "3"];
const VARIABLES: [&str; 4] = ["X", "Y", "Z", "W"];
/// Predicates `2 * N` and `2 * N + 1` are stratum N.
const PREDICATES: usize = 6;

pub enum Step {
    Change(String),
    Ask(String),
}

pub struct Case {
    pub program: String,
    pub steps: Vec<Step>,
}

struct Generator {
    random: Rng,
    /// Whether any predicate may call and negate any other.
    is_unstratified: bool,
    /// Whether rules may use what only SLG resolution takes.
    is_general: bool,
}

impl Generator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn literal(&mut self, name: &str, arity: usize, terms: &[&'static str]) -> (String, Vec<&'static str>) {
        let argument = |_| if self.random.u8(..8) == 0 { self.pick(&CONSTANTS) } else { self.pick(terms) };
        let args: Vec<&str> = (0..arity).map(argument).collect();
        (format!("{name}({})", args.join(", ")), args)
    }

    fn stored(&mut self, terms: &[&'static str]) -> (String, Vec<&'static str>) {
        if self.random.u8(..4) == 0 { self.literal("node", 1, terms) } else { self.literal("edge", 2, terms) }
    }

    fn derived(&mut self, number: usize, terms: &[&'static str]) -> (String, Vec<&'static str>) {
        self.literal(&format!("p{number}"), arity(number), terms)
    }

    fn rule(&mut self, number: usize) -> String {
        let lower = if self.is_unstratified { PREDICATES } else { number / 2 * 2 };
        let (mut goals, mut bound) = (Vec::new(), Vec::new());
        for _ in 0..self.random.usize(1..=3) {
            let callee = self.random.usize(..(lower + 2).min(PREDICATES));
            let (goal, args) =
                if self.random.bool() { self.stored(&VARIABLES) } else { self.derived(callee, &VARIABLES) };
            bound.extend(args);
            goals.push(match self.random.u8(..12) {
                0 if self.is_general => format!("call(({goal}, true))"),
                1 if self.is_general => format!("catch({goal}, oops, fail)"),
                2 if self.is_general => format!("twin({goal})"),
                _ => goal,
            });
            goals.extend(self.test(lower, &bound));
        }
        format!("{} :- {}.\n", self.derived(number, &bound).0, goals.join(", "))
    }

    /// A goal over bound terms that may negate the first `lower` predicates.
    fn test(&mut self, lower: usize, bound: &[&'static str]) -> Option<String> {
        let (callee, left, right) = (self.random.usize(..lower.max(1)), self.pick(bound), self.pick(bound));
        Some(match self.random.u8(..16) {
            0 => format!("{left} \\== {right}"),
            1 => format!("{left} @< {right}"),
            2 => format!("\\+ {}", self.stored(bound).0),
            3..10 if self.is_unstratified => format!("tnot({})", self.derived(callee, bound).0),
            3 if lower > 0 => format!("tnot({})", self.derived(callee, bound).0),
            4 if lower > 0 => format!("\\+ {}", self.derived(callee, bound).0),
            5 if lower > 0 => {
                let count = format!("N{}", self.random.u16(..));
                format!(
                    "aggregate_all(count, {}, {count}), {count} < 3",
                    self.derived(callee, &[left, "_"]).0
                )
            }
            _ => return None,
        })
    }

    fn case(&mut self) -> Case {
        let mut program = String::from(":- dynamic edge/2, node/1.\n:- table twin/1.\ntwin(G) :- G.\n");
        for number in 0..PREDICATES {
            program += &format!(":- table p{number}/{}.\n", arity(number));
            (0..self.random.usize(2..=4)).for_each(|_| program += &self.rule(number));
        }
        let mut steps: Vec<Step> =
            (0..12).map(|_| Step::Change(format!("assertz({})", self.stored(&CONSTANTS).0))).collect();
        for _ in 0..24 {
            let number = self.random.usize(..PREDICATES);
            steps.push(match self.random.u8(..8) {
                0 => Step::Change(format!("assertz({})", self.stored(&CONSTANTS).0)),
                1 => Step::Change(format!("retractall({})", self.stored(&["a", "b", "1", "2", "_"]).0)),
                _ => Step::Ask(self.derived(number, &["X", "Y", "Z", "a", "1"]).0),
            });
        }
        Case { program, steps }
    }
}

fn arity(number: usize) -> usize {
    [2, 1, 2, 2, 3, 1][number]
}

pub fn case(seed: u64, is_unstratified: bool) -> Case {
    Generator { random: Rng::with_seed(seed), is_unstratified, is_general: seed.is_multiple_of(3) }.case()
}

/// Rules over numbered propositions: a head, and literals that say whether they are positive.
pub type Propositional = Vec<(usize, Vec<(usize, bool)>)>;

pub fn propositional(seed: u64, count: usize) -> Propositional {
    let mut random = Rng::with_seed(seed);
    let rule = |_| {
        let length = [0, 1, 1, 1, 1, 2, 2, 2, 2, 3][random.usize(..10)];
        (random.usize(..count), (0..length).map(|_| (random.usize(..count), random.u8(..5) < 3)).collect())
    };
    (0..count + seed as usize % (2 * count)).map(rule).collect()
}
