//! A PostgreSQL cluster in a temporary folder. PostgreSQL refuses to run as root, so root runs it as `postgres`.

use std::{
    env, fs,
    io::Write,
    os::unix::{
        fs::{MetadataExt, PermissionsExt, chown},
        process::CommandExt,
    },
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::{
        LazyLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use crate::{eventually, free_port};

/// Waits until its input closes, which happens however this process ends, and then clears up.
const JANITOR: &str = r#"read -r _; "$0" -D "$1/data" -m immediate stop; rm -rf "$1""#;

pub struct Cluster {
    pub port: u16,
    folder: PathBuf,
    /// The user and the group to run as, if not our own.
    owner: Option<(u32, u32)>,
    janitor: Option<Child>,
}

/// The URL of an empty store, in a cluster that the whole process shares. Each has a schema of its own.
pub fn fresh_url() -> String {
    static SHARED: LazyLock<Cluster> =
        LazyLock::new(|| Cluster::start(&["fsync = off", "max_connections = 400"]));
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let schema = format!("store{}", COUNT.fetch_add(1, Relaxed));
    SHARED.sql(&format!("CREATE SCHEMA {schema}"));
    format!("{}?options=-csearch_path%3D{schema}", SHARED.url())
}

pub fn is_installed() -> bool {
    programs().is_some()
}

/// Whether `psql` gets in, with no variables and none of its user's files.
pub fn libpq_connects(url: &str) -> bool {
    let mut psql = Command::new(program("psql"));
    psql.env_clear().env("HOME", "/nonexistent").args(["-Xw", "-c", "SELECT 1", "-d", url]);
    psql.stdin(Stdio::null()).output().unwrap().status.success()
}

/// The folder of PostgreSQL's programs: on the path, or the newest of Debian's.
fn programs() -> Option<PathBuf> {
    let mut debian = Vec::from_iter(fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten());
    debian.sort_by_key(|version| std::cmp::Reverse(version.file_name()));
    let path = env::var_os("PATH").unwrap_or_default();
    let mut folders = env::split_paths(&path).chain(debian.iter().map(|version| version.path().join("bin")));
    folders.find(|folder| ["initdb", "psql"].iter().all(|program| folder.join(program).exists()))
}

fn program(name: &str) -> PathBuf {
    programs().expect("PostgreSQL is not installed").join(name)
}

fn output(command: &mut Command) -> String {
    let output = command.stdin(Stdio::null()).output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().into()
}

impl Cluster {
    /// `settings` are lines of `postgresql.conf`.
    pub fn start(settings: &[&str]) -> Cluster {
        let cluster = Cluster::new();
        let options =
            ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync", "-D", "data"];
        output(cluster.command(program("initdb")).args(options));
        cluster.configure(&["listen_addresses = '127.0.0.1'", "unix_socket_directories = ''"]);
        cluster.configure(settings);
        cluster.listen();
        cluster
    }

    /// A standby that every commit of this cluster then waits for.
    pub fn add_synchronous_standby(&self) -> Cluster {
        let standby = Cluster::new();
        let options = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync", "-D", "data", "-d"];
        output(standby.command(program("pg_basebackup")).args(options).arg(self.url()));
        standby.listen();
        self.sql("ALTER SYSTEM SET synchronous_standby_names = '*'");
        self.sql("SELECT pg_reload_conf()");
        eventually("the standby is synchronous", || {
            self.sql("SELECT sync_state FROM pg_stat_replication") == "sync"
        });
        standby
    }

    fn new() -> Cluster {
        let folder = tempfile::Builder::new().prefix("hornbase-postgres-").tempdir().unwrap().keep();
        let id = |which| output(Command::new("id").args([which, "postgres"])).parse().unwrap();
        let owner = (fs::metadata(&folder).unwrap().uid() == 0).then(|| (id("-u"), id("-g")));
        let mut cluster = Cluster { port: free_port(), folder, owner, janitor: None };
        cluster.give(&cluster.folder);
        let mut janitor = cluster.command("sh");
        janitor.args(["-c", JANITOR]).arg(program("pg_ctl")).arg(&cluster.folder).process_group(0);
        cluster.janitor =
            Some(janitor.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        cluster
    }

    fn give(&self, path: &Path) {
        self.owner.into_iter().for_each(|(user, group)| chown(path, Some(user), Some(group)).unwrap());
    }

    fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(&self.folder);
        self.owner.into_iter().for_each(|(user, group)| _ = command.uid(user).gid(group));
        command
    }

    fn listen(&self) {
        self.configure(&[&format!("port = {}", self.port)]);
        self.resume();
    }

    /// Takes effect at the next start.
    pub fn configure(&self, settings: &[&str]) {
        let file = fs::OpenOptions::new().append(true).open(self.folder.join("data/postgresql.conf"));
        writeln!(file.unwrap(), "{}", settings.join("\n")).unwrap();
    }

    /// Writes a file in the data folder that only PostgreSQL can read.
    pub fn write(&self, name: &str, content: &str) {
        let path = self.folder.join("data").join(name);
        fs::write(&path, content).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
        self.give(&path);
    }

    fn control(&self, arguments: &[&str]) {
        let mut command = self.command(program("pg_ctl"));
        let done = command.args(["-D", "data", "-l", "log", "--wait"]).args(arguments).output().unwrap();
        let log = || fs::read_to_string(self.folder.join("log")).unwrap_or_default();
        assert!(done.status.success(), "{command:?}: {}\n{}", String::from_utf8_lossy(&done.stderr), log());
    }

    /// Ends every process at once, with no checkpoint.
    pub fn crash(&self) {
        self.control(&["-m", "immediate", "stop"]);
    }

    pub fn resume(&self) {
        self.control(&["start"]);
    }

    pub fn restart(&self) {
        self.control(&["-m", "fast", "restart"]);
    }

    pub fn promote(&self) {
        self.control(&["promote"]);
    }

    pub fn url(&self) -> String {
        format!("postgres://postgres@127.0.0.1:{}/postgres", self.port)
    }

    /// What `psql` prints, without headings.
    pub fn sql(&self, statements: &str) -> String {
        output(self.psql().args(["-c", statements]))
    }

    /// The tables of a store, as SQL that replaces them.
    pub fn dump(&self) -> String {
        output(Command::new(program("pg_dump")).args(["--clean", "-t", "hornbase_*", "-d", &self.url()]))
    }

    pub fn restore(&self, dump: &str) {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        writeln!(file, "{dump}").unwrap();
        output(self.psql().args(["--single-transaction", "-f"]).arg(file.path()));
    }

    fn psql(&self) -> Command {
        let mut command = Command::new(program("psql"));
        command.args(["-XAtq", "-v", "ON_ERROR_STOP=1", "-d", &self.url()]);
        command
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // Waiting closes its input.
        let _ = self.janitor.take().map(|mut janitor| janitor.wait());
    }
}
