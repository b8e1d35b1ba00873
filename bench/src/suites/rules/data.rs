//! The seeded facts of each program in `rules/`. `size` is about how many things there are of the main kind.
//!
//! Real data is skewed: a few classes, fields, groups and people take most of the references. So most choices here
//! follow Zipf's law.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::datalog::Facts;

struct Maker {
    random: Rng,
    facts: BTreeMap<&'static str, BTreeSet<Vec<u32>>>,
}

impl Maker {
    fn new() -> Maker {
        Maker { random: Rng::with_seed(17), facts: BTreeMap::new() }
    }

    fn add<const N: usize>(&mut self, name: &'static str, row: [u32; N]) {
        self.facts.entry(name).or_default().insert(row.into());
    }

    fn below(&mut self, end: u32) -> u32 {
        self.random.u32(..end.max(1))
    }

    /// A number below `end`, of which the n-th comes with a chance in proportion to 1/n.
    fn skewed(&mut self, end: u32) -> u32 {
        (f64::from(end + 1).powf(self.random.f64()) as u32 - 1).min(end.max(1) - 1)
    }

    /// As `skewed`, with a chance in proportion to one over the square root of n.
    fn leaning(&mut self, end: u32) -> u32 {
        (self.random.f64().powi(2) * f64::from(end)) as u32
    }

    fn percent(&mut self, chance: u32) -> bool {
        self.random.u32(..100) < chance
    }

    /// Each predicate's rows are in random order.
    fn finish(mut self) -> Vec<Facts> {
        let mut facts: Vec<Facts> =
            self.facts.into_iter().map(|(name, rows)| (name, Vec::from_iter(rows))).collect();
        facts.iter_mut().for_each(|(_, rows)| self.random.shuffle(rows));
        facts
    }

    /// The statements of one procedure, with branches and loops.
    fn control_flow(&mut self, first: u32, length: u32) {
        for at in 0..length - 1 {
            self.add("flow", [first + at, first + at + 1]);
            if self.percent(15) {
                let target = (at + 2 + self.skewed(30)).min(length - 1);
                self.add("flow", [first + at, first + target]);
            } else if self.percent(3) {
                let target = at.saturating_sub(2 + self.skewed(60));
                self.add("flow", [first + at, first + target]);
            }
        }
    }
}

pub fn ontology(size: u32) -> Vec<Facts> {
    const ROLES: u32 = 300;
    let mut maker = Maker::new();
    let mut parents = vec![0];
    for role in 0..ROLES {
        parents.extend((role > 0).then(|| maker.leaning(role)));
        let above = std::iter::successors(Some(role), |&role| (role > 0).then(|| parents[role as usize]));
        above.for_each(|other| maker.add("role", [role, other]));
    }
    // Each restriction that has been stated, with the class that it was stated of.
    let (mut next, mut restrictions) = (size, BTreeMap::new());
    let mut stated: Vec<[u32; 3]> = Vec::new();
    let mut restriction = |maker: &mut Maker, next: &mut u32, role: u32, filler: u32| {
        *restrictions.entry((role, filler)).or_insert_with(|| {
            maker.add("some", [*next, role, filler]);
            *next += 1;
            *next - 1
        })
    };
    maker.add("top", [0]);
    let mut above = vec![0];
    for class in 1..size {
        maker.add("named", [class]);
        let parent = class / 8 + maker.below(class / 2);
        if stated.is_empty() || maker.percent(60) {
            above.push(parent);
            maker.add("stated", [class, parent]);
            for _ in 0..maker.skewed(5) {
                let (role, filler) = (maker.skewed(ROLES), maker.leaning(size));
                let some = restriction(&mut maker, &mut next, role, filler);
                maker.add("stated", [class, some]);
                stated.push([class, role, filler]);
            }
            continue;
        }
        // A definition generalises something that has been stated, so that it has classes under it.
        let [mut genus, mut role, mut filler] = stated[maker.below(stated.len() as u32) as usize];
        (0..maker.skewed(5)).for_each(|_| genus = above[genus as usize]);
        (0..maker.skewed(4)).for_each(|_| filler = above.get(filler as usize).copied().unwrap_or(filler));
        (0..maker.skewed(2)).for_each(|_| role = parents[role as usize]);
        above.push(genus);
        let some = restriction(&mut maker, &mut next, role, filler);
        maker.add("both", [next, genus, some]);
        maker.add("stated", [class, next]);
        maker.add("stated", [next, class]);
        [next, some].into_iter().for_each(|defined| maker.add("defined", [defined]));
        next += 1;
    }
    maker.finish()
}

