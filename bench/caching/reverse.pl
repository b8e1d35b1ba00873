% Naive reverse of 4,000 items.

work(First) :- numlist(1, 4000, Items), backwards(Items, [First|_]).

backwards([], []).
backwards([Item|Items], Reversed) :- backwards(Items, Front), joined(Front, [Item], Reversed).

joined([], Back, Back).
joined([Item|Front], Back, [Item|All]) :- joined(Front, Back, All).
