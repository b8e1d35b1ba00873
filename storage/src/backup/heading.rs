//! What a backup says of a predicate before its clauses, and the fields that frames are made of.

use hornbase_terms::{AtomSet, Functor};

use crate::{
    clause::Name,
    layout::{Encoding, IndexOptions, Layout, Residency},
    row::{Token, Tokens},
};

/// Each is written as its position here.
const RESIDENCIES: [Option<Residency>; 4] =
    [None, Some(Residency::Memory), Some(Residency::Index), Some(Residency::Disk)];
const ENCODINGS: [Encoding; 3] = [Encoding::Scx, Encoding::Nu, Encoding::Field];

pub struct Heading {
    pub name: Name,
    /// How many of its bands `asserta` opened.
    pub front_bands: u32,
    pub layout: Layout,
}

impl Heading {
    pub fn write(&self, out: &mut Vec<u8>) {
        let Layout { residency, index, descriptors } = &self.layout;
        let functor = self.name.functor();
        write_text(&functor.name().text(), out);
        let numbers = [
            functor.arity(),
            self.front_bands as usize,
            RESIDENCIES.iter().take_while(|&known| known != residency).count(),
            ENCODINGS.iter().take_while(|&&known| known != index.encoding).count(),
        ];
        let options = [index.width, index.weight, index.depth].map(|option| option.unwrap_or(0) as usize);
        numbers
            .iter()
            .chain(&options)
            .chain(descriptors)
            .for_each(|&number| write_number(number as u64, out));
    }

    pub fn read(mut fields: Tokens<'_>) -> Option<Heading> {
        let mut atoms = AtomSet::new();
        let name = atoms.intern(read_text(&mut fields)?);
        let arity = read_number(&mut fields).filter(|&arity| arity <= Functor::MAX_ARITY)?;
        let front_bands = read_number(&mut fields)?;
        let residency = *RESIDENCIES.get(read_number::<usize>(&mut fields)?)?;
        let encoding = *ENCODINGS.get(read_number::<usize>(&mut fields)?)?;
        let mut option = |most: u32| {
            read_number(&mut fields).filter(|&value| value <= most).map(|value| (value > 0).then_some(value))
        };
        let index = IndexOptions {
            encoding,
            width: option(IndexOptions::MAX_WIDTH)?,
            weight: option(IndexOptions::MAX_WEIGHT)?,
            depth: option(IndexOptions::MAX_DEPTH)?,
        };
        let mut descriptors = Vec::<usize>::new();
        while !fields.0.is_empty() {
            descriptors.push(read_number(&mut fields)?);
        }
        let name = Name::new(Functor::new(name, arity));
        let layout = Layout { residency, index, descriptors };
        layout.is_sound(arity).then_some(Heading { name, front_bands, layout })
    }
}

pub fn write_number(number: u64, out: &mut Vec<u8>) {
    Token::Int(number as i64).write(out);
}

pub fn write_text(text: &str, out: &mut Vec<u8>) {
    Token::Atom(text.as_bytes()).write(out);
}

/// None if it does not fit.
pub fn read_number<T: TryFrom<i64>>(fields: &mut Tokens<'_>) -> Option<T> {
    let Token::Int(number) = fields.read()? else { return None };
    number.try_into().ok()
}

pub fn read_text<'a>(fields: &mut Tokens<'a>) -> Option<&'a str> {
    let Token::Atom(text) = fields.read()? else { return None };
    str::from_utf8(text).ok()
}
