% Tree building: 5,000 keys go into a red-black tree, which is then measured.

rounds(16).

work([Size, Height]) :-
    grow(5000, 42, leaf, Tree),
    measure(Tree, Size, Height).

grow(0, _, Tree, Tree) :- !.
grow(Count, Seed, Small, Tree) :-
    Key is Seed * 16807 mod 2147483647,
    add(Small, Key, node(_, Left, Root, Right)),
    Rest is Count - 1,
    grow(Rest, Key, node(black, Left, Root, Right), Tree).

add(leaf, Key, node(red, leaf, Key, leaf)).
add(node(Colour, Left, Root, Right), Key, Tree) :-
    compare(Order, Key, Root),
    add_beside(Order, Colour, Left, Root, Right, Key, Tree).

add_beside(=, Colour, Left, Root, Right, _, node(Colour, Left, Root, Right)).
add_beside(<, Colour, Left, Root, Right, Key, Tree) :-
    add(Left, Key, Grown),
    mend(Colour, Grown, Root, Right, Tree).
add_beside(>, Colour, Left, Root, Right, Key, Tree) :-
    add(Right, Key, Grown),
    mend(Colour, Left, Root, Grown, Tree).

mend(black, node(red, node(red, A, X, B), Y, C), Z, D, Tree) :- !, split(A, X, B, Y, C, Z, D, Tree).
mend(black, node(red, A, X, node(red, B, Y, C)), Z, D, Tree) :- !, split(A, X, B, Y, C, Z, D, Tree).
mend(black, A, X, node(red, node(red, B, Y, C), Z, D), Tree) :- !, split(A, X, B, Y, C, Z, D, Tree).
mend(black, A, X, node(red, B, Y, node(red, C, Z, D)), Tree) :- !, split(A, X, B, Y, C, Z, D, Tree).
mend(Colour, Left, Root, Right, node(Colour, Left, Root, Right)).

split(A, X, B, Y, C, Z, D, node(red, node(black, A, X, B), Y, node(black, C, Z, D))).

measure(leaf, 0, 0).
measure(node(_, Left, _, Right), Size, Height) :-
    measure(Left, LeftSize, LeftHeight),
    measure(Right, RightSize, RightHeight),
    Size is LeftSize + RightSize + 1,
    Height is max(LeftHeight, RightHeight) + 1.