pub fn borrows(size: u32) -> Vec<Facts> {
    let (mut maker, mut first, mut loan) = (Maker::new(), 0, 0);
    while first < size {
        let length = 40 + 10 * maker.skewed(150);
        maker.control_flow(first, length);
        // A region is named by the point that assigns it. The early ones of a procedure stay in use the longest.
        for at in 1..length {
            let point = first + at;
            let older = |maker: &mut Maker| {
                if maker.percent(25) {
                    first + maker.skewed(at)
                } else {
                    point - 1 - maker.skewed(at.min(40))
                }
            };
            maker.add("assigned", [point, point]);
            let (used, source) = (older(&mut maker), older(&mut maker));
            maker.add("used", [used, point]);
            if maker.percent(50) {
                maker.add("used", [source, point]);
                maker.add("required", [source, point, point]);
                if maker.percent(30) {
                    maker.add("required", [point, source, point]);
                }
            }
            if maker.percent(20) {
                maker.add("borrowed", [point, loan, point]);
                for name in ["broken", "broken", "broken", "ended"] {
                    let later = (point + 1 + maker.leaning(400)).min(first + length - 1);
                    maker.add(name, [loan, later]);
                }
                loan += 1;
            }
        }
        first += length;
    }
    maker.finish()
}

pub fn objects(size: u32) -> Vec<Facts> {
    /// The variables of a method. The first is its receiver, the second its parameter, and the last its result.
    const LOCALS: u32 = 10;
    let mut maker = Maker::new();
    let (methods, classes, names, fields) = (size / LOCALS, size / 60, size / 40, size / 50);
    let (mut object, mut site) = (0, 0);
    let mut offered: Vec<Vec<u32>> = vec![Vec::new(); classes as usize];
    let owners: Vec<u32> = (0..methods).map(|_| maker.leaning(classes)).collect();
    for (method, &class) in (0..).zip(&owners) {
        let name = maker.leaning(names);
        if !offered[class as usize].contains(&name) {
            offered[class as usize].push(name);
            maker.add("method", [class, name, method]);
        }
    }
    for method in 0..methods {
        let first = method * LOCALS;
        maker.add("receiver", [method, first]);
        maker.add("parameter", [method, first + 1]);
        maker.add("returned", [method, first + LOCALS - 1]);
        let mut class_of = vec![owners[method as usize]; 2];
        for local in 2..LOCALS {
            let (variable, base) = (first + local, maker.below(local));
            let (class, other) = (class_of[base as usize], first + maker.below(local));
            let field = (class * 3 + maker.skewed(4)) % fields;
            class_of.push(maker.leaning(classes));
            match (maker.below(100), &offered[class as usize][..]) {
                (0..30, _) | (65.., []) => {
                    maker.add("created", [variable, object]);
                    maker.add("class", [object, class_of[local as usize]]);
                    object += 1;
                }
                (30..45, _) => maker.add("moved", [variable, other]),
                (45..65, _) => maker.add("read", [variable, first + base, field]),
                (_, names) => {
                    let name = names[maker.skewed(names.len() as u32) as usize];
                    maker.add("site", [site, first + base, name]);
                    maker.add("argument", [site, other]);
                    maker.add("result", [site, variable]);
                    site += 1;
                }
            }
            if maker.percent(12) {
                maker.add("written", [first + base, field, variable]);
            }
        }
    }
    maker.finish()
}

