//! Clauses and goals of the three shapes that Colomb describes. As in his tests, a goal has one answer
//! or very few. He used one goal for each; these have several, to even out luck.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::names::word;

const PROBES: usize = 16;

pub struct Workload {
    pub clauses: Vec<String>,
    /// Each is passed to `find(+Probe, -Answer)`, which the rules define.
    pub probes: Vec<String>,
    pub rules: String,
    pub peer_rules: String,
    /// Colomb's own index parameters, each with a label.
    pub indexes: Vec<(&'static str, String)>,
}

fn index(predicate: &str, options: &str) -> String {
    format!(":- index({predicate}, [{options}]).")
}

/// Puts one special clause for each probe at places spread through the clauses.
fn plant(clauses: &mut [String], mut special: impl FnMut(usize) -> String) {
    let stride = clauses.len() / PROBES;
    (0..PROBES).for_each(|probe| clauses[(probe + 1) * stride - 1] = special(probe));
}

/// Nested records of a garment's colours and fabrics, searched by a fabric that only one has.
pub fn stock(count: usize) -> Workload {
    const FABRICS: usize = 200;
    let mut random = Rng::with_seed(1);
    let mut record = |rare: Option<usize>| {
        let [colour, edging] = [(); 2].map(|()| word(random.usize(..60), 2));
        let fabric = word(rare.unwrap_or_else(|| random.usize(..FABRICS)), 3);
        let (lining, garment) = (word(random.usize(..FABRICS), 3), word(random.usize(..500), 4));
        format!("stock(base({colour}, trim({edging}, {garment})), base({fabric}, trim({lining}, {garment})))")
    };
    let mut clauses: Vec<String> = (0..count).map(|_| record(None)).collect();
    plant(&mut clauses, |probe| record(Some(FABRICS + probe)));
    let rules = "find(Fabric, [Colours, Trim]) :- stock(Colours, base(Fabric, Trim)).";
    Workload {
        clauses,
        probes: (0..PROBES).map(|probe| word(FABRICS + probe, 3)).collect(),
        rules: rules.to_owned(),
        peer_rules: rules.to_owned(),
        indexes: vec![("4 in 64", index("stock/2", "width(64), weight(4), depth(2)"))],
    }
}

/// Rows of `alpha`, `omega` and `_`, searched with every column bound. Like his, the table has about one
/// in fifteen of the possible rows, which takes ten columns for 4,096 and fifteen for a million.
pub fn decision_table(count: usize) -> Workload {
    const CELLS: [&str; 3] = ["alpha", "omega", "_"];
    let columns = (14.0 * count as f64).log(3.0).round() as usize;
    let mut random = Rng::with_seed(2);
    let mut goals = BTreeSet::new();
    while goals.len() < PROBES {
        goals.insert((0..columns).map(|_| CELLS[random.usize(..2)]).collect::<Vec<_>>());
    }
    let goals = Vec::from_iter(goals);
    let responds =
        |row: &[&str], goal: &[&str]| row.iter().zip(goal).all(|(cell, value)| *cell == "_" || cell == value);
    // Draws rows until one responds to the given goal and to no other.
    let mut row_for = |wanted: Option<usize>| loop {
        let cell = |column: usize| match (random.usize(..3), wanted) {
            (0 | 1, Some(goal)) => goals[goal][column],
            (drawn, _) => CELLS[drawn],
        };
        let row: Vec<&str> = (0..columns).map(cell).collect();
        if goals.iter().enumerate().all(|(number, goal)| responds(&row, goal) == (wanted == Some(number))) {
            break format!("decide({})", row.join(", "));
        }
    };
    let mut clauses: Vec<String> = (0..count).map(|_| row_for(None)).collect();
    plant(&mut clauses, |probe| row_for(Some(probe)));
    let variables = (0..columns).map(|column| format!("C{column}")).collect::<Vec<_>>().join(", ");
    let rules = format!("find([{variables}], [{variables}]) :- decide({variables}).");
    let predicate = format!("decide/{columns}");
    Workload {
        clauses,
        probes: goals.iter().map(|goal| format!("[{}]", goal.join(", "))).collect(),
        peer_rules: rules.clone(),
        rules,
        indexes: vec![
            ("4 in 64", index(&predicate, "width(64), weight(4)")),
            ("6 in 128", index(&predicate, "width(128), weight(6)")),
            ("field", index(&predicate, "encoding(field)")),
        ],
    }
}

/// Records of about fourteen words from a vocabulary of 4,742, some far commoner than others, searched
/// by four words of one record.
pub fn descriptors(count: usize) -> Workload {
    let mut random = Rng::with_seed(3);
    let vocabulary: Vec<String> = (0..4_742).map(|number| word(number, 3)).collect();
    let (mut clauses, mut probes) = (Vec::new(), Vec::new());
    for number in 1..=count {
        let (size, mut words) = (random.usize(8..=20), Vec::new());
        while words.len() < size {
            let drawn = vocabulary[(random.f64().powi(3) * vocabulary.len() as f64) as usize].as_str();
            if !words.contains(&drawn) {
                words.push(drawn);
            }
        }
        clauses.push(format!("record({number}, [{}])", words.join(", ")));
        if number % (count / PROBES) == 0 {
            probes.push(format!("[{}]", words[..4].join(", ")));
        }
    }
    Workload {
        clauses,
        probes,
        rules: ":- descriptors(record/2, [2]).\nfind(Words, Id) :- record(Id, Words contained_in _)."
            .to_owned(),
        peer_rules: "find(Words, Id) :- record(Id, All), subset(Words, All).".to_owned(),
        indexes: vec![("6 in 128", index("record/2", "width(128), weight(6)"))],
    }
}
