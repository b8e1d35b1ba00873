//! The column stops of `format/2`.
//!
//! The text since the last stop is a *field*. `~t` marks a place in it where padding may go, and the
//! next stop shares the missing width among those places, or puts it all at the end. So
//! `~ta~t~5|` gives two spaces, `a`, and two more.

use crate::streams::Position;

pub(super) struct Columns {
    pub text: String,
    /// How far into `text` the columns have been counted, and the result.
    counted: usize,
    position: Position,
    last_stop: usize,
    /// Offsets into `text`, each with its padding character.
    fills: Vec<(usize, char)>,
}

impl Columns {
    /// The text will be written at this column.
    pub fn new(column: usize) -> Columns {
        let position = Position { column, ..Position::default() };
        Columns { text: String::new(), counted: 0, position, last_stop: 0, fills: Vec::new() }
    }

    /// The current column. A new line starts a new field.
    pub fn column(&mut self) -> usize {
        let fresh = &self.text[self.counted..];
        if let Some(line_end) = fresh.rfind('\n') {
            self.last_stop = 0;
            self.fills.retain(|&(at, _)| at > self.counted + line_end);
        }
        self.position.advance(fresh);
        self.counted = self.text.len();
        self.position.column
    }

    pub fn last_stop(&mut self) -> usize {
        self.column();
        self.last_stop
    }

    pub fn fill(&mut self, padding: char) {
        self.fills.push((self.text.len(), padding));
    }

    /// Pads the field to reach `stop`. One that is too wide already is left as it is.
    pub fn stop_at(&mut self, stop: usize) {
        let missing = stop.saturating_sub(self.column());
        if self.fills.is_empty() {
            self.fill(' ');
        }
        let (start, count) = (self.fills[0].0, self.fills.len());
        let (field, mut copied) = (self.text.split_off(start), 0);
        for (index, (at, padding)) in self.fills.drain(..).enumerate() {
            self.text.push_str(&field[copied..at - start]);
            copied = at - start;
            // What does not divide evenly goes to the last places.
            let share = missing / count + usize::from(count - index <= missing % count);
            self.text.extend(std::iter::repeat_n(padding, share));
        }
        self.text.push_str(&field[copied..]);
        self.counted = self.text.len();
        self.position.column += missing;
        self.last_stop = self.position.column;
    }
}