pub fn aliases(size: u32) -> Vec<Facts> {
    let mut maker = Maker::new();
    // Expression `size + p` is what `p` points to.
    for variable in 1..size {
        let near = variable - 1 - maker.skewed(variable.min(30));
        let other = if maker.percent(3) { maker.leaning(variable) } else { near };
        match maker.below(100) {
            0..55 => maker.add("assign", [other, variable]),
            55..65 => {
                maker.add("star", [other, size + other]);
                maker.add("assign", [size + other, variable]);
            }
            65..72 => {
                maker.add("star", [other, size + other]);
                maker.add("assign", [variable, size + other]);
            }
            _ => {}
        }
    }
    maker.finish()
}

pub fn dataflow(size: u32) -> Vec<Facts> {
    let (mut maker, mut first) = (Maker::new(), 0);
    while first < size {
        let length = 20 + 10 * maker.skewed(100);
        maker.control_flow(first, length);
        for at in first..first + length {
            for (name, chance) in [("defines", 60), ("reads", 80), ("reads", 40)] {
                let variable = first + maker.leaning(length / 4);
                if maker.percent(chance) {
                    maker.add(name, [at, variable]);
                }
            }
        }
        first += length;
    }
    maker.finish()
}

pub fn policies(size: u32) -> Vec<Facts> {
    let mut maker = Maker::new();
    let (users, groups, folders) = (size / 4, size / 20, size / 8);
    for group in 10..groups {
        let outer = group / 6 + maker.below(group / 6);
        maker.add("subgroup", [group, outer]);
    }
    for user in 0..users {
        let level = maker.skewed(5);
        maker.add("clearance", [user, level]);
        for _ in 0..=maker.skewed(4) {
            let group = maker.below(groups);
            maker.add("member_of", [user, group]);
        }
    }
    for item in 20..folders + size {
        let folder = if item < folders {
            item / 5 + maker.below(item / 5)
        } else {
            folders / 10 + maker.leaning(folders - folders / 10)
        };
        maker.add("parent", [item, folder]);
        let secrecy = maker.skewed(5);
        if item >= folders {
            maker.add("document", [item, secrecy]);
        } else if maker.percent(60) {
            let group = maker.below(groups);
            maker.add("grant", [group, item]);
            if maker.percent(20) {
                let (inner, below) = ((group * 4 + maker.below(4)).min(groups - 1), item * 3 % folders);
                maker.add("ban", [inner, below]);
            }
        }
    }
    maker.finish()
}

pub fn text(size: u32) -> Vec<Facts> {
    let (mut maker, mut typed, mut after) = (Maker::new(), vec![[0, 0]], [0, 0]);
    let mut author = 1;
    for counter in 1..=size {
        // Most characters follow the last one. A jump is most often to something recent.
        if maker.percent(6) {
            after = typed[typed.len() - 1 - maker.skewed(counter) as usize];
            author = 1 + maker.skewed(4);
        }
        maker.add("typed", [counter, author, after[0], after[1]]);
        after = [counter, author];
        typed.push(after);
        if maker.percent(3) {
            let end = typed.len() - maker.skewed(counter) as usize;
            let start = end.saturating_sub(1 + maker.skewed(80) as usize).max(1);
            typed[start..end].iter().for_each(|&id| maker.add("erased", id));
        }
    }
    maker.finish()
}

pub fn triangles(size: u32) -> Vec<Facts> {
    let mut maker = Maker::new();
    for _ in 0..10 * size {
        let follower = if maker.percent(30) { maker.skewed(size) } else { maker.below(size) };
        let followed =
            if maker.percent(50) { maker.skewed(size) } else { (follower + 1 + maker.skewed(200)) % size };
        maker.add("follows", [follower, followed]);
    }
    maker.finish()
}

