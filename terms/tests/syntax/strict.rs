//! The standard's syntax, under the flag `iso`.

use hornbase_terms::write::Options;

use crate::{check, syntax_with};

#[test]
fn extensions_are_refused() {
    let texts = [
        "'\\e'",
        "'\\s'",
        "'\\u0041'",
        "'a\\c b'",
        "'\\x41'",
        "'\\101'",
        "'a\nb'",
        "'a\tb'",
        "0'\t",
        "0''",
        "1e5",
        "1_000",
        "1 000",
        "1r3",
        "16'ff",
        "`a`",
        "f(a:-b)",
        "[a;b]",
        "* = *",
        "- -",
        "1 = \\+",
        "\\+ = 1",
        "/* /* */ */ a",
    ];
    for text in texts {
        assert!(crate::read(text, &syntax_with(true, "")).is_err(), "{text} was read strictly");
        assert!(crate::read(text, &syntax_with(false, "")).is_ok(), "{text} was not read by default");
    }
}

#[test]
fn reading_and_writing() {
    let cases = r"
        - 7 ==> -7
        '-'/**/7 ==> -7
        -(7) ==> - (7)
        -(-(7)) ==> - - (7)
        -(7^2) ==> - (7^2)
        -(7)^2 ==> (- (7))^2
        - - 7 ==> - -7
        + 7 ==> +7
        -{a}
        # =a
        f(*,[:-|:-],(-)) ==> f(*,[:-|:-],-)
        (*)=(*)
        '\33\\0\'
        'it\'s' ==> 'it''s'
        'a\⏎ b' ==> 'a b'
        0'\⏎+'1 ==> 0+1
        '$VAR'('A')
        a ',' b ==> !";
    check(&syntax_with(true, ""), Options::WRITEQ, cases);
    let canonical = Options { dot_lists: true, ..Options::CANONICAL };
    check(&syntax_with(true, ""), canonical, "[a,{b}] ==> '.'(a,'.'({}(b),[]))");
}

#[test]
fn tokens_stop_where_an_operator_starts() {
    let syntax = syntax_with(true, "9 xf e, 9 yfx xor, 9 xf b2, 9 xf ");
    check(
        &syntax,
        Options::CANONICAL,
        "3e-1 ==> -(e(3),1)\n2.5e ==> e(2.5)\n0xor 1 ==> xor(0,1)\n0b2 ==> b2(0)",
    );
    check(&syntax, Options::WRITEQ, "0'' ==> 0 ''\n2.5e ==> 2.5 e");
}

#[test]
fn operators_of_equal_priority() {
    let syntax =
        syntax_with(true, "20 fy pre, 20 yf post, 20 yfx left, 20 xfy right, 20 fy both, 20 yf both");
    let readings = "
        pre 1 post ==> pre(post(1))
        pre 1 left 2 ==> pre(left(1,2))
        1 right 2 post ==> right(1,post(2))
        both both 1 ==> both(both(1))
        both both ==> !
        pre post ==> !";
    check(&syntax, Options::CANONICAL, readings);
    check(&syntax, Options::WRITEQ, "(pre 1)post\n(pre 1)left 2\n(1 right 2)post\npre 1 post\n1 both both");
}
