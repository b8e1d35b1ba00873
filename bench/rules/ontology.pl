% Classifies an ontology of conjunctions and existential restrictions.
:- table started/1, under/2, link/3, answer/2.

started(C) :- named(C).
started(C) :- link(_, _, C).

under(C, C) :- started(C).
under(C, Top) :- named(C), top(Top).
under(C, E) :- stated(D, E), under(C, D).
under(C, D) :- both(Y, D, _), under(C, Y).
under(C, D) :- both(Y, _, D), under(C, Y).
under(C, Y) :- defined(Y), both(Y, D1, D2), under(C, D1), under(C, D2).
under(E, Y) :- defined(Y), some(Y, S, D), role(R, S), under(C, D), link(E, R, C).

link(E, R, C) :- some(Y, R, C), under(E, Y).

answer(C, D) :- named(C), under(C, D), named(D).
