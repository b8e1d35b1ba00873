% The same count, working back from the table that is wanted.

work(Count) :- aggregate_all(count, circuit(4, 0b0110), Count).

circuit(_, 0b0011).
circuit(_, 0b0101).
circuit(Depth, Table) :-
    Depth > 0,
    Inner is Depth - 1,
    Both is 0b1111 - Table,
    between(0, 15, Left), Left /\ Both =:= Both,
    between(0, 15, Right), Left /\ Right =:= Both,
    circuit(Inner, Left),
    circuit(Inner, Right).
