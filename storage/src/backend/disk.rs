//! Steps on files and folders that the standard library lacks.

use std::{fs, io, path::Path};

/// Makes a file's bytes, or a folder's list of names, durable.
pub fn sync_path(path: &Path) -> io::Result<()> {
    if cfg!(windows) {
        // It syncs only a file that is open for writing, and has no way to sync a folder.
        return if path.is_dir() { Ok(()) } else { fs::File::options().write(true).open(path)?.sync_all() };
    }
    fs::File::open(path)?.sync_all()
}

/// Reads and writes that give their own offset, so that threads can share a file. Each does all of its bytes.
pub trait Positioned {
    fn read_at_offset(&self, into: &mut [u8], offset: u64) -> io::Result<()>;

    fn write_at_offset(&self, bytes: &[u8], offset: u64) -> io::Result<()>;
}

#[cfg(unix)]
impl Positioned for fs::File {
    fn read_at_offset(&self, into: &mut [u8], offset: u64) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(self, into, offset)
    }

    fn write_at_offset(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        std::os::unix::fs::FileExt::write_all_at(self, bytes, offset)
    }
}

#[cfg(windows)]
impl Positioned for fs::File {
    fn read_at_offset(&self, into: &mut [u8], offset: u64) -> io::Result<()> {
        let mut done = 0;
        while done < into.len() {
            match std::os::windows::fs::FileExt::seek_read(self, &mut into[done..], offset + done as u64)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => done += count,
            }
        }
        Ok(())
    }

    fn write_at_offset(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let mut done = 0;
        while done < bytes.len() {
            match std::os::windows::fs::FileExt::seek_write(self, &bytes[done..], offset + done as u64)? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                count => done += count,
            }
        }
        Ok(())
    }
}

pub fn sync_tree(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        fs::read_dir(path)?.try_for_each(|entry| sync_tree(&entry?.path()))?;
    }
    sync_path(path)
}

pub fn copy_tree(from: &Path, to: &Path) -> io::Result<()> {
    if !from.is_dir() {
        // Not `fs::copy`, which would keep a file read-only.
        return io::copy(&mut fs::File::open(from)?, &mut fs::File::create(to)?).map(drop);
    }
    fs::create_dir_all(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        let name = entry?.file_name();
        copy_tree(&from.join(&name), &to.join(&name))
    })
}

/// Removes a file or a folder, if there is one.
pub fn remove_tree(path: &Path) -> io::Result<()> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}
