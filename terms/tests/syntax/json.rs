//! The JSON form.

use hornbase_terms::Term;

#[test]
fn each_kind_of_term_has_its_form() {
    for (text, json) in [
        ("'a\"\\n\\x1\\é'", r#""a\"\n\u0001é""#),
        ("[true, [], -9007199254740992]", r#"["true",[],-9007199254740992]"#),
        ("9007199254740993", r#"{"int":"9007199254740993"}"#),
        ("[1.0, 1.0e22, -1.0Inf, 1.5NaN]", r#"[1.0,1.0e+22,{"float":"-inf"},{"float":"nan"}]"#),
        ("[-1r3, \"s\"]", r#"[{"rational":"-1/3"},{"string":"s"}]"#),
        ("f(X, Y, X)", r#"{"functor":"f","args":[{"var":"_A"},{"var":"_B"},{"var":"_A"}]}"#),
        ("[a|b]", r#"{"functor":".","args":["a","b"]}"#),
    ] {
        let term: Term = text.parse().unwrap();
        assert_eq!(serde_json::to_string(&term).unwrap(), json);
        assert_eq!(serde_json::from_str::<Term>(json).unwrap(), term);
    }
}

#[test]
fn input_has_more_forms() {
    let json = r#" [true, null, 1e2, {"float": 1}, {"int": 7}, 123456789012345678901234567890, {"rational": "4/2"},
        {"args": [{"var": "_"}, {"var": "_"}], "functor": "\ud83d\ude00"}] "#;
    let expected = "[true, null, 100.0, 1.0, 7, 123456789012345678901234567890, 2, '😀'(_, _)]";
    assert_eq!(serde_json::from_str::<Term>(json).unwrap(), expected.parse().unwrap());
}

#[test]
fn other_json_is_refused() {
    for json in [
        "{}",
        r#"{"a":1}"#,
        r#"{"functor":"f"}"#,
        r#"{"functor":"f","args":[]}"#,
        r#"{"functor":1,"args":[1]}"#,
        r#"{"int":"1.5"}"#,
        r#"{"int":"0x1"}"#,
        r#"{"rational":"1/0"}"#,
        r#"{"string":"a","var":"X"}"#,
        "1e999",
        r#"{"string":1}"#,
        r#""\ud800""#,
    ] {
        assert!(serde_json::from_str::<Term>(json).is_err(), "{json}");
    }
}

#[test]
fn terms_come_apart() {
    let term = Term::compound("f", [Term::from(vec![1, 2]), Term::string("s"), Term::variable(), 0.5.into()]);
    let args = term.args();
    assert_eq!(term.functor(), Some(("f".into(), 4)));
    assert_eq!(args[0].as_list(), Some(vec![1.into(), 2.into()]));
    assert_eq!((args[1].as_string(), args[1].as_atom(), args[1].as_list()), (Some("s"), None, None));
    assert_eq!((args[2].is_variable(), args[3].as_f64(), args[3].as_i64()), (true, Some(0.5), None));
}
