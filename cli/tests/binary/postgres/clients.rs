//! Clients that send transactions and reads to any server, and record what comes back.

use std::{
    sync::{
        Mutex,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use fastrand::Rng;
use serde_json::{Value, json};

use super::history::{Call, Event, REGISTERS, Step, is_load};

pub const PROGRAM: &str = "
    :- dynamic register/2, done/5, row/2.
    register(0, 0). register(1, 0). register(2, 0). register(3, 0).
    step(Id, Key, Other, A, B) :-
        register(Other, B), retract(register(Key, A)), !,
        assertz(register(Key, Id)), assertz(done(Id, Key, Other, A, B)).
    state(Registers, Loads) :-
        findall(Value, (between(0, 3, Key), register(Key, Value)), Registers),
        aggregate_all(count, row(1999, _), Loads).
";
/// Enough for a segment, and so for a checkpoint.
pub const LOADED_ROWS: usize = 2000;

#[derive(Default)]
pub struct Clients {
    pub urls: Mutex<Vec<String>>,
    pub calls: Mutex<Vec<Call>>,
    /// How many commits each server has acknowledged.
    pub commits: [AtomicU64; 3],
    pub is_over: AtomicBool,
    last_id: AtomicU64,
}

impl Clients {
    pub async fn run(&self, seed: u64) {
        // Short, so that a paused server does not hold every client.
        let http = reqwest::Client::builder().no_proxy().timeout(Duration::from_secs(2)).build().unwrap();
        let (mut random, mut least) = (Rng::with_seed(seed), 0);
        while !self.is_over.load(SeqCst) {
            let (server, began) = (random.usize(..3), Instant::now());
            let url = format!("{}/v1/db/default", self.urls.lock().unwrap()[server]);
            let event = match random.u8(..4) {
                0 => read(&http, &url, least).await,
                1 => read(&http, &url, 0).await,
                _ => Some(write(&http, &url, self.last_id.fetch_add(1, SeqCst) + 1, &mut random).await),
            };
            let ended = Instant::now();
            match event {
                Some(Event::Committed { generation, .. }) => {
                    least = generation;
                    self.commits[server].fetch_add(1, SeqCst);
                }
                Some(Event::Read { .. }) => {}
                _ => tokio::time::sleep(Duration::from_millis(20)).await,
            }
            self.calls.lock().unwrap().extend(event.map(|event| Call { began, ended, event }));
        }
    }
}

/// The reply, or whether the request is known to have changed nothing.
async fn post(http: &reqwest::Client, url: String, body: String) -> Result<Value, bool> {
    let response = http.post(url).body(body).send().await.map_err(|error| error.is_connect())?;
    let reply: Value = response.json().await.map_err(|_| false)?;
    let Some(error) = reply.get("error") else { return Ok(reply) };
    assert_eq!(error["code"], "unavailable", "{error}");
    Err(error["in_doubt"] != true)
}

async fn read(http: &reqwest::Client, url: &str, least: u64) -> Option<Event> {
    let query = json!({"query": "state(Registers, Loads)", "min_generation": least.max(1)});
    let reply = post(http, format!("{url}/query"), query.to_string()).await.ok()?;
    Some(Event::Read {
        least,
        generation: reply["generation"].as_u64().unwrap(),
        registers: serde_json::from_value(reply["answers"][0]["Registers"].clone()).unwrap(),
        loads: reply["answers"][0]["Loads"].as_u64().unwrap() as usize,
    })
}

async fn write(http: &reqwest::Client, url: &str, id: u64, random: &mut Rng) -> Event {
    let keys @ [key, other] = [(); 2].map(|()| random.usize(..REGISTERS));
    let goal = format!("step({id}, {key}, {other}, A, B), write([A, B])");
    let reply = if is_load(id) {
        let rows: String = (0..LOADED_ROWS).map(|row| format!("row({row}, {id}).\n")).collect();
        post(http, format!("{url}/load"), format!("{rows}:- {goal}.")).await
    } else {
        post(http, format!("{url}/query"), json!({"query": goal, "min_generation": 1}).to_string()).await
    };
    match reply {
        Ok(reply) => {
            let read = serde_json::from_str(reply["output"].as_str().unwrap()).unwrap();
            Event::Committed {
                step: Step { id, keys, read },
                generation: reply["generation"].as_u64().unwrap(),
            }
        }
        Err(true) => Event::Refused { id },
        Err(false) => Event::Unknown { id },
    }
}
