% Integer arithmetic in if-then-else loops: the longest Collatz chain that starts below 3,000.

rounds(14).

work(Best) :- longest(1, 3000, [1, 0], Best).

longest(Start, Limit, [Leader, Record], Best) :-
    (   Start >= Limit
    ->  Best = [Leader, Record]
    ;   chain(Start, 0, Steps),
        Next is Start + 1,
        (   Steps > Record
        ->  longest(Next, Limit, [Start, Steps], Best)
        ;   longest(Next, Limit, [Leader, Record], Best)
        )
    ).

chain(N, Sofar, Steps) :-
    (   N =:= 1
    ->  Steps = Sofar
    ;   ( N mod 2 =:= 0 -> Next is N // 2 ; Next is 3 * N + 1 ),
        More is Sofar + 1,
        chain(Next, More, Steps)
    ).
