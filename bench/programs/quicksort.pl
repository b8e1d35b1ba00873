% List recursion with a test and a cut at each step: quicksort of 5,000 numbers.

rounds(44).

work(Digest) :-
    scatter(5000, 17, Numbers),
    quicksort(Numbers, Sorted, []),
    digest(Sorted, 0, Digest).

quicksort([], Tail, Tail).
quicksort([Pivot|Numbers], Sorted, Tail) :-
    divide(Numbers, Pivot, Low, High),
    quicksort(Low, Sorted, [Pivot|Middle]),
    quicksort(High, Middle, Tail).

divide([], _, [], []).
divide([N|Numbers], Pivot, [N|Low], High) :- N < Pivot, !, divide(Numbers, Pivot, Low, High).
divide([N|Numbers], Pivot, Low, [N|High]) :- divide(Numbers, Pivot, Low, High).

scatter(0, _, []) :- !.
scatter(Count, Seed, [Next|Numbers]) :-
    Next is Seed * 16807 mod 2147483647,
    Left is Count - 1,
    scatter(Left, Next, Numbers).

digest([], Digest, Digest).
digest([N|Numbers], Sofar, Digest) :- Next is (Sofar * 31 + N) mod 1000003, digest(Numbers, Next, Digest).
