% Edit distance, straight from its definition.

work(Distance) :-
    atom_chars(resolution, From),
    atom_chars(unification, To),
    distance(From, To, Distance).

distance([], To, Distance) :- !, length(To, Distance).
distance(From, [], Distance) :- !, length(From, Distance).
distance([A|As], [B|Bs], Distance) :-
    distance(As, [B|Bs], Deleted),
    distance([A|As], Bs, Inserted),
    distance(As, Bs, Kept),
    ( A == B -> Replaced = Kept ; Replaced is Kept + 1 ),
    Distance is min(Replaced, min(Deleted, Inserted) + 1).
