//! nginx and PgBouncer, each in a temporary folder and in front of a port on loopback.

use std::{
    env, fs,
    net::TcpStream,
    os::unix::{
        fs::{MetadataExt, PermissionsExt},
        process::CommandExt,
    },
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

use crate::{Cluster, eventually, free_port};

/// Runs a program until its own input closes, which happens however this process ends, and then clears up.
const JANITOR: &str = r#""$@" >log 2>&1 & read -r _; kill "$!"; wait; rm -rf "$0""#;

/// A running program, which ends when this is dropped.
pub struct Daemon {
    pub port: u16,
    janitor: Child,
}

impl Daemon {
    /// A reverse proxy as Debian sets one up, with nothing said of buffering or of the version of HTTP. It
    /// serves the upstream's paths under `prefix`, which begins and ends with `/`.
    pub fn nginx(upstream: u16, prefix: &str) -> Daemon {
        let (folder, port) = (scratch_folder(), free_port());
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
        let temporary = temporary.map(|kind| format!("{kind}_temp_path {kind};")).join(" ");
        let settings = format!(
            "daemon off; pid pid; error_log stderr; events {{}}
            http {{
                sendfile on; tcp_nopush on; gzip on; access_log off; {temporary}
                server {{
                    listen 127.0.0.1:{port};
                    location {prefix} {{ proxy_pass http://127.0.0.1:{upstream}/; include /etc/nginx/proxy_params; }}
                }}
            }}"
        );
        fs::write(folder.join("nginx.conf"), settings).unwrap();
        let prefix = folder.display().to_string();
        Daemon::start(&folder, port, "nginx", &["-e", "stderr", "-p", &prefix, "-c", "nginx.conf"])
    }

    /// A pooler for the user and the database `postgres`. `settings` are lines of `pgbouncer.ini`.
    pub fn pgbouncer(cluster: &Cluster, settings: &[&str]) -> Daemon {
        let (folder, port) = (scratch_folder(), free_port());
        let settings = format!(
            "[databases]\npostgres = host=127.0.0.1 port={} user=postgres\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n{}\n",
            cluster.port,
            settings.join("\n")
        );
        fs::write(folder.join("pgbouncer.ini"), settings).unwrap();
        // It refuses to run as root.
        let is_root = fs::metadata(&folder).unwrap().uid() == 0;
        let user = if is_root { &["-u", "postgres"][..] } else { &[] };
        Daemon::start(&folder, port, "pgbouncer", &[user, &["pgbouncer.ini"]].concat())
    }

    fn start(folder: &Path, port: u16, name: &str, arguments: &[&str]) -> Daemon {
        let mut janitor = Command::new("sh");
        janitor.args(["-c", JANITOR]).arg(folder).arg(program(name)).args(arguments);
        janitor.current_dir(folder).process_group(0);
        janitor.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        let daemon = Daemon { port, janitor: janitor.spawn().unwrap() };
        eventually(&format!("{name} listens"), || {
            let log = fs::read_to_string(folder.join("log")).unwrap_or_default();
            assert!(!log.contains("[emerg]") && !log.contains("FATAL"), "{name}: {log}");
            TcpStream::connect(("127.0.0.1", port)).is_ok()
        });
        daemon
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        // Waiting closes its input.
        let _ = self.janitor.wait();
    }
}

/// Under root, both programs go on as another user, who must be able to get in.
fn scratch_folder() -> PathBuf {
    let folder = tempfile::Builder::new().prefix("hornbase-daemon-").tempdir().unwrap().keep();
    fs::set_permissions(&folder, fs::Permissions::from_mode(0o755)).unwrap();
    folder
}

/// Debian keeps them in a folder that is not on an ordinary user's path.
fn program(name: &str) -> PathBuf {
    let path = env::var_os("PATH").unwrap_or_default();
    let mut places = env::split_paths(&path).chain(["/usr/sbin".into()]).map(|folder| folder.join(name));
    places.find(|place| place.exists()).unwrap_or_else(|| panic!("{name} is not installed"))
}
