% Search: every way to place nine queens.

rounds(47).

work([Count, First]) :-
    findall(Rows, place([1,2,3,4,5,6,7,8,9], [], Rows), [First|Others]),
    length([First|Others], Count).

place([], Placed, Placed).
place([Row|Rows], Placed, All) :-
    pick(Queen, [Row|Rows], Free),
    unattacked(Placed, Queen, 1),
    place(Free, [Queen|Placed], All).

unattacked([], _, _).
unattacked([Other|Others], Queen, Distance) :-
    Queen =\= Other + Distance,
    Queen =\= Other - Distance,
    Further is Distance + 1,
    unattacked(Others, Queen, Further).

pick(Item, [Item|Rest], Rest).
pick(Item, [Other|Items], [Other|Rest]) :- pick(Item, Items, Rest).
