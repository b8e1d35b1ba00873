//! Holds replies against /openapi.json. The document lets replies gain members; this test does not, so it
//! notices one that the document lacks.

use reqwest::Method;
use serde_json::{Map, Value, json};

use crate::harness::{Server, send};

const PROGRAM: &str = "
    :- askable(has/1).
    :- descriptors(doc/2, [2]).
    :- table win/1, all/1.
    all(X) :- n(X), bad.
    doc(d, {a}).
    win(X) :- member(X-Y, [a-b, b-a]), tnot(win(Y)).
    ill :- has(fever).
    n(1).
    good(X) :- n(X), \\+ n(2).
    bad :- !, \\+ n(1).
    bad.
    :- write(hello), fail.
";

struct Document(Value);

impl Document {
    fn resolve<'a>(&'a self, schema: &'a Value) -> &'a Value {
        schema["$ref"].as_str().map_or(schema, |path| self.0.pointer(&path[1..]).expect(path))
    }

    fn fits(&self, schema: &Value, value: &Value) -> bool {
        let schema = self.resolve(schema);
        if let Some(choices) = schema["oneOf"].as_array() {
            return choices.iter().filter(|choice| self.fits(choice, value)).count() == 1;
        }
        let is = |kind: &str| {
            schema["type"] == kind || schema["type"].as_array().is_some_and(|all| all.contains(&kind.into()))
        };
        match value {
            Value::Null => is("null"),
            Value::Bool(_) => is("boolean"),
            Value::Number(number) => is("number") || is("integer") && !number.is_f64(),
            Value::String(_) => {
                is("string") && schema["enum"].as_array().is_none_or(|all| all.contains(value))
            }
            Value::Array(items) => is("array") && items.iter().all(|item| self.fits(&schema["items"], item)),
            Value::Object(members) => {
                (is("object") || schema["allOf"].is_array()) && self.has_members(schema, members)
            }
        }
    }

    fn has_members(&self, schema: &Value, members: &Map<String, Value>) -> bool {
        let inner = schema["allOf"].as_array().into_iter().flatten().map(|part| self.resolve(part));
        let parts = Vec::from_iter(inner.chain([schema]));
        let mut required = parts.iter().filter_map(|part| part["required"].as_array()).flatten();
        let of = |name| parts.iter().find_map(|part| part["properties"].get(name));
        required.all(|name| members.contains_key(name.as_str().unwrap()))
            && members
                .iter()
                .all(|(name, value)| self.fits(of(name).unwrap_or(&schema["additionalProperties"]), value))
    }
}

fn requests() -> Vec<(Method, &'static str, String)> {
    let goals = [
        "X = [a, 1, 1.5, \"s\", f(_), [a|b]], Y is 2 ** 80, Z is 1 rdiv 3, W is inf",
        "win(X)",
        "ill",
        "good(X)",
        "bad",
        "write(hello), halt",
        "write(hello), throw(up)",
        "n(",
    ];
    let mut requests = vec![
        (Method::POST, "/v1/db/{db}/load?source=program", PROGRAM.to_owned()),
        (Method::POST, "/v1/db/{db}/load?source=program", PROGRAM.to_owned()),
        (Method::POST, "/v1/db/{db}/load?format=csv&predicate=town", "name,size\nely,20\n".to_owned()),
        (Method::POST, "/v1/db/{db}/load", "a(.\nb(.\n".to_owned()),
        (Method::POST, "/v1/db/{db}/update", json!({"assert": ["m(1)"]}).to_string()),
        (Method::POST, "/v1/db/{db}/update", json!({"if_generation": 0}).to_string()),
        (Method::POST, "/v1/db/{db}/query", json!({"query": "all(X)", "plan": true}).to_string()),
        (
            Method::POST,
            "/v1/db/{db}/query",
            json!({"query": "repeat", "limit": 1, "cursor": true}).to_string(),
        ),
    ];
    for path in
        ["/v1/db/{db}/query", "/v1/db/{db}/why", "/v1/db/{db}/why?flat=true", "/v1/db/{db}/why?max_depth=0"]
    {
        requests.extend(
            goals.map(|goal| (Method::POST, path, json!({"query": goal, "stats": true}).to_string())),
        );
    }
    let bare = [
        (Method::POST, "/v1/db/{db}/cursors/{id}"),
        (Method::DELETE, "/v1/db/{db}/cursors/{id}"),
        (Method::DELETE, "/v1/db/{db}/cursors/{id}"),
        (Method::GET, "/health"),
        (Method::GET, "/v1/db"),
        (Method::GET, "/v1/db/{db}?min_generation=1"),
        (Method::PUT, "/v1/db/{db}"),
        (Method::DELETE, "/v1/db/{db}"),
        (Method::POST, "/v1/db/{db}/restore"),
    ];
    requests.extend(bare.map(|(method, path)| (method, path, String::new())));
    requests
}

#[tokio::test]
async fn each_reply_has_just_the_members_that_the_document_gives_it() {
    let server = Server::empty();
    let document = Document(send(server.request(Method::GET, "/openapi.json")).await.1);
    let backup = server.request(Method::GET, "backup").send().await.unwrap().bytes().await.unwrap();
    let mut cursor = String::new();
    for (method, path, text) in requests() {
        let url = path.replace("{db}", "default").replace("{id}", &cursor);
        let body = if path.ends_with("restore") { backup.clone() } else { text.clone().into() };
        let (status, reply) = send(server.request(method.clone(), &url).body(body)).await;
        cursor = reply["cursor"].as_str().map_or(cursor, str::to_owned);
        let operation = &document.0["paths"][path.split('?').next().unwrap()][method.as_str().to_lowercase()];
        let schema = &operation["responses"][status.to_string()]["content"]["application/json"]["schema"];
        assert!(document.fits(schema, &reply), "{method} {url} {text}: {status} {reply}");
    }
}