pub fn shifts(size: u32) -> Vec<Facts> {
    let (mut maker, year) = (Maker::new(), 365 * 24 * 60);
    for alarm in 0..size {
        let (site, at) = (maker.skewed(200), maker.below(year));
        maker.add("alarm", [alarm, site, at]);
        if alarm % 10 == 0 {
            let (site, from, hours) = (maker.skewed(200), maker.below(year), 4 + maker.below(8));
            maker.add("shift", [alarm, site, from, from + 60 * hours]);
        }
    }
    maker.finish()
}

pub fn households(size: u32) -> Vec<Facts> {
    let (mut maker, mut first) = (Maker::new(), 0);
    while first < size {
        let records = if maker.percent(2) { 2 + maker.skewed(400) } else { 2 + maker.skewed(6) };
        for record in 1..records {
            let other = record - 1 - maker.skewed(record);
            maker.add("matched", [first + record, first + other]);
        }
        first += records;
    }
    maker.finish()
}

type Generator = fn(u32) -> Vec<Facts>;

/// Each program's name, the maker of its facts, and their size.
pub const PROGRAMS: &[(&str, Generator, u32)] = &[
    ("ontology", ontology, 20_000),
    ("borrows", borrows, 10_000),
    ("objects", objects, 300_000),
    ("aliases", aliases, 150_000),
    ("dataflow", dataflow, 50_000),
    ("policies", policies, 100_000),
    ("text", text, 400_000),
    ("triangles", triangles, 100_000),
    ("shifts", shifts, 400_000),
    ("households", households, 100_000),
];

/// A million roads between random towns, or between the neighbours of a grid.
pub fn roads(size: u32, is_grid: bool) -> Vec<Facts> {
    let mut maker = Maker::new();
    let side = (size / 4).isqrt();
    for number in 0..size {
        let (town, length) = (number / 4, 1 + maker.below(100));
        let (row, column) = (town / side, town % side);
        let (from, to) = match number % 4 {
            _ if !is_grid => (maker.below(size / 5), maker.below(size / 5)),
            0 if column > 0 => (town, town - 1),
            1 if column + 1 < side => (town, town + 1),
            2 if row > 0 => (town, town - side),
            3 if row + 1 < side => (town, town + side),
            _ => continue,
        };
        maker.add("road", [from, to, length]);
    }
    maker.finish()
}

/// As many links as nodes, which makes one large component and many small ones.
pub fn links(size: u32) -> Vec<Facts> {
    let mut maker = Maker::new();
    for _ in 0..size {
        let link = [maker.below(size), maker.below(size)];
        maker.add("link", link);
    }
    maker.finish()
}

/// Nine levels of parts, each of which uses about five of the level below.
pub fn parts(size: u32) -> Vec<Facts> {
    let (mut maker, width) = (Maker::new(), size / 40);
    for part in 0..9 * width {
        let (level, price) = (part / width, 1 + maker.below(50));
        maker.add("part", [part, price]);
        let components: BTreeSet<u32> =
            (0..5).filter(|_| level > 0).map(|_| (level - 1) * width + maker.leaning(width)).collect();
        for component in components {
            let count = 1 + maker.skewed(3);
            maker.add("uses", [part, component, count]);
        }
    }
    maker.finish()
}

/// Groups nested about four wide, and documents in folders. `size` is about the number of facts.
pub fn permissions(size: u32) -> Vec<Facts> {
    let mut maker = Maker::new();
    let (users, groups, folders, documents) = (size / 4, size / 20, size / 20, size / 5);
    (1..groups).for_each(|group| maker.add("subgroup", [group, (group - 1) / 4]));
    for membership in 0..2 * users {
        let group = maker.below(groups);
        maker.add("member_of", [membership / 2, group]);
    }
    for item in 1..folders + documents {
        let folder = if item < folders { (item - 1) / 4 } else { maker.below(folders) };
        maker.add("parent", [item, folder]);
    }
    for _ in 0..size / 5 {
        let grant = [
            if maker.percent(5) { maker.skewed(groups) } else { maker.below(groups) },
            maker.below(folders + documents),
        ];
        maker.add("grant", grant);
    }
    maker.finish()
}
