//! Child processes that end with their owner, and what they use.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    path::Path,
    process::{Child, ChildStdout, Command, Stdio},
};

use anyhow::{Context, Result, ensure};

/// A running program. Dropping it sends SIGKILL.
pub struct Process {
    child: Child,
    output: BufReader<ChildStdout>,
}

impl Process {
    pub fn start(command: &mut Command) -> Result<Process> {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .with_context(|| cannot_run(command))?;
        let output = BufReader::new(child.stdout.take().context("no pipe from the child")?);
        Ok(Process { child, output })
    }

    pub fn write_line(&mut self, line: &str) -> Result<()> {
        Ok(writeln!(self.child.stdin.as_mut().context("no pipe to the child")?, "{line}")?)
    }

    pub fn read_line(&mut self) -> Result<String> {
        let mut line = String::new();
        ensure!(self.output.read_line(&mut line)? > 0, "the program ended early");
        Ok(line.trim_end().to_owned())
    }

    /// Bytes in memory now.
    pub fn resident(&self) -> Result<f64> {
        self.memory("VmRSS:")
    }

    /// The most bytes that were ever in memory.
    pub fn peak_resident(&self) -> Result<f64> {
        self.memory("VmHWM:")
    }

    fn memory(&self, field: &str) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let value = status.lines().find_map(|line| line.strip_prefix(field)).context("no memory figure")?;
        Ok(value.trim_end_matches("kB").trim().parse::<f64>()? * 1024.0)
    }

    /// Sends SIGTERM and waits for a clean exit.
    pub fn stop(mut self) -> Result<()> {
        output(Command::new("sh").args(["-c", &format!("kill -TERM {}", self.child.id())]))?;
        let status = self.child.wait()?;
        ensure!(status.success(), "the program ended with {status}");
        Ok(())
    }

    /// Sends SIGKILL and waits for the end.
    pub fn kill(&mut self) {
        // Both fail only if the child is gone already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Runs a program to its end and gives what it printed.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.stdin(Stdio::null()).output().with_context(|| cannot_run(command))?;
    let printed = String::from_utf8(output.stdout)?;
    ensure!(output.status.success(), "{command:?}: {printed}{}", String::from_utf8_lossy(&output.stderr));
    Ok(printed)
}

fn cannot_run(command: &Command) -> String {
    format!("cannot run {}; is it installed?", command.get_program().display())
}

/// The bytes in a file, or in all the files under a folder.
pub fn disk_size(path: &Path) -> Result<f64> {
    if path.is_dir() {
        fs::read_dir(path)?.map(|entry| disk_size(&entry?.path())).sum()
    } else {
        Ok(path.metadata()?.len() as f64)
    }
}
