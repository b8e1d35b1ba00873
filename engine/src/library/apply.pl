% Calling a closure on each item of a list.

%! maplist(:Goal, ?List) Goal holds for each item.
maplist(Goal, As) :- apply_each(As, Goal).

apply_each([], _).
apply_each([A|As], Goal) :- call(Goal, A), apply_each(As, Goal).

%! maplist(:Goal, ?List1, ?List2) Goal holds for the items at each position of two lists.
maplist(Goal, As, Bs) :- apply_each(As, Bs, Goal).

apply_each([], [], _).
apply_each([A|As], [B|Bs], Goal) :- call(Goal, A, B), apply_each(As, Bs, Goal).

%! maplist(:Goal, ?List1, ?List2, ?List3) The same over three lists.
maplist(Goal, As, Bs, Cs) :- apply_each(As, Bs, Cs, Goal).

apply_each([], [], [], _).
apply_each([A|As], [B|Bs], [C|Cs], Goal) :- call(Goal, A, B, C), apply_each(As, Bs, Cs, Goal).

%! maplist(:Goal, ?List1, ?List2, ?List3, ?List4) The same over four lists.
maplist(Goal, As, Bs, Cs, Ds) :- apply_each(As, Bs, Cs, Ds, Goal).

apply_each([], [], [], [], _).
apply_each([A|As], [B|Bs], [C|Cs], [D|Ds], Goal) :- call(Goal, A, B, C, D), apply_each(As, Bs, Cs, Ds, Goal).

%! maplist(:Goal, ?List1, ?List2, ?List3, ?List4, ?List5) The same over five lists.
maplist(Goal, As, Bs, Cs, Ds, Es) :- apply_each(As, Bs, Cs, Ds, Es, Goal).

apply_each([], [], [], [], [], _).
apply_each([A|As], [B|Bs], [C|Cs], [D|Ds], [E|Es], Goal) :-
    call(Goal, A, B, C, D, E),
    apply_each(As, Bs, Cs, Ds, Es, Goal).

%! include(:Test, +List, -Passed) Passed has the items for which Test succeeds.
include(Test, List, Passed) :- apply_split(List, Test, Passed, _).

%! exclude(:Test, +List, -Failed) Failed has the items for which Test fails.
exclude(Test, List, Failed) :- apply_split(List, Test, _, Failed).

%! partition(:Test, +List, -Passed, -Failed) Both of include/3 and exclude/3.
partition(Test, List, Passed, Failed) :- apply_split(List, Test, Passed, Failed).

apply_split([], _, [], []).
apply_split([Item|List], Test, Passed, Failed) :-
    (   call(Test, Item) -> Passed = [Item|More], apply_split(List, Test, More, Failed)
    ;   Failed = [Item|More], apply_split(List, Test, Passed, More)
    ).

%! partition(:Order, +List, -Less, -Equal, -Greater) Splits List by whether call(Order, Item, O) gives <, = or >.
partition(Order, List, Less, Equal, Greater) :- apply_split(List, Order, Less, Equal, Greater).

apply_split([], _, [], [], []).
apply_split([Item|List], Order, Less, Equal, Greater) :-
    call(Order, Item, Side),
    (   Side == (<) -> Less = [Item|More], apply_split(List, Order, More, Equal, Greater)
    ;   Side == (=) -> Equal = [Item|More], apply_split(List, Order, Less, More, Greater)
    ;   must_be(oneof([<, =, >]), Side),
        Greater = [Item|More],
        apply_split(List, Order, Less, Equal, More)
    ).

%! convlist(:Goal, +List, -Results) As maplist/3, leaving out the items for which Goal fails.
convlist(Goal, List, Results) :- apply_convert(List, Goal, Results).

apply_convert([], _, []).
apply_convert([Item|List], Goal, Results) :-
    ( call(Goal, Item, Result) -> Results = [Result|More] ; Results = More ),
    apply_convert(List, Goal, More).

%! foldl(:Goal, ?List, +Start, -End) Threads a state through call(Goal, Item, Before, After), from the left.
foldl(Goal, As, Start, End) :- apply_fold(As, Goal, Start, End).

apply_fold([], _, End, End).
apply_fold([A|As], Goal, Start, End) :- call(Goal, A, Start, Next), apply_fold(As, Goal, Next, End).

%! foldl(:Goal, ?List1, ?List2, +Start, -End) The same over two lists.
foldl(Goal, As, Bs, Start, End) :- apply_fold(As, Bs, Goal, Start, End).

apply_fold([], [], _, End, End).
apply_fold([A|As], [B|Bs], Goal, Start, End) :-
    call(Goal, A, B, Start, Next),
    apply_fold(As, Bs, Goal, Next, End).

%! foldl(:Goal, ?List1, ?List2, ?List3, +Start, -End) The same over three lists.
foldl(Goal, As, Bs, Cs, Start, End) :- apply_fold(As, Bs, Cs, Goal, Start, End).

apply_fold([], [], [], _, End, End).
apply_fold([A|As], [B|Bs], [C|Cs], Goal, Start, End) :-
    call(Goal, A, B, C, Start, Next),
    apply_fold(As, Bs, Cs, Goal, Next, End).

%! foldl(:Goal, ?List1, ?List2, ?List3, ?List4, +Start, -End) The same over four lists.
foldl(Goal, As, Bs, Cs, Ds, Start, End) :- apply_fold(As, Bs, Cs, Ds, Goal, Start, End).

apply_fold([], [], [], [], _, End, End).
apply_fold([A|As], [B|Bs], [C|Cs], [D|Ds], Goal, Start, End) :-
    call(Goal, A, B, C, D, Start, Next),
    apply_fold(As, Bs, Cs, Ds, Goal, Next, End).

%! scanl(:Goal, ?List, +Start, -States) As foldl/4, giving every state from Start on.
scanl(Goal, As, Start, [Start|States]) :- foldl('$own'(apply_step(Goal)), As, States, Start, _).

%! scanl(:Goal, ?List1, ?List2, +Start, -States) The same over two lists.
scanl(Goal, As, Bs, Start, [Start|States]) :- foldl('$own'(apply_step(Goal)), As, Bs, States, Start, _).

%! scanl(:Goal, ?List1, ?List2, ?List3, +Start, -States) The same over three lists.
scanl(Goal, As, Bs, Cs, Start, [Start|States]) :-
    foldl('$own'(apply_step(Goal)), As, Bs, Cs, States, Start, _).

apply_step(Goal, A, State, Before, State) :- call(Goal, A, Before, State).
apply_step(Goal, A, B, State, Before, State) :- call(Goal, A, B, Before, State).
apply_step(Goal, A, B, C, State, Before, State) :- call(Goal, A, B, C, Before, State).

%! apply(:Goal, +Arguments) Calls Goal with Arguments added.
apply(Goal, Arguments) :-
    must_be(list, Arguments),
    extend_goal(Goal, Arguments, Extended),
    call(Extended).
