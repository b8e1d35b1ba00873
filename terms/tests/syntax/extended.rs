//! The default syntax, which is SWI-Prolog 9's. A line without `==>` is written as it is read.

use hornbase_terms::{Syntax, write::Options};

use crate::{check, read, written};

#[test]
fn operators() {
    let cases = r"
        -(1) ==> - 1
        - 1
        -(-(1)) ==> - - 1
        - -1
        - a ==> -a
        -(-(a)) ==> - -a
        1 - -2 ==> 1- -2
        a= \+ ==> a=(\+)
        \+ (a,b)
        -(a)^2 ==> (-a)^2
        (-1)^2 ==> -1^2
        -(1^2) ==> - 1^2
        - (a+b)
        -[1]
        - (-)
        [-,a|-]
        f(:-,a)
        f(a:-b) ==> f((a:-b))
        [a:-b,c|d:-e] ==> [(a:-b),c|(d:-e)]
        f(dynamic a, b) ==> f((dynamic a),b)
        a:-b,c;d->e
        (a,b) mod (c,d) ==> (a,b)mod(c,d)
        a rem (b+c)
        a rem -1
        f(a)rem'A'
        dynamic a/1,b/2
        table a as b
        * = * ==> (*)=(*)
        - = - ==> (-)=(-)
        is is is ==> (is)is(is)
        a;b|c
        f(a|b) ==> f((a|b))
        f(',','|',;)
        {a,b}
        {}(a) ==> {a}
        '{}'(a,b) ==> {}(a,b)
        [ ](a) ==> [](a)
        '.'(a,[]) ==> [a]
        a=>b
        a:b:c
        1-(2-3)
        '$VAR'(27) ==> B1
        a=b=c ==> !
        a = \+ b ==> !
        [a|b|c] ==> !
        f(|) ==> !
        f() ==> !
        X(a) ==> !";
    check(&Syntax::default(), Options::WRITEQ, cases);
}

#[test]
fn numbers() {
    let cases = r"
        1e10 ==> 10000000000.0
        1.0E15 ==> 1.0e+15
        123456789012345.0
        0.0001
        0.00001 ==> 1.0e-5
        5.0e-324
        -0.0
        -1.0Inf
        1.5NaN
        1e400 ==> !
        1 000 000 ==> 1000000
        1_000_⏎ 000 ==> 1000000
        f(1 2) ==> !
        0xFF ==> 255
        0o17 ==> 15
        0b101 ==> 5
        36'zz ==> 1295
        0xg ==> !
        [0'a,0' ,0''',0'',0'\n,0'é] ==> [97,32,39,39,10,233]
        2r4 ==> 1r2
        -4r2 ==> -2
        1r0 ==> !
        [1152921504606846975,1152921504606846976,-9223372036854775808,9223372036854775808]
        0x10000000000000000 ==> 18446744073709551616";
    check(&Syntax::default(), Options::WRITEQ, cases);
}

#[test]
fn text_and_comments() {
    let cases = r#"
        '\e\s\0\' ==> '\x1B\ \x0\'
        '\x41\\101\\u00e9\U0001F600\ud83d\ude00' ==> 'AAé😀😀'
        '\a\b\f\n\r\t\v\\'
        'a\⏎  b\c  ⏎ c' ==> abc
        'a⏎b' ==> 'a\nb'
        'a"b''c' ==> 'a"b\'c'
        "a'b\""
        `ab` ==> [97,98]
        '\xA0\\x200B\'
        '\d' ==> !
        '\xD800\' ==> !
        f(é,日本語,→,'→a','É',Éa) ==> f(é,日本語,→,'→a','É',_A)
        f('/*',//*,'.',..,'%','')
        /* a /* b */ c */ d ==> d
        /* src/*.pl */ d ==> d
        a. % b ==> a"#;
    check(&Syntax::default(), Options::WRITEQ, cases);
}

#[test]
fn options() {
    let syntax = Syntax::default();
    let term = read("f('A b', \"s\", [1,2,3,4], {x}, -(1), (a,b), '$VAR'(0))", &syntax).unwrap();
    let with = |options| written(&term, &syntax, options);
    assert_eq!(with(Options::WRITE), "f(A b,s,[1,2,3,4],{x},- 1,(a,b),A)");
    assert_eq!(with(Options::CANONICAL), "f('A b',\"s\",[1,2,3,4],{}(x),-(1),','(a,b),'$VAR'(0))");
    assert_eq!(
        with(Options { spacing: true, ..Options::WRITE }),
        "f(A b, s, [1, 2, 3, 4], {x}, - 1, (a, b), A)"
    );
    check(
        &syntax,
        Options { max_depth: 3, ..Options::WRITE },
        "f(g(h(i))) ==> f(g(h(...)))\n[1,2,3,4] ==> [1,2|...]",
    );
    check(&syntax, Options { priority: 499, ..Options::WRITE }, "a+b ==> (a+b)\na*b");
}

#[test]
fn characters_are_converted_outside_quotes() {
    let conversions = [('é', 'e'), ('x', 'Ü'), ('¡', '.')].into();
    let syntax = Syntax { char_conversion: true, conversions, ..Syntax::default() };
    check(&syntax, Options::WRITEQ, "fé('é x',x,0'x,\"é\",x)¡ ==> fe('é x',_A,120,\"é\",_A)");
    assert_eq!(read("éé(x x)", &syntax).unwrap_err().column, 6);
}
