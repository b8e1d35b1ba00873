//! A query's streams. All are in memory: input comes with the request, and output goes back with
//! the reply. No stream ever leads to a file.

mod stream;

use std::{
    collections::BTreeMap,
    sync::{Arc, LazyLock},
};

use hornbase_terms::json;
pub(crate) use stream::{Channel, EofAction, InputSource, Position, Stream};

/// The most that one query may print, in bytes.
const OUTPUT_LIMIT: usize = 64 << 20;
/// What an open stream or an alias costs beside its text.
const OVERHEAD: usize = 256;

/// Never used again within a query, so that a closed stream stays closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct StreamId(pub u64);

impl StreamId {
    pub const INPUT: StreamId = StreamId(0);
    pub const OUTPUT: StreamId = StreamId(1);
    pub const ERROR: StreamId = StreamId(2);
}

const STANDARD_ALIASES: [&str; 3] = ["user_input", "user_output", "user_error"];

/// The query has printed as much as it may.
pub(crate) struct OutputFull;

pub(crate) struct Streams {
    pub current_input: StreamId,
    pub current_output: StreamId,
    standard: [Stream; 3],
    opened: BTreeMap<StreamId, Stream>,
    /// These take precedence over the standard ones.
    aliases: BTreeMap<String, StreamId>,
    next_id: u64,
    /// What went to `user_output` and `user_error`, in order.
    printed: String,
    /// What that will take again in a reply, as JSON.
    reply_bytes: usize,
    /// What the opened streams and the aliases hold.
    held_bytes: usize,
}

impl Default for Streams {
    fn default() -> Streams {
        Streams {
            current_input: StreamId::INPUT,
            current_output: StreamId::OUTPUT,
            standard: [Channel::Input(InputSource::default()), Channel::Reply, Channel::Reply]
                .map(Stream::new),
            opened: BTreeMap::new(),
            aliases: BTreeMap::new(),
            next_id: 3,
            printed: String::new(),
            reply_bytes: 0,
            held_bytes: 0,
        }
    }
}

impl Streams {
    /// Sets what `user_input` reads.
    pub fn set_input(&mut self, text: impl Into<Arc<str>>) {
        self.standard[0] = Stream::new(Channel::Input(InputSource::new(text.into())));
    }

    /// Sets the input to text that is fetched only when it is read, as that is costly or may never end.
    pub fn set_lazy_input(&mut self, fallback: &'static LazyLock<Arc<str>>) {
        self.standard[0] =
            Stream::new(Channel::Input(InputSource { fallback: Some(fallback), ..InputSource::default() }));
    }

    /// Takes what has been printed since the last call.
    pub fn take_output(&mut self) -> String {
        self.reply_bytes = 0;
        std::mem::take(&mut self.printed)
    }

    /// The memory that the streams take.
    pub fn bytes(&self) -> usize {
        self.printed.len() + self.reply_bytes + self.held_bytes
    }

    pub fn get(&self, id: StreamId) -> Option<&Stream> {
        self.standard.get(id.0 as usize).or_else(|| self.opened.get(&id))
    }

    pub fn get_mut(&mut self, id: StreamId) -> Option<&mut Stream> {
        self.standard.get_mut(id.0 as usize).or_else(|| self.opened.get_mut(&id))
    }

    pub fn ids(&self) -> impl Iterator<Item = StreamId> {
        (0..3).map(StreamId).chain(self.opened.keys().copied())
    }

    pub fn open(&mut self, channel: Channel) -> StreamId {
        let id = StreamId(self.next_id);
        self.next_id += 1;
        self.held_bytes += OVERHEAD + channel.text().len();
        self.opened.insert(id, Stream::new(channel));
        id
    }

    /// Closing a standard stream does nothing.
    pub fn close(&mut self, id: StreamId) {
        let Some(stream) = self.opened.remove(&id) else { return };
        self.held_bytes -= OVERHEAD + stream.channel.text().len();
        for (alias, _) in self.aliases.extract_if(.., |_, target| *target == id) {
            self.held_bytes -= OVERHEAD + alias.len();
        }
        if self.current_input == id {
            self.current_input = StreamId::INPUT;
        } else if self.current_output == id {
            self.current_output = StreamId::OUTPUT;
        }
    }

    pub fn set_alias(&mut self, alias: &str, id: StreamId) {
        if self.aliases.insert(alias.into(), id).is_none() {
            self.held_bytes += OVERHEAD + alias.len();
        }
    }

    pub fn by_alias(&self, alias: &str) -> Option<StreamId> {
        self.aliases.get(alias).copied().or_else(|| match alias {
            "current_input" => Some(self.current_input),
            "current_output" => Some(self.current_output),
            _ => STANDARD_ALIASES.iter().position(|name| *name == alias).map(|at| StreamId(at as u64)),
        })
    }

    pub fn aliases_of(&self, id: StreamId) -> impl Iterator<Item = &str> {
        let standard = STANDARD_ALIASES.into_iter().filter(|alias| !self.aliases.contains_key(*alias));
        let all = standard.chain(self.aliases.keys().map(String::as_str));
        all.filter(move |alias| self.by_alias(alias) == Some(id))
    }

    /// Writes to an output stream.
    pub fn write(&mut self, id: StreamId, text: &str) -> Result<(), OutputFull> {
        if let StreamId::OUTPUT | StreamId::ERROR = id {
            if self.printed.len() + text.len() > OUTPUT_LIMIT {
                return Err(OutputFull);
            }
            self.printed.push_str(text);
            self.reply_bytes += json::string_length(text);
            // The two share their text, and so their columns.
            self.standard[1].position.advance(text);
            self.standard[2].position = self.standard[1].position;
        } else if let Some(stream) = self.opened.get_mut(&id) {
            stream.position.advance(text);
            if let Channel::Capture(captured) = &mut stream.channel {
                captured.push_str(text);
                self.held_bytes += text.len();
            }
        }
        Ok(())
    }
}
