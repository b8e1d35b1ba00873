% Missionaries and cannibals, by iterative deepening: five of each, and a boat for three.

work(Crossings) :- between(1, 20, Crossings), across(Crossings, 5, 5, near), !.

% The numbers are those on the near bank.
across(0, 0, 0, far).
across(Crossings, Missionaries, Cannibals, Boat) :-
    Crossings > 0,
    side(Boat, Sign, Other),
    between(0, 3, M), between(0, 3, C), M + C >= 1, M + C =< 3, safe(M, C),
    NearM is Missionaries + Sign * M, NearM >= 0, NearM =< 5,
    NearC is Cannibals + Sign * C, NearC >= 0, NearC =< 5,
    FarM is 5 - NearM, FarC is 5 - NearC,
    safe(NearM, NearC), safe(FarM, FarC),
    Rest is Crossings - 1,
    across(Rest, NearM, NearC, Other).

side(near, -1, far).
side(far, 1, near).

safe(Missionaries, Cannibals) :- ( Missionaries =:= 0 -> true ; Missionaries >= Cannibals ).
