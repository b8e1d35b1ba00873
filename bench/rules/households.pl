% The records that are about one household, by a relation that is written as symmetric and transitive.
:- table answer/2.

answer(X, Y) :- matched(X, Y).
answer(X, Y) :- answer(Y, X).
answer(X, Z) :- answer(X, Y), answer(Y, Z).
