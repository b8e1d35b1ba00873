//! A TCP proxy in front of a cluster, which loses or holds up what a test tells it to.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{
        Arc, Condvar, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
};

/// What happens to the next request that holds some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mishap {
    /// The connection breaks before it arrives.
    LostRequest,
    /// It is carried out, and the connection breaks in place of the reply.
    LostReply,
    /// The client's side breaks, and it arrives only after [`Proxy::release`].
    LateRequest,
}

pub struct Proxy {
    pub port: u16,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// With the bytes that spring it, and whether the proxy freezes then.
    trap: Option<(Mishap, Vec<u8>, bool)>,
    is_frozen: bool,
    is_holding: bool,
    /// How many late requests PostgreSQL has answered.
    late_replies: usize,
    is_closed: bool,
}

impl Proxy {
    pub fn start(target: u16) -> Proxy {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Proxy { port: listener.local_addr().unwrap().port(), shared: Arc::default() };
        let shared = proxy.shared.clone();
        thread::spawn(move || {
            for client in
                listener.incoming().flatten().take_while(|_| !shared.state.lock().unwrap().is_closed)
            {
                if let Ok(server) = TcpStream::connect(("127.0.0.1", target)) {
                    shared.relay(client, server);
                }
            }
        });
        proxy
    }

    pub fn url(&self) -> String {
        format!("postgres://postgres@127.0.0.1:{}/postgres?sslmode=disable", self.port)
    }

    /// With `then_freezes`, nothing else gets through from the moment that it strikes.
    pub fn arrange(&self, mishap: Mishap, marker: &[u8], then_freezes: bool) {
        self.shared.edit(|state| state.trap = Some((mishap, marker.into(), then_freezes)));
    }

    pub fn has_struck(&self) -> bool {
        self.shared.state.lock().unwrap().trap.is_none()
    }

    /// While it is frozen, connections stay open and nothing moves.
    pub fn freeze(&self, is_frozen: bool) {
        self.shared.edit(|state| state.is_frozen = is_frozen);
    }

    /// Delivers the late request, and waits until PostgreSQL has answered it.
    pub fn release(&self) {
        let before = self.shared.state.lock().unwrap().late_replies;
        self.shared.edit(|state| state.is_holding = false);
        self.shared.wait_while(|state| state.late_replies == before);
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.shared.edit(|state| *state = State { is_closed: true, ..State::default() });
        let _ = TcpStream::connect(("127.0.0.1", self.port));
    }
}

/// The end of PostgreSQL's reply to a statement that has committed.
const READY: &[u8] = b"Z\0\0\0\x05I";

impl Shared {
    fn edit(&self, edit: impl FnOnce(&mut State)) {
        edit(&mut self.state.lock().unwrap());
        self.changed.notify_all();
    }

    fn wait_while(&self, condition: impl FnMut(&mut State) -> bool) {
        drop(self.changed.wait_while(self.state.lock().unwrap(), condition).unwrap());
    }

    fn relay(self: &Arc<Shared>, client: TcpStream, server: TcpStream) {
        [&client, &server].iter().for_each(|stream| stream.set_nodelay(true).unwrap());
        let (ends, is_doomed) = (Arc::new([client, server]), Arc::<AtomicBool>::default());
        for pump in [Shared::requests, Shared::replies] {
            let (shared, ends, is_doomed) = (self.clone(), ends.clone(), is_doomed.clone());
            thread::spawn(move || pump(&shared, &ends, &is_doomed));
        }
    }

    fn requests(&self, [client, server]: &[TcpStream; 2], is_doomed: &AtomicBool) {
        while let Some(bytes) = receive(client) {
            self.wait_while(|state| state.is_frozen);
            let mishap = self.spring(&bytes);
            is_doomed.store(mishap.is_some(), SeqCst);
            if mishap == Some(Mishap::LostRequest) {
                break;
            } else if mishap == Some(Mishap::LateRequest) {
                let _ = client.shutdown(Shutdown::Both);
                self.wait_while(|state| state.is_holding);
            }
            if { server }.write_all(&bytes).is_err() || mishap.is_some() {
                return;
            }
        }
        [client, server].iter().for_each(|stream| _ = stream.shutdown(Shutdown::Both));
    }

    fn spring(&self, bytes: &[u8]) -> Option<Mishap> {
        let mut state = self.state.lock().unwrap();
        let is_marked = |marker: &[u8]| bytes.windows(marker.len()).any(|window| window == marker);
        let (mishap, _, freezes) = state.trap.take_if(|(_, marker, _)| is_marked(marker))?;
        (state.is_frozen, state.is_holding) = (freezes, mishap == Mishap::LateRequest);
        Some(mishap)
    }

    fn replies(&self, [client, server]: &[TcpStream; 2], is_doomed: &AtomicBool) {
        while let Some(bytes) = receive(server) {
            if !is_doomed.load(SeqCst) {
                self.wait_while(|state| state.is_frozen);
                let _ = { client }.write_all(&bytes);
            } else if bytes.ends_with(READY) {
                self.edit(|state| state.late_replies += 1);
                break;
            }
        }
        [client, server].iter().for_each(|stream| _ = stream.shutdown(Shutdown::Both));
    }
}

fn receive(mut stream: &TcpStream) -> Option<Vec<u8>> {
    let mut bytes = vec![0; 64 << 10];
    let length = stream.read(&mut bytes).ok().filter(|&length| length > 0)?;
    bytes.truncate(length);
    Some(bytes)
}
