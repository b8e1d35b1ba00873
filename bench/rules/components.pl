% The least node that each is connected to.
:- table answer(_, min).

joined(X, Y) :- ( link(X, Y) ; link(Y, X) ).

answer(X, X) :- joined(X, _).
answer(Y, Least) :- answer(X, Least), joined(X, Y).
