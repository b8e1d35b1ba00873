% List recursion: naive reverse of thirty elements, 496 inferences a time.

rounds(25).

work(Reversed) :-
    count_up(1, 30, List),
    reverse_often(1000, List),
    naive_reverse(List, Reversed).

reverse_often(0, _) :- !.
reverse_often(N, List) :-
    naive_reverse(List, _),
    M is N - 1,
    reverse_often(M, List).

naive_reverse([], []).
naive_reverse([Head|Tail], Reversed) :-
    naive_reverse(Tail, Front),
    join(Front, [Head], Reversed).

join([], List, List).
join([Head|Tail], List, [Head|Rest]) :- join(Tail, List, Rest).

count_up(High, High, [High]) :- !.
count_up(Low, High, [Low|Rest]) :- Next is Low + 1, count_up(Next, High, Rest).
