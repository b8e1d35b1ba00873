% Backtracking: all 40,320 orders of eight numbers, of which the zigzags are kept.

rounds(35).

work(Count) :-
    findall(Order, (arrange([1,2,3,4,5,6,7,8], Order), rises(Order)), Zigzags),
    length(Zigzags, Count).

arrange([], []).
arrange([Item|Items], Order) :- arrange(Items, Shorter), put_in(Item, Shorter, Order).

put_in(Item, List, [Item|List]).
put_in(Item, [Other|List], [Other|Longer]) :- put_in(Item, List, Longer).

rises([_]).
rises([A, B|Rest]) :- A < B, falls([B|Rest]).

falls([_]).
falls([A, B|Rest]) :- A > B, rises([B|Rest]).
