% Counts the circuits of NAND gates, at most four deep, that compute exclusive or. It builds every
% circuit, as a truth table of four bits, and then tests it.

work(Count) :- aggregate_all(count, ( circuit(4, Table), Table =:= 0b0110 ), Count).

circuit(_, 0b0011).
circuit(_, 0b0101).
circuit(Depth, Table) :-
    Depth > 0,
    Inner is Depth - 1,
    circuit(Inner, Left),
    circuit(Inner, Right),
    Table is 0b1111 - (Left /\ Right).
