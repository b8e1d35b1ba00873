//! Running the server under `recorder.c`, and reading what that wrote.

use std::{
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
    process::Command,
    sync::Arc,
};

use crate::harness::Folder;

/// Files and folders are given by their inodes.
pub enum Event {
    /// The name of a folder ends in a slash.
    Create {
        parent: u64,
        name: String,
        inode: u64,
    },
    Write {
        inode: u64,
        offset: usize,
        bytes: Vec<u8>,
    },
    Resize {
        inode: u64,
        length: usize,
    },
    Remove {
        parent: u64,
        name: String,
    },
    Rename {
        from: (u64, String),
        to: (u64, String),
    },
    SyncBegins {
        number: u64,
    },
    SyncEnds {
        inode: u64,
        number: u64,
    },
    /// From the test: an actor has been told that it has taken so many steps.
    Told {
        actor: usize,
        steps: u64,
    },
}

const TOLD: u64 = 8;

#[derive(Clone)]
pub struct Recorder {
    pub folder: Folder,
    trace: Arc<File>,
}

impl Recorder {
    pub fn new() -> Recorder {
        let folder = Folder::new();
        folder.write("recorder.c", include_str!("recorder.c"));
        let mut compiler = Command::new("cc");
        compiler.args(["-shared", "-fPIC", "-Wall", "-Werror", "-o", "recorder.so", "recorder.c"]);
        assert!(compiler.current_dir(folder.path("")).status().unwrap().success());
        fs::create_dir(folder.path("disk")).unwrap();
        let trace = File::options().append(true).create(true).open(folder.path("trace")).unwrap();
        Recorder { folder, trace: Arc::new(trace) }
    }

    /// The folder whose changes are recorded. The store is `data` in it.
    pub fn root(&self) -> PathBuf {
        self.folder.path("disk").canonicalize().unwrap()
    }

    /// A server that is killed as its sync of this number begins.
    pub fn server(&self, last_sync: u64) -> Command {
        let mut command = serve(&self.folder, &self.root());
        command.env("LD_PRELOAD", self.folder.path("recorder.so")).env("RECORDER_ROOT", self.root());
        command.env("RECORDER_TRACE", self.folder.path("trace")).env("RECORDER_SYNCS", last_sync.to_string());
        command
    }

    pub fn note_told(&self, actor: usize, steps: u64) {
        let head = [TOLD, actor as u64, steps, 0].map(u64::to_ne_bytes);
        (&*self.trace).write_all(head.as_flattened()).unwrap();
    }

    /// Empties the trace.
    pub fn take_events(&self) -> Vec<Event> {
        let trace = fs::read(self.folder.path("trace")).unwrap();
        self.trace.set_len(0).unwrap();
        let (mut rest, mut events) = (&trace[..], Vec::new());
        while let Some((head, after)) = rest.split_first_chunk::<32>() {
            let [kind, first, second, length] =
                std::array::from_fn(|at| u64::from_ne_bytes(head.as_chunks().0[at]));
            let bytes;
            (bytes, rest) = after.split_at(length as usize);
            let name = || String::from_utf8(bytes.into()).unwrap();
            events.push(match kind {
                1 => Event::Create { parent: first, name: name(), inode: second },
                2 => Event::Write { inode: first, offset: second as usize, bytes: bytes.into() },
                3 => Event::Resize { inode: first, length: second as usize },
                4 => Event::Remove { parent: first, name: name() },
                5 => {
                    let (from, to) = str::from_utf8(bytes).unwrap().split_once('/').unwrap();
                    Event::Rename { from: (first, from.into()), to: (second, to.into()) }
                }
                6 => Event::SyncBegins { number: second },
                7 => Event::SyncEnds { inode: first, number: second },
                TOLD => Event::Told { actor: first as usize, steps: second },
                _ => panic!("the trace has an event of kind {kind}"),
            });
        }
        events
    }
}

/// A server of the store `data` in `root`.
pub fn serve(folder: &Folder, root: &Path) -> Command {
    let mut command = folder.command(&["serve", "--data"]);
    command.arg(root.join("data")).env("HORNBASE_LOG", "error");
    command
}
