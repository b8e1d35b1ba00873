//! Starts servers and commands, each in a scratch folder of its own.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus, Stdio},
    sync::Arc,
    time::{Duration, Instant},
};

use hornbase_client::{Client, Query};
use reqwest::{Method, RequestBuilder};
use serde_json::Value;
use tempfile::TempDir;

/// Far more than anything here takes. It only turns a hang into a failure.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// The one that Cargo built for these tests, unless `HORNBASE_BINARY` names another.
pub fn binary() -> PathBuf {
    std::env::var_os("HORNBASE_BINARY").unwrap_or(env!("CARGO_BIN_EXE_hornbase").into()).into()
}

pub fn example(name: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples").join(name).display().to_string()
}

#[derive(Clone)]
pub struct Folder(Arc<TempDir>);

/// How a command ended.
#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub errors: String,
}

impl Ran {
    /// What it printed, if it succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, 0, "{self:?}");
        self.out
    }

    #[track_caller]
    pub fn fails_with(self, text: &str) {
        assert!(self.status == 2 && self.errors.contains(text), "{self:?}");
    }
}

impl Folder {
    pub fn new() -> Folder {
        Folder(Arc::new(TempDir::new().unwrap()))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: &str) -> &Folder {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// The binary, with none of the settings of whoever runs the tests.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(binary());
        command.args(arguments).current_dir(self.0.path()).env_clear().env("HORNBASE_LISTEN", "127.0.0.1:0");
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        finish(&mut self.command(arguments), "")
    }

    pub fn serve(&self, arguments: &[&str]) -> Server {
        self.start(self.command(&["serve"]).args(arguments))
    }

    /// Runs a command that serves, and waits until it is ready.
    pub fn start(&self, command: &mut Command) -> Server {
        let mut child = command.env("HORNBASE_TIMEOUT", "2m").stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let banner = lines.take(3).map(Result::unwrap).collect::<Vec<_>>().join("\n");
        let url = banner.split_whitespace().find(|word| word.contains("://")).expect("a URL").to_owned();
        let http = reqwest::Client::builder().no_proxy().timeout(PATIENCE).build().unwrap();
        Server { client: Client::new(&url).unwrap(), folder: self.clone(), child, banner, url, http }
    }
}

pub fn finish(command: &mut Command, input: &str) -> Ran {
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // A command that fails early may not read its input.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    let output = child.wait_with_output().unwrap();
    let [out, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { status: output.status.code().expect("an exit, not a signal"), out, errors }
}

/// Dropping it sends SIGKILL.
pub struct Server {
    pub client: Client,
    pub folder: Folder,
    pub child: Child,
    pub banner: String,
    pub url: String,
    http: reqwest::Client,
}

impl Server {
    pub fn empty() -> Server {
        Folder::new().serve(&[])
    }

    pub async fn with(program: &'static str) -> Server {
        let server = Server::empty();
        server.client.load(program.as_bytes(), Default::default()).await.unwrap();
        server
    }

    /// A path that does not start with `/` is under the database `default`.
    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let prefix = if path.starts_with('/') { "" } else { "/v1/db/default/" };
        self.http.request(method, format!("{}{prefix}{path}", self.url))
    }

    pub async fn post(&self, path: &str, body: impl ToString) -> (u16, Value) {
        send(self.request(Method::POST, path).body(body.to_string())).await
    }

    /// Opens a connection and sends the head of a POST, and as much of its body as is given.
    pub fn begin(&self, path: &str, headers: &str, body: &str) -> TcpStream {
        let mut socket = TcpStream::connect(self.url.trim_start_matches("http://")).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        write!(socket, "POST /v1/db/default/{path} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n\r\n{body}")
            .unwrap();
        socket
    }

    /// Opens a connection and sends a query, whose reply is left unread.
    pub fn begin_query(&self, goal: &str, accept: &str) -> TcpStream {
        let body = serde_json::json!({"query": goal}).to_string();
        let headers = format!("Accept: {accept}\r\nConnection: close\r\nContent-Length: {}", body.len());
        self.begin("query", &headers, &body)
    }

    /// The value of a series, given with its labels. One that is not there yet is 0.
    pub async fn metric(&self, series: &str) -> f64 {
        let text = self.request(Method::GET, "/metrics").send().await.unwrap().text().await.unwrap();
        let value = text.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
        value.map_or(0.0, |value| value.parse().unwrap())
    }

    pub fn cli(&self, arguments: &[&str]) -> Ran {
        self.cli_reading(arguments, "")
    }

    pub fn cli_reading(&self, arguments: &[&str], input: &str) -> Ran {
        finish(self.folder.command(arguments).env("HORNBASE_URL", &self.url), input)
    }

    /// The value of `X` in each answer, as text.
    pub async fn values(&self, query: impl Into<Query>) -> Vec<String> {
        self.client.query(query).await.unwrap().answers.iter().map(|answer| answer["X"].to_string()).collect()
    }

    pub async fn generation(&self) -> u64 {
        self.client.info().await.unwrap().generation
    }

    pub fn terminate(&mut self) -> ExitStatus {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -TERM {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
        self.child.wait().unwrap()
    }

    /// Sends SIGKILL, and starts another server on the same folder.
    pub fn crash_and_restart(self, arguments: &[&str]) -> Server {
        let folder = self.folder.clone();
        drop(self);
        folder.serve(arguments)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub async fn send(request: RequestBuilder) -> (u16, Value) {
    let response = request.send().await.unwrap();
    assert_eq!(response.headers()["content-type"], "application/json");
    (response.status().as_u16(), response.json().await.unwrap())
}

/// The status and the error's code, such as `404 not_found`, or the status alone.
pub fn verdict((status, reply): &(u16, Value)) -> String {
    reply["error"]["code"].as_str().map_or(status.to_string(), |code| format!("{status} {code}"))
}

/// A port where nothing listens, and which is held so that nothing can, with its address.
pub fn deaf_port() -> (tokio::net::TcpSocket, String) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = socket.local_addr().unwrap().to_string();
    (socket, address)
}

pub fn read_to_close(mut socket: TcpStream) -> String {
    let mut reply = String::new();
    socket.read_to_string(&mut reply).unwrap();
    reply
}

pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let start = Instant::now();
    while !holds().await {
        assert!(start.elapsed() < PATIENCE, "never happened: {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}
