//! Random calls of built-in predicates. Each argument is mostly of the kind that its letter names,
//! and in some calls one is unbound or of any kind.

use fastrand::Rng;

/// `i` integer, `n` number, `a` atom, `x` text, `t` term, `g` ground term, `c` compound, `l` list,
/// `N` list of numbers, `o` ordered set, `p` list of pairs, `C` characters, `r` order, `-` result.
/// These are never spoiled: `o`, `s` string, `u` count, `L` list, `P` comparison, `=` result.
const PREDICATES: &str = "
    functor:t== functor:=ai arg:ic- arg:-c- =..:t- =..:-l compound_name_arguments:c-- compound_name_arity:c--
    copy_term:t- term_variables:t- ground:t is_list:t =@=:tt subsumes_term:tt ?=:tt unify_with_occurs_check:tt
    numbervars:tu- compare:-gg @<:gg @>=:gg ==:tt
    length:l- length:-i length:li msort:l- sort:l- sort:irp- keysort:p- predsort:PL- succ:i- succ:-i plus:ii- plus:i-i
    between:ii- numlist:ii- divmod:ii-- memberchk:tl member:tl append:ll- append:--l select:tl- select:t-l
    selectchk:tl- select:tlt- nth0:il- nth1:il- nth1:-lt nth0:il-- last:l- reverse:l- permutation:l- flatten:l-
    sum_list:N- max_list:N- min_list:N- max_member:-l min_member:-l delete:lt- subtract:ll- intersection:ll- union:ll-
    subset:ll list_to_set:l- clumped:l- nextto:--l pairs_keys_values:p-- transpose_pairs:p- group_pairs_by_key:p-
    ord_union:oo- ord_subtract:oo- ord_intersection:oo- ord_symdiff:oo- ord_subset:oo ord_memberchk:go
    ord_add_element:og- ord_del_element:og- list_to_assoc:p- sub_term:-t
    atom_length:x- atom_chars:x- atom_chars:-C atom_codes:x- char_code:a- atom_number:x- number_codes:n-
    atom_string:x- atom_concat:xx- atom_concat:--x atom_concat:x-x sub_atom:xii-- sub_atom:x---x upcase_atom:x=
    string_concat:xx- string_length:x- string_chars:x- string_code:is- sub_string:xi-i- number_string:=s
    atomic_list_concat:N- atomic_list_concat:Cx- atomic_list_concat:-ax split_string:sss= term_to_atom:s- name:x=";

const UNARY: &str =
    "- + abs sign float integer truncate floor ceiling float_integer_part float_fractional_part
    sqrt sin cos atan exp asin \\ msb lsb popcount rational rationalize numerator denominator";
const BINARY: &str = "+ - * / // mod rem div min max ** ^ >> << /\\ \\/ xor gcd lcm rdiv atan2 copysign";

const INTEGERS: &str = "0 1 1 2 2 3 4 -1";
const NUMBERS: &str = "0 1 2 3 -1 -7 64 0.0 -0.0 1.0 2.5 -2.5 0.1 1r3 -7r2";
const LARGE: &str = "1152921504606846975 1152921504606846976 -9223372036854775808 9223372036854775807
    100000000000000000000 -340282366920938463463374607431768211457";
const ATOMS: &str = "a b c ab f 'B' é";
const STRINGS: &str = r#""" "a" "a,b" "," "12" "-1.5" "é€,a" "0x1f" "1e3""#;
const TEXTS: &str = "a ab abab '' 'a,b' \"ab\" \"b\" 12 '12' '1.5' 'é€' \",\"";

fn pick(random: &mut Rng, choices: &'static str) -> String {
    let choices: Vec<_> = choices.split_whitespace().collect();
    choices[random.usize(..choices.len())].into()
}

pub fn generate(random: &mut Rng) -> String {
    if random.usize(..4) == 0 {
        return evaluation(random);
    }
    let entry = pick(random, PREDICATES);
    let (name, kinds) = entry.split_once(':').unwrap();
    let spoiled = random.usize(..kinds.len() * 4);
    let arguments: Vec<_> = (kinds.chars().enumerate())
        .map(|(position, kind)| match kind {
            'P' => "compare".into(),
            'o' | 'L' | 's' | 'u' | '=' => argument(random, kind),
            _ if position == spoiled => pick(random, "_ foo 7 1.5 f(x) [a|b] \"s\""),
            kind => argument(random, kind),
        })
        .collect();
    format!("{name}({})", arguments.join(", "))
}

fn evaluation(random: &mut Rng) -> String {
    let function = if random.usize(..3) == 0 { pick(random, UNARY) } else { pick(random, BINARY) };
    let mut operand = |may_be_large| {
        let choices = if may_be_large && random.usize(..3) == 0 { LARGE } else { NUMBERS };
        pick(random, choices)
    };
    let left = operand(true);
    if BINARY.split_whitespace().all(|name| name != function) {
        return format!("X is {function}({left})");
    }
    format!("X is {function}({left}, {})", operand(!["**", "^", "<<", ">>"].contains(&function.as_str())))
}

fn argument(random: &mut Rng, kind: char) -> String {
    let list = |random: &mut Rng, item: fn(&mut Rng) -> String| {
        format!("[{}]", (0..random.usize(..5)).map(|_| item(random)).collect::<Vec<_>>().join(", "))
    };
    match kind {
        'i' => pick(random, INTEGERS),
        'n' => pick(random, NUMBERS),
        'a' => pick(random, ATOMS),
        'x' => pick(random, TEXTS),
        's' => pick(random, STRINGS),
        'u' => pick(random, "0 1 25 26"),
        'r' => pick(random, "@< @=< @> @>="),
        'g' => pick(random, "a b c 1 2 1.0 0.5 1r2 \"s\" f(a) f(b) g(a) f(a,b) 100000000000000000000"),
        't' => pick(random, "X Y a b 1 \"s\" f(X) f(Y) f(a) g(X,Y) g(X,X) g(a,Y) g(Y,f(Z))"),
        'c' => pick(random, "f(X) f(a,b) g(X,Y,X) a-1"),
        'l' | 'L' => list(random, |random| argument(random, 'g')),
        'N' => list(random, |random| argument(random, 'n')),
        'C' => list(random, |random| pick(random, "a b '1' é")),
        'p' => list(random, |random| format!("{}-{}", argument(random, 'a'), argument(random, 'g'))),
        'o' => format!(
            "[{}]",
            ["1", "2", "a", "b", "f(a)"].into_iter().filter(|_| random.bool()).collect::<Vec<_>>().join(", ")
        ),
        _ => "_".into(),
    }
}

/// The cases that docs/language.md lists.
pub fn is_documented_difference(ours: &str, theirs: &str) -> bool {
    let is_impossible_result = ours.starts_with("!type_error(list,") || ours.starts_with("!type_error(pair,");
    let is_about_its_insides = theirs.contains("matching_rule") || theirs.contains("type_error(dict");
    is_impossible_result && theirs == "no" || is_about_its_insides
}
