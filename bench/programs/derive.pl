% Symbolic differentiation: the fifth derivative of a quotient, unsimplified, and its size.

rounds(120).

work(Size) :-
    derive_often(5, (x^3 + 2 * x) * sin(x) / (log(x) - exp(x * x)), Derivative),
    size(Derivative, 0, Size).

derive_often(0, Formula, Formula) :- !.
derive_often(N, Formula, Derivative) :-
    derive(Formula, x, Once),
    M is N - 1,
    derive_often(M, Once, Derivative).

derive(F + G, X, DF + DG) :- !, derive(F, X, DF), derive(G, X, DG).
derive(F - G, X, DF - DG) :- !, derive(F, X, DF), derive(G, X, DG).
derive(F * G, X, DF * G + F * DG) :- !, derive(F, X, DF), derive(G, X, DG).
derive(F / G, X, (DF * G - F * DG) / G^2) :- !, derive(F, X, DF), derive(G, X, DG).
derive(F^N, X, N * F^M * DF) :- !, M is N - 1, derive(F, X, DF).
derive(sin(F), X, cos(F) * DF) :- !, derive(F, X, DF).
derive(cos(F), X, 0 - sin(F) * DF) :- !, derive(F, X, DF).
derive(exp(F), X, exp(F) * DF) :- !, derive(F, X, DF).
derive(log(F), X, DF / F) :- !, derive(F, X, DF).
derive(X, X, 1) :- !.
derive(_, _, 0).

% Only the left edge and the right edge are walked, so that differentiation takes the time.
size(Formula, Sofar, Size) :- edge(Formula, first, Sofar, Left), edge(Formula, last, Left, Size).

edge(Formula, _, Size, Size) :- atomic(Formula), !.
edge(Formula, Side, Sofar, Size) :-
    ( Side == first -> Place = 1 ; functor(Formula, _, Place) ),
    arg(Place, Formula, Part),
    More is Sofar + 1,
    edge(Part, Side, More, Size).
