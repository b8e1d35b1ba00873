% Integer arithmetic under deep recursion: Takeuchi's function, with two clauses and no cut.

rounds(33).

work(Value) :- takeuchi(18, 12, 6, Value).

takeuchi(X, Y, Z, Z) :- X =< Y.
takeuchi(X, Y, Z, Value) :-
    X > Y,
    LessX is X - 1, takeuchi(LessX, Y, Z, A),
    LessY is Y - 1, takeuchi(LessY, Z, X, B),
    LessZ is Z - 1, takeuchi(LessZ, X, Y, C),
    takeuchi(A, B, C, Value).
