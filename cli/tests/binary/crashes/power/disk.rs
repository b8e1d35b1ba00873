//! A model of a disk that keeps only what it must, and may keep any of the rest.
//!
//! A file's sync makes durable the writes to it that had ended when the sync began. A name is made durable only by
//! a sync of its folder. Each unsynced page or sector, and each unsynced change of a name, survives or not by itself.

use std::{
    collections::{BTreeMap, HashMap},
    fs,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use super::trace::Event;

/// A file or a folder. Inodes will not do, as they are used again.
type Node = usize;
type Names = BTreeMap<(Node, String), Node>;

/// The folders, and the files with their bytes, by their paths under the root.
#[derive(Default, PartialEq)]
pub struct Image(pub BTreeMap<PathBuf, Option<Vec<u8>>>);

#[derive(Default)]
pub struct Disk<'a> {
    nodes: HashMap<u64, Node>,
    /// None for a folder. The root comes first.
    files: Vec<Option<File<'a>>>,
    first_names: Names,
    /// What the server sees.
    names: Names,
    renamings: Vec<Renaming>,
    /// How many events there have been, and had been when each sync began.
    clock: usize,
    sync_began: HashMap<u64, usize>,
}

#[derive(Default)]
struct File<'a> {
    durable: Vec<u8>,
    /// Writes and changes of length, each with its time.
    unsynced: Vec<(usize, &'a Event)>,
}

/// One atomic change of names. None removes a name.
struct Renaming {
    time: usize,
    edits: Vec<((Node, String), Option<Node>)>,
    is_durable: bool,
}

impl<'a> Disk<'a> {
    /// A disk on which all that the folder now has is durable.
    pub fn of(root: &Path) -> Disk<'a> {
        let mut disk = Disk::default();
        disk.take_in(root);
        disk.first_names = disk.names.clone();
        disk
    }

    fn take_in(&mut self, path: &Path) -> Node {
        let file = path.is_file().then(|| File { durable: fs::read(path).unwrap(), ..File::default() });
        let node = self.add_node(path.metadata().unwrap().ino(), file);
        for entry in fs::read_dir(path).into_iter().flatten().map(Result::unwrap) {
            let child = self.take_in(&entry.path());
            self.names.insert((node, entry.file_name().into_string().unwrap()), child);
        }
        node
    }

    fn add_node(&mut self, inode: u64, file: Option<File<'a>>) -> Node {
        self.nodes.insert(inode, self.files.len());
        self.files.push(file);
        self.files.len() - 1
    }

    pub fn play(&mut self, event: &'a Event) {
        self.clock += 1;
        match event {
            Event::Create { parent, name, inode } => {
                let node = self.add_node(*inode, (!name.ends_with('/')).then(File::default));
                self.rename(vec![((self.nodes[parent], name.trim_end_matches('/').into()), Some(node))]);
            }
            Event::Write { inode, .. } | Event::Resize { inode, .. } => {
                self.files[self.nodes[inode]].as_mut().unwrap().unsynced.push((self.clock, event));
            }
            Event::Remove { parent, name } => self.rename(vec![((self.nodes[parent], name.clone()), None)]),
            Event::Rename { from, to } => {
                let [from, to] = [from, to].map(|(parent, name)| (self.nodes[parent], name.clone()));
                let node = self.names[&from];
                self.rename(vec![(from, None), (to, Some(node))]);
            }
            Event::SyncBegins { number } => _ = self.sync_began.insert(*number, self.clock),
            Event::SyncEnds { inode, number } => self.sync(self.nodes[inode], self.sync_began[number]),
            Event::Told { .. } => {}
        }
    }

    fn rename(&mut self, edits: Vec<((Node, String), Option<Node>)>) {
        let renaming = Renaming { time: self.clock, edits, is_durable: false };
        renaming.apply(&mut self.names);
        self.renamings.push(renaming);
    }

    fn sync(&mut self, node: Node, began: usize) {
        if let Some(file) = &mut self.files[node] {
            let covered = file.unsynced.partition_point(|(time, _)| *time < began);
            for (_, event) in file.unsynced.drain(..covered) {
                apply(event, &mut file.durable, usize::MAX, &mut || true);
            }
        }
        for renaming in self.renamings.iter_mut().filter(|renaming| renaming.time < began) {
            renaming.is_durable |= renaming.edits.iter().any(|((parent, _), _)| *parent == node);
        }
    }

    /// What a start would find after a power cut now. `keeps` is asked of each unsynced change, or of each
    /// `grain` bytes of a write.
    pub fn cut(&self, grain: usize, keeps: &mut dyn FnMut() -> bool) -> Image {
        let mut names = self.first_names.clone();
        for renaming in self.renamings.iter().filter(|renaming| renaming.is_durable || keeps()) {
            renaming.apply(&mut names);
        }
        let (mut image, mut folders) = (Image::default(), vec![(0, PathBuf::new())]);
        while let Some((folder, path)) = folders.pop() {
            for ((_, name), &node) in names.range((folder, String::new())..(folder + 1, String::new())) {
                let bytes = self.files[node].as_ref().map(|file| {
                    let mut bytes = file.durable.clone();
                    file.unsynced.iter().for_each(|(_, event)| apply(event, &mut bytes, grain, keeps));
                    bytes
                });
                if bytes.is_none() {
                    folders.push((node, path.join(name)));
                }
                image.0.insert(path.join(name), bytes);
            }
        }
        image
    }
}

impl Renaming {
    fn apply(&self, names: &mut Names) {
        for (name, node) in &self.edits {
            match node {
                Some(node) => names.insert(name.clone(), *node),
                None => names.remove(name),
            };
        }
    }
}

fn apply(event: &Event, file: &mut Vec<u8>, grain: usize, keeps: &mut dyn FnMut() -> bool) {
    match event {
        Event::Resize { length, .. } if keeps() => file.resize(*length, 0),
        Event::Write { offset, bytes, .. } => {
            let mut done = 0;
            while done < bytes.len() {
                let start = offset + done;
                let piece = &bytes[done..][..(grain - start % grain).min(bytes.len() - done)];
                if keeps() {
                    file.resize(file.len().max(start + piece.len()), 0);
                    file[start..][..piece.len()].copy_from_slice(piece);
                }
                done += piece.len();
            }
        }
        _ => {}
    }
}

impl Image {
    pub fn of(root: &Path) -> Image {
        Disk::of(root).cut(1, &mut || true)
    }

    /// Replaces all that the folder has.
    pub fn write_to(&self, root: &Path) {
        let _ = fs::remove_dir_all(root);
        fs::create_dir(root).unwrap();
        for (path, bytes) in &self.0 {
            match bytes {
                Some(bytes) => fs::write(root.join(path), bytes).unwrap(),
                None => fs::create_dir(root.join(path)).unwrap(),
            }
        }
    }
}
