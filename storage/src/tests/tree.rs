//! Terms as plain trees: what the tests' model is made of.

use std::sync::Arc;

use fastrand::Rng;
use hornbase_terms::{AtomSet, BoxKind, Build, Cell, Cells, Term};

use crate::Clause;

#[derive(Clone, Debug, PartialEq)]
pub enum Tree {
    Var(usize),
    Int(i64),
    Boxed(BoxKind, Vec<u8>),
    /// An atom, if there are no arguments.
    Node(String, Vec<Tree>),
}

pub const ANY: Tree = Tree::Var(0);

pub fn atom(text: impl ToString) -> Tree {
    Tree::Node(text.to_string(), Vec::new())
}

pub fn node(name: &str, args: impl IntoIterator<Item = Tree>) -> Tree {
    Tree::Node(name.into(), args.into_iter().collect())
}

pub fn list(items: Vec<Tree>) -> Tree {
    items.into_iter().rev().fold(atom("[]"), |tail, item| node(".", [item, tail]))
}

pub fn set(items: Vec<Tree>) -> Tree {
    node("{}", items.into_iter().rev().reduce(|rest, item| node(",", [item, rest])))
}

impl Tree {
    /// One of about `variety` values of each kind. Small ones look alike across kinds: 1, 1.0, '1', "1".
    pub fn constant(random: &mut Rng, variety: i64) -> Tree {
        let number = random.i64(0..variety);
        let float = |value: f64| Tree::Boxed(BoxKind::Float, value.to_le_bytes().into());
        match random.u8(..16) {
            0..4 => Tree::Int(number),
            4 => Tree::Int([-number, Cell::MAX_INT - number, Cell::MIN_INT + number][random.usize(..3)]),
            5..9 => atom(number),
            9 => atom(format!("a rather long name, with ünïcödé, number {number}")),
            10 => atom(["", "[]", "{}", "."][random.usize(..4)]),
            11 => float(number as f64),
            12 => float(-(number as f64)),
            13 => Tree::Boxed(BoxKind::String, number.to_string().into()),
            14 => Tree::Boxed(BoxKind::BigInt, [&number.to_le_bytes()[..], &[1]].concat()),
            _ => Tree::Boxed(BoxKind::Rational, vec![1, 0, 0, 0, 1, 2 + (number % 100) as u8]),
        }
    }

    /// `variables` is the chance of one, in percent.
    pub fn random(random: &mut Rng, depth: u32, variety: i64, variables: u8) -> Tree {
        if random.u8(..100) < variables {
            return Tree::Var(random.usize(..3));
        }
        let (kind, count) = (random.u8(..8), random.usize(1..4));
        if depth == 0 || kind > 3 {
            return Tree::constant(random, variety);
        }
        let args = (0..count).map(|_| Tree::random(random, depth - 1, variety, variables)).collect();
        match kind {
            0 => list(args),
            1 => set(args),
            _ => node(["f", "gg"][usize::from(kind) - 2], args),
        }
    }

    /// A goal that is likely to match this head: some parts are left open, and variables are filled.
    pub fn blur(&self, random: &mut Rng, openness: u8) -> Tree {
        match self {
            _ if random.u8(..100) < openness => ANY,
            Tree::Var(_) => Tree::random(random, 1, 3, 10),
            Tree::Node(name, args) => node(name, args.iter().map(|arg| arg.blur(random, openness / 2))),
            constant => constant.clone(),
        }
    }

    /// Whether the two would unify if no variable occurred twice.
    pub fn may_unify(&self, other: &Tree) -> bool {
        match (self, other) {
            (Tree::Var(_), _) | (_, Tree::Var(_)) => true,
            (Tree::Node(name, args), Tree::Node(other_name, others)) => {
                name == other_name
                    && args.len() == others.len()
                    && args.iter().zip(others).all(|(a, b)| a.may_unify(b))
            }
            _ => self == other,
        }
    }

    pub fn args(&self) -> &[Tree] {
        if let Tree::Node(_, args) = self { args } else { &[] }
    }

    pub fn head(&self) -> &Tree {
        match self {
            Tree::Node(name, args) if name == ":-" => &args[0],
            _ => self,
        }
    }

    pub fn build(&self, heap: &mut Vec<Cell>, atoms: &mut AtomSet, variables: &mut Vec<Cell>) -> Cell {
        match self {
            Tree::Var(number) => {
                variables.extend((variables.len()..=*number).map(|_| heap.var()));
                variables[*number]
            }
            Tree::Int(value) => Cell::int(*value),
            Tree::Boxed(kind, bytes) => heap.boxed(*kind, bytes),
            Tree::Node(name, args) => {
                let args: Vec<Cell> = args.iter().map(|arg| arg.build(heap, atoms, variables)).collect();
                heap.compound(atoms.intern(name), &args)
            }
        }
    }

    /// Variables are numbered in order of appearance.
    pub fn read(cells: &[Cell], cell: Cell, variables: &mut Vec<Cell>) -> Tree {
        let cell = cells.resolve(cell);
        if let Some(value) = cell.as_int() {
            Tree::Int(value)
        } else if let Some((kind, bytes)) = cells.as_box(cell) {
            Tree::Boxed(kind, bytes.into())
        } else if let Some((name, args)) = cells.as_callable(cell) {
            node(&name.text(), args.iter().map(|&arg| Tree::read(cells, arg, variables)))
        } else {
            variables.extend((!variables.contains(&cell)).then_some(cell));
            Tree::Var(variables.iter().position(|&other| other == cell).unwrap())
        }
    }

    pub fn of_clause(clause: &Clause) -> Tree {
        Tree::read(clause.term().cells(), clause.term().root(), &mut Vec::new())
    }

    pub fn clause(&self) -> Arc<Clause> {
        let (mut heap, mut atoms) = (Vec::new(), AtomSet::new());
        let root = self.build(&mut heap, &mut atoms, &mut Vec::new());
        Arc::new(Clause::new(Term::copy(&heap, root)))
    }
}
