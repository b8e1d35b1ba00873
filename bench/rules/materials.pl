% What each part costs, with all that goes into it.
:- table answer/2.

answer(Part, Cost) :-
    part(Part, Price),
    aggregate_all(sum(Count * Each), ( uses(Part, Component, Count), answer(Component, Each) ), Materials),
    Cost is Price + Materials.
