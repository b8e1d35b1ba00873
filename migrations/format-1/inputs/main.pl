% Every kind of term and declaration.

:- op(700, xfx, likes).
:- op(200, xf, squared).
:- op(900, fy, perhaps).
:- set_prolog_flag(prefer_rationals, true).

:- dynamic nothing/2.
:- discontiguous order/1.
:- multifile order/1.
:- table path/2, cheapest(_, min), longest(_, lattice(longer/3)).
:- cache(path/2, always).
:- cache(term/1, never).
:- askable(has/1).
:- set_definition(pairs/2).
:- constraint(no_loops, edge(X, X)).

:- residency(plain/4, disk).
:- residency(by_nu/4, index).
:- residency(by_field/4, memory).
:- index(by_nu/4, [encoding(nu)]).
:- index(by_field/4, [encoding(field), depth(2)]).
:- index(by_width/4, [encoding(scx), width(48), weight(3), depth(3)]).
:- descriptors(document/2, [2]).

order(before_consult).
:- consult(consulted).
order(after_consult).
:- include(included).

term(atom).
term('').
term([]).
term({}).
term('Ünïcödé \x1F98F\ with a zero \0\ and more than thirty-one bytes').
term(0).
term(-1).
term(1152921504606846975).
term(-1152921504606846976).
term(1152921504606846976).
term(-123456789012345678901234567890).
term(2r3).
term(-123456789012345678901234567891r7).
term(1.5).
term(-0.0).
term(1.0Inf).
term(1.5NaN).
term("").
term("a string").
term([1, two, "three"|_]).
term(f(X, g(X, _), {a, b})).
term(perhaps ada likes 3 squared).

edge(a, b).
edge(b, c).
path(X, Y) :- edge(X, Y).
path(X, Z) :- path(X, Y), edge(Y, Z).
cheapest(tea, 3).
cheapest(tea, 2).
longest(word, ab).
longest(word, abc).
longer(A, B, C) :- atom_length(A, N), atom_length(B, M), ( N >= M -> C = A ; C = B ).
choose(Goal) :- ( Goal, ! ; \+ has(time) ).
word --> [w], word.
word --> [].
no_arguments.

% Rows for each kind of index: ascending integers, distinct atoms, few values, and inner structure.
fill(Name, Count) :-
    forall(between(1, Count, N), ( row(N, Arguments), Fact =.. [Name|Arguments], assertz(Fact) )).
row(N, [N, Key, Value, Inner]) :-
    K is N * 7919 mod 2111,
    atom_concat(k, K, Key),
    I is N mod 7,
    nth0(I, [red, 1, 1.0, "1", 1r2, 100000000000000000000, [red]], Value),
    ( N mod 97 =:= 0 -> true ; J is N mod 40, Inner = f(J, g(red)) ).

:- fill(plain, 2100), fill(by_nu, 300), fill(by_field, 300), fill(by_width, 300).
:- forall(between(1, 40, N), ( A is N mod 3, B is N mod 5, assertz(document(N, [t(B), A, all])) )).

:- set_prolog_flag(double_quotes, codes).
