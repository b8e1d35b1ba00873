% Quicksort of 200,000 scattered numbers.

work(Least) :- scattered(200000, 7, Numbers), ordered(Numbers, [Least|_], []).

scattered(0, _, []) :- !.
scattered(Count, Seed, [Next|Others]) :-
    Next is Seed * 48271 mod 2147483647,
    Rest is Count - 1,
    scattered(Rest, Next, Others).

ordered([], Tail, Tail).
ordered([Pivot|Others], Sorted, Tail) :-
    divide(Others, Pivot, Low, High),
    ordered(Low, Sorted, [Pivot|Upper]),
    ordered(High, Upper, Tail).

divide([], _, [], []).
divide([Item|Items], Pivot, [Item|Low], High) :- Item < Pivot, !, divide(Items, Pivot, Low, High).
divide([Item|Items], Pivot, Low, [Item|High]) :- divide(Items, Pivot, Low, High).
