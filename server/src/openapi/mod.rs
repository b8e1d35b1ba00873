//! The OpenAPI document. Each handler describes what is its own, and [`complete`] adds what all share.
//!
//! A handler lists a refusal as a status and a description alone. It leaves out those that any route
//! can give, and the `db` of its path.

pub mod shapes;
pub mod terms;

use axum::http::{Method, StatusCode};
use utoipa::{
    OpenApi as _, PartialSchema,
    openapi::{
        Content, Header, ObjectBuilder, OpenApi, Ref, RefOr, Required, Response, Type,
        path::{Operation, ParameterBuilder, ParameterIn},
        security::{Http, HttpAuthScheme, SecurityScheme},
    },
};

use crate::reply;

#[derive(utoipa::OpenApi)]
#[openapi(
    info(
        title = "Hornbase",
        description = "A persistent deductive database: Prolog facts and rules on disk, queried over HTTP. \
                       A server that was started without --tokens needs no token."
    ),
    // Relative to this document, so that the paths hold behind a proxy that adds a prefix.
    servers((url = ".")),
    components(schemas(shapes::Refusal, terms::Term, terms::InputTerm, terms::Item, terms::TermForm)),
    security(("token" = []), ())
)]
struct Base;

/// What any route can answer.
const REFUSALS: [(StatusCode, &str); 6] = [
    (StatusCode::BAD_REQUEST, "`bad_request`, `syntax_error` or `bad_data`"),
    (StatusCode::UNAUTHORIZED, "`unauthorized`: the token is missing or unknown"),
    (StatusCode::FORBIDDEN, "`forbidden`: the token may not do this, or another site's page sent it"),
    (StatusCode::UNSUPPORTED_MEDIA_TYPE, "`bad_request`: the content encoding is not gzip"),
    (StatusCode::INTERNAL_SERVER_ERROR, "`corrupt` or `internal`"),
    (StatusCode::SERVICE_UNAVAILABLE, "`overloaded` or `unavailable`: try again later"),
];

/// The operations whose replies can have an end mark.
const MARKED: [&str; 3] = ["backup", "export", "watch"];

/// The document before any route is in it.
pub fn base() -> OpenApi {
    let mut document = Base::openapi();
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("token", bearer);
    document
}

/// The finished document, and the operations in it.
pub struct Api {
    json: String,
    /// The method, the path with its `{parameters}`, and the id of each.
    operations: Vec<(Method, String, String)>,
}

impl Api {
    pub fn new(mut document: OpenApi) -> Api {
        let mut operations = Vec::new();
        for (path, item) in &mut document.paths.paths {
            let methods = [Method::GET, Method::PUT, Method::POST, Method::DELETE];
            for (method, slot) in
                methods.into_iter().zip([&mut item.get, &mut item.put, &mut item.post, &mut item.delete])
            {
                if let Some(operation) = slot {
                    complete(path, operation);
                    operations.push((
                        method,
                        path.clone(),
                        operation.operation_id.clone().unwrap_or_default(),
                    ));
                }
            }
        }
        Api { json: reply::to_json(&document) + "\n", operations }
    }

    pub fn json(&self) -> &str {
        &self.json
    }

    /// The id of the operation that a request is for, and the database in its path.
    pub fn operation<'a>(&self, method: &Method, path: &'a str) -> Option<(&str, Option<&'a str>)> {
        let method = if method == Method::HEAD { &Method::GET } else { method };
        let mut candidates = self.operations.iter().filter(|(own, ..)| own == method);
        candidates.find_map(|(_, pattern, id)| Some((id.as_str(), first_parameter(pattern, path)?)))
    }
}

/// None if the path is not of the pattern. It goes from the end, where paths differ soonest.
fn first_parameter<'a>(pattern: &str, path: &'a str) -> Option<Option<&'a str>> {
    let (mut pattern, mut rest, mut first) = (pattern.as_bytes(), path.as_bytes(), None);
    while let Some((&wanted, before)) = pattern.split_last() {
        if wanted == b'}' {
            let start = rest.iter().rposition(|&byte| byte == b'/')? + 1;
            first = path.get(start..rest.len());
            (pattern, rest) = (&before[..before.iter().rposition(|&byte| byte == b'{')?], &rest[..start]);
        } else {
            (pattern, rest) = (before, rest.strip_suffix(&[wanted])?);
        }
    }
    rest.is_empty().then_some(first)
}

fn complete(path: &str, operation: &mut Operation) {
    // The tag would be the handler's module.
    operation.tags = None;
    if path.contains("{db}") {
        add_database(operation);
    }
    if operation.operation_id.as_deref().is_some_and(|id| MARKED.contains(&id)) {
        add_end_mark(operation);
    }
    REFUSALS.iter().for_each(|(status, description)| add_refusal(operation, *status, description));
    for (status, response) in &mut operation.responses.responses {
        if let RefOr::T(response) = response {
            complete_response(status, response);
        }
    }
}

fn add_database(operation: &mut Operation) {
    let name = ObjectBuilder::new().schema_type(Type::String).pattern(Some("^[a-z0-9_-]{1,64}$"));
    let parameter = ParameterBuilder::new()
        .name("db")
        .parameter_in(ParameterIn::Path)
        .required(Required::True)
        .description(Some("The database's name"))
        .schema(Some(name))
        .example(Some("default".into()));
    operation.parameters.get_or_insert_default().insert(0, parameter.build().into());
    add_refusal(operation, StatusCode::NOT_FOUND, "`not_found`");
}

fn add_end_mark(operation: &mut Operation) {
    let parameter = ParameterBuilder::new()
        .name("Prefer")
        .parameter_in(ParameterIn::Header)
        .required(Required::False)
        .description(Some("With `end-mark`, a whole body is followed by the text of `Hornbase-End-Mark`"))
        .schema(Some(String::schema()));
    operation.parameters.get_or_insert_default().push(parameter.build().into());
    if let Some(RefOr::T(response)) = operation.responses.responses.get_mut("200") {
        let mut header = Header::new(String::schema());
        header.description =
            Some("If it was asked for: what follows the body, unless that breaks off".into());
        response.headers.insert("Hornbase-End-Mark".into(), header.into());
    }
}

fn add_refusal(operation: &mut Operation, status: StatusCode, description: &str) {
    let responses = &mut operation.responses.responses;
    responses.entry(status.as_str().into()).or_insert_with(|| Response::new(description).into());
}

fn complete_response(status: &str, response: &mut Response) {
    let mut add_header = |name: &str, schema, description: &str| {
        let mut header = Header::new(schema);
        header.description = Some(description.into());
        response.headers.insert(name.into(), header.into());
    };
    add_header("X-Request-Id", String::schema(), "Names the request in the server's log");
    match status {
        "401" => add_header("WWW-Authenticate", String::schema(), "`Bearer`"),
        "503" => add_header("Retry-After", u32::schema(), "Seconds"),
        _ => {}
    }
    if !status.starts_with('2') {
        let refusal = Content::new(Some(Ref::from_schema_name("Refusal")));
        response.content.insert(reply::JSON.into(), refusal.into());
    }
}
