% Makers of large things, for the limits suite. Each makes a term that takes about Size bytes.

integers(Size, List) :- Count is Size // 16, numlist(1, Count, List).
variables(Size, List) :- Count is Size // 16, length(List, Count).
copies(Count, Item, List) :- length(List, Count), maplist(=(Item), List).
letters(Size, List) :- Count is Size // 16, copies(Count, a, List).
wide(Size, Term) :- Arity is Size // 8, functor(Term, f, Arity).
deep(Size, Term) :- Depth is Size // 24, nest(Depth, 0, Term).
body(Size, Goal, Body) :- Count is Size // 24, conjoin(Count, Goal, Goal, Body).
text(Size, Code, Text) :-
    Eighth is Size // 8, format(string(Part), "~*c", [Eighth, Code]),
    string_concat(Part, Part, Two), string_concat(Two, Two, Four), string_concat(Four, Four, Text).
atoms(Size, List) :- Count is Size // 96, findall(A, (between(1, Count, N), atom_concat(a, N, A)), List).
facts(Size) :- Count is Size // 300, forall(between(1, Count, N), assertz(fact(N, N, N, N))).

nest(0, Term, Term) :- !.
nest(N, Inner, Term) :- M is N - 1, nest(M, Inner + 1, Term).

conjoin(0, _, Body, Body) :- !.
conjoin(N, Goal, Rest, Body) :- M is N - 1, conjoin(M, Goal, (Goal, Rest), Body).

% A small term that is vast when it is written out.
shared(0, a) :- !.
shared(N, f(Term, Term)) :- M is N - 1, shared(M, Term).

% An odd number of about Bits bits, with few zeros, that takes no time to make.
huge(Bits, Number) :- Number is random(1 << Bits) \/ 1.

always(Goal) :- repeat, Goal, fail.

each([]).
each([Item|Items]) :- nonvar(Item), each(Items).

frames(0) :- !.
frames(N) :- M is N - 1, frames(M), atom(a).

choices(N) :- ( N > 0, M is N - 1, choices(M) ; true ).

grow(List) :- grow([a|List]).

hoard(Maker, Kept) :- call(Maker, Thing), hoard(Maker, [Thing|Kept]).

churn(0) :- !.
churn(N) :- numlist(1, 100, _), M is N - 1, churn(M).

:- set_definition(result/3).
:- set_definition(result/4).
:- table count/1, deeper/1, nested/1, product/3, path/2, pair/1, best(_, max), undecided/1.

count(0).
count(N) :- count(M), N is M + 1.

deeper(N) :- M is N + 1, deeper(M).

nested(a).
nested(f(X)) :- nested(X).

product(X, Y, Z) :- between(1, 2000, X), between(1, 2000, Y), Z is X * 2000 + Y.

edge(X, Y) :- between(1, 30000, X), Y is X + 1.
path(X, Y) :- edge(X, Y).
path(X, Y) :- path(X, Z), edge(Z, Y).

pair(X-Y) :- between(1, 3000, X), between(1, 3000, Y).

best(Key, Value) :- between(1, 100000000, Key), Value = Key.

undecided(N) :- between(1, 100000000, N), undefined.
