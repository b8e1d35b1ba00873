//! The schemas of terms in JSON, which `hornbase_terms::json` reads and writes without serde.

#![expect(dead_code, reason = "these types only describe JSON")]

use serde::Serialize;
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{
        ArrayBuilder, ObjectBuilder, OneOfBuilder, Ref, RefOr, Schema, Type, schema::AdditionalProperties,
    },
};

/// A term in a reply.
#[derive(Serialize)]
pub struct Term;
/// A term in a request, for which there are more spellings.
pub struct InputTerm;
/// A clause or a pattern.
pub struct Item;

/// How values are given: as terms in JSON, or as the text that `writeq/1` prints.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum TermForm {
    Json,
    Text,
}

impl ToSchema for Term {}
impl ToSchema for InputTerm {}
impl ToSchema for Item {}

impl PartialSchema for Term {
    fn schema() -> RefOr<Schema> {
        let float = of(Type::String).enum_values(Some(["inf", "-inf", "nan"]));
        forms("Term", float.into()).description(Some("A Prolog term")).into()
    }
}

impl PartialSchema for InputTerm {
    fn schema() -> RefOr<Schema> {
        let words = of(Type::String).enum_values(Some(["inf", "-inf", "nan"]));
        forms("InputTerm", OneOfBuilder::new().item(of(Type::Number)).item(words).into())
            .item(of(Type::Boolean).title(Some("The atom true or false")))
            .item(of(Type::Null).title(Some("The atom null")))
            .description(Some("A Prolog term"))
            .into()
    }
}

impl PartialSchema for Item {
    fn schema() -> RefOr<Schema> {
        OneOfBuilder::new()
            .item(of(Type::String).title(Some("Prolog text")).examples(["edge(a, c)"]))
            .item(compound("InputTerm"))
            .description(Some("A clause or a pattern"))
            .into()
    }
}

/// The forms that requests and replies share. `name` is the schema of the terms inside.
fn forms(name: &str, float: RefOr<Schema>) -> OneOfBuilder {
    let text = |pattern: Option<&str>| of(Type::String).pattern(pattern).into();
    OneOfBuilder::new()
        .item(of(Type::String).title(Some("Atom")))
        .item(of(Type::Number).title(Some("Integer up to 2^53, or float with a point or an exponent")))
        .item(ArrayBuilder::new().items(Ref::from_schema_name(name)).title(Some("Proper list")))
        .item(compound(name))
        .item(object("Integer of any size", [("int", text(Some("^-?[0-9]+$")))]))
        .item(object("Float", [("float", float)]))
        .item(object("Rational", [("rational", text(Some("^-?[0-9]+/[1-9][0-9]*$")))]))
        .item(object("String", [("string", text(None))]))
        .item(object("Variable", [("var", text(None))]))
}

fn compound(name: &str) -> ObjectBuilder {
    let args = ArrayBuilder::new().items(Ref::from_schema_name(name)).min_items(Some(1));
    object("Compound", [("functor", of(Type::String).into()), ("args", args.into())])
}

fn of(kind: Type) -> ObjectBuilder {
    ObjectBuilder::new().schema_type(kind)
}

fn object<const N: usize>(title: &str, members: [(&str, RefOr<Schema>); N]) -> ObjectBuilder {
    let closed = of(Type::Object)
        .title(Some(title))
        .additional_properties(Some(AdditionalProperties::FreeForm(false)));
    members.into_iter().fold(closed, |object, (name, schema)| object.property(name, schema).required(name))
}
