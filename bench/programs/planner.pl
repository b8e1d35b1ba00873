% The library and meta-calls: breadth-first search for a way to measure water with three jugs.

rounds(378).

work([Depth, Seen]) :- explore([[40, 0, 0]], [[40, 0, 0]], 0, Depth, Seen).

explore([], Visited, Depth, Depth, Seen) :- !, length(Visited, Seen).
explore(Frontier, Visited, Sofar, Depth, Seen) :-
    findall(Next, (member(State, Frontier), pour(State, Next), \+ memberchk(Next, Visited)), Found),
    sort(Found, Fresh),
    maplist(conserved, Fresh),
    append(Fresh, Visited, All),
    Deeper is Sofar + 1,
    explore(Fresh, All, Deeper, Depth, Seen).

pour(State, Next) :-
    maplist(jug, [40, 23, 17], State, Jugs),
    select(jug(FromSize, From), Jugs, Others),
    select(jug(ToSize, To), Others, [Third]),
    Amount is min(From, ToSize - To),
    Amount > 0,
    Less is From - Amount,
    More is To + Amount,
    msort([jug(FromSize, Less), jug(ToSize, More), Third], Rising),
    reverse(Rising, Falling),
    maplist(jug, _, Next, Falling).

jug(Size, Level, jug(Size, Level)).

conserved(State) :- sum_list(State, 40).
