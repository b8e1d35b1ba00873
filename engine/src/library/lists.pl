% Lists. Each walk has its list first, or looks one item ahead, so that its last answer leaves
% no choice point.

%! append(?Front, ?Back, ?List) List is Front followed by Back.
append([], List, List).
append([Item|Front], Back, [Item|List]) :- append(Front, Back, List).

%! append(+Lists, ?List) List is all of Lists, one after another.
append(Lists, List) :- must_be(list, Lists), lists_join(Lists, List).

lists_join([], []).
lists_join([Front|Lists], List) :- append(Front, Back, List), lists_join(Lists, Back).

%! prefix(?Front, ?List) List starts with Front.
prefix(Front, List) :- append(Front, _, List).

%! member(?Item, ?List) Item is in List.
member(Item, [First|Rest]) :- lists_member(Rest, First, Item).

lists_member(Rest, First, Item) :-
    (   Rest == [] -> Item = First
    ;   Item = First
    ;   Rest = [Next|Later], lists_member(Later, Next, Item)
    ).

% What memberchk/2 goes on with, at an open tail or a binding that wakes a goal.
lists_first_member(Item, List) :- member(Item, List), !.

%! length(?List, ?Length) List has Length items.
length(List, Length) :-
    skip_list(Known, List, Tail),
    (   Tail == [], var(Length) -> Length = Known
    ;   nonvar(Length), \+ integer(Length) -> type_error(integer, Length)
    ;   nonvar(Length), Length < 0 -> domain_error(not_less_than_zero, Length)
    ;   Tail == [] -> Length = Known
    ;   nonvar(Tail) -> type_error(list, List)
    ;   var(Length) -> Tail \== Length, lists_grow(Tail, Known, Length)
    ;   Missing is Length - Known, Missing >= 0, fresh_list(Missing, Tail)
    ).

lists_grow([], Length, Length).
lists_grow([_|Tail], Known, Length) :- Next is Known + 1, lists_grow(Tail, Next, Length).

%! proper_length(@List, -Length) List is a proper list of Length items.
proper_length(List, Length) :- skip_list(Known, List, Tail), Tail == [], Length = Known.

%! same_length(?List1, ?List2) The lists have as many items as each other.
same_length(Xs, Ys) :- ( var(Xs) -> lists_in_step(Ys, Xs) ; lists_in_step(Xs, Ys) ).

lists_in_step([], []).
lists_in_step([_|Xs], [_|Ys]) :- lists_in_step(Xs, Ys).

%! select(?Item, ?List, ?Rest) Rest is List without one Item.
select(Item, [First|Tail], Rest) :- lists_select(Tail, First, Item, Rest).

lists_select(Tail, First, Item, Rest) :-
    (   Tail == [] -> Item = First, Rest = []
    ;   Item = First, Rest = Tail
    ;   Tail = [Next|Later], Rest = [First|Others], lists_select(Later, Next, Item, Others)
    ).

%! selectchk(+Item, +List, -Rest) Rest is List without the first item that unifies with Item.
selectchk(Item, List, Rest) :- select(Item, List, Others), !, Rest = Others.

%! select(?Old, ?List, ?New, ?Changed) Changed is List with one Old replaced by New.
select(Old, [Old|Tail], New, [New|Tail]).
select(Old, [Kept|List], New, [Kept|Changed]) :- select(Old, List, New, Changed).

%! selectchk(?Old, ?List, ?New, ?Changed) The first answer of select/4.
selectchk(Old, List, New, Changed) :- select(Old, List, New, Changed), !.

%! nextto(?Left, ?Right, ?List) Right comes straight after Left in List.
nextto(Left, Right, [Left, Right|_]).
nextto(Left, Right, [_|List]) :- nextto(Left, Right, List).

%! delete(+List, @Item, -Rest) Rest is List without the items that unify with Item.
delete([], _, []).
delete([First|List], Item, Rest) :-
    ( First \= Item -> Rest = [First|Others] ; Rest = Others ),
    delete(List, Item, Others).

%! nth0(?Index, ?List, ?Item) Item is at Index in List, counting from 0.
nth0(Index, List, Item) :- lists_nth(Index, 0, List, Item).

%! nth1(?Index, ?List, ?Item) Item is at Index in List, counting from 1.
nth1(Index, List, Item) :- lists_nth(Index, 1, List, Item).

lists_nth(Index, Base, List, Item) :-
    (   integer(Index) -> Index >= Base, Skip is Index - Base, lists_at(Skip, List, Item)
    ;   var(Index) -> List = [First|Rest], lists_numbered(Rest, First, Base, Index, Item)
    ;   type_error(integer, Index)
    ).

lists_at(Skip, List, Item) :-
    drop_items(Skip, List, Left, [First|Rest]),
    ( Left =:= 0 -> Item = First ; Next is Left - 1, lists_at(Next, Rest, Item) ).

lists_numbered(Rest, First, Here, Index, Item) :-
    (   Rest == [] -> Item = First, Index = Here
    ;   Item = First, Index = Here
    ;   Rest = [Second|Later], Next is Here + 1, lists_numbered(Later, Second, Next, Index, Item)
    ).

%! nth0(?Index, ?List, ?Item, ?Rest) As nth0/3, and Rest is List without that item.
nth0(Index, List, Item, Rest) :- lists_nth(Index, 0, List, Item, Rest).

%! nth1(?Index, ?List, ?Item, ?Rest) As nth1/3, and Rest is List without that item.
nth1(Index, List, Item, Rest) :- lists_nth(Index, 1, List, Item, Rest).

lists_nth(Index, Base, List, Item, Rest) :-
    (   var(Index) -> lists_take_any(List, Base, Index, Item, Rest)
    ;   ( Base =:= 0 -> must_be(nonneg, Index) ; must_be(positive_integer, Index) ),
        Skip is Index - Base,
        lists_take_at(Skip, List, Item, Rest)
    ).

lists_take_any([First|Tail], Here, Index, Item, Rest) :-
    (   Item = First, Rest = Tail, Index = Here
    ;   Rest = [First|Others], Next is Here + 1, lists_take_any(Tail, Next, Index, Item, Others)
    ).

lists_take_at(Skip, [First|Tail], Item, Rest) :-
    (   Skip =:= 0 -> Item = First, Rest = Tail
    ;   Rest = [First|Others], Next is Skip - 1, lists_take_at(Next, Tail, Item, Others)
    ).

%! last(?List, ?Last) Last is the final item of List.
last([First|Rest], Last) :- lists_last(Rest, First, Last).

lists_last([], Last, Last).
lists_last([Next|Rest], _, Last) :- lists_last(Rest, Next, Last).

%! reverse(?List, ?Reversed) The lists have the same items in opposite orders.
reverse(List, Reversed) :-
    ( is_list(List) -> true ; same_length(List, Reversed) ),
    lists_reverse(List, [], Reversed).

lists_reverse([], Reversed, Reversed).
lists_reverse([Item|List], Seen, Reversed) :- lists_reverse(List, [Item|Seen], Reversed).

%! permutation(?List, ?Shuffled) The lists have the same items in some order.
permutation(List, Shuffled) :-
    must_be(list_or_partial_list, List),
    must_be(list_or_partial_list, Shuffled),
    same_length(List, Shuffled),
    lists_permute(Shuffled, List).

lists_permute([], []).
lists_permute([Item|Shuffled], [First|Tail]) :-
    lists_select(Tail, First, Item, Rest),
    lists_permute(Shuffled, Rest).

%! flatten(+Nested, -Flat) Flat has the items of Nested and of the lists inside it, at any depth.
flatten(Nested, Flat) :- lists_flatten(Nested, Items, []), Flat = Items.

lists_flatten(Nested, Items, Tail) :-
    (   Nested == [] -> Items = Tail
    ;   nonvar(Nested), Nested = [First|Rest]
    ->  lists_flatten(First, Items, Middle), lists_flatten(Rest, Middle, Tail)
    ;   Items = [Nested|Tail]
    ).

%! clumped(+Items, -Counts) Counts has an Item-Length pair for each run of identical items.
clumped([], []).
clumped([Item|Items], Counts) :- lists_runs(Items, Item, 1, Counts).

lists_runs([], Item, Length, [Item-Length]).
lists_runs([Next|Items], Item, Length, Counts) :-
    (   Next == Item -> Longer is Length + 1, lists_runs(Items, Item, Longer, Counts)
    ;   Counts = [Item-Length|Later], lists_runs(Items, Next, 1, Later)
    ).

%! subseq(?List, ?Chosen, ?Rest) Chosen and Rest share out the items of List, in order.
subseq([], [], []).
subseq([Item|List], Chosen, Rest) :-
    (   Rest = [Item|Others], subseq(List, Chosen, Others)
    ;   Chosen = [Item|Others], subseq(List, Others, Rest)
    ).

%! numlist(+Low, +High, -List) List has the integers from Low to High. Fails if there are none.
numlist(Low, High, List) :-
    must_be(integer, Low),
    must_be(integer, High),
    Length is High - Low + 1,
    Length > 0,
    ( rising_integers(Low, Length, Small) -> List = Small ; findall(Large, between(Low, High, Large), List) ).

%! sum_list(+Numbers, -Sum) Sum is the total of Numbers.
sum_list(Numbers, Sum) :- lists_sum(Numbers, 0, Sum).

lists_sum(Numbers, SoFar, Sum) :-
    (   var(Numbers) -> instantiation_error(Numbers)
    ;   Numbers = [Number|Rest] -> Next is SoFar + Number, lists_sum(Rest, Next, Sum)
    ;   Numbers == [] -> Sum = SoFar
    ;   type_error(list, Numbers)
    ).

%! max_list(+Numbers, -Greatest) Greatest is the largest of Numbers. Fails if there are none.
max_list([First|Numbers], Greatest) :- lists_max(Numbers, First, Greatest).

lists_max([], Greatest, Greatest).
lists_max([Number|Numbers], SoFar, Greatest) :-
    Next is max(SoFar, Number),
    lists_max(Numbers, Next, Greatest).

%! min_list(+Numbers, -Least) Least is the smallest of Numbers. Fails if there are none.
min_list([First|Numbers], Least) :- lists_min(Numbers, First, Least).

lists_min([], Least, Least).
lists_min([Number|Numbers], SoFar, Least) :- Next is min(SoFar, Number), lists_min(Numbers, Next, Least).

%! max_member(-Greatest, +List) Greatest is the last of List in the standard order of terms.
max_member(Greatest, List) :- max_member(@=<, Greatest, List).

%! min_member(-Least, +List) Least is the first of List in the standard order of terms.
min_member(Least, List) :- min_member(@=<, Least, List).

%! max_member(:AtMost, -Greatest, +List) As max_member/2, in the order that AtMost tests.
max_member(AtMost, Greatest, [First|List]) :- lists_greatest(List, AtMost, First, Greatest).

lists_greatest([], _, Greatest, Greatest).
lists_greatest([Item|List], AtMost, SoFar, Greatest) :-
    ( call(AtMost, Item, SoFar) -> Next = SoFar ; Next = Item ),
    lists_greatest(List, AtMost, Next, Greatest).

%! min_member(:AtMost, -Least, +List) As min_member/2, in the order that AtMost tests.
min_member(AtMost, Least, [First|List]) :- lists_least(List, AtMost, First, Least).

lists_least([], _, Least, Least).
lists_least([Item|List], AtMost, SoFar, Least) :-
    ( call(AtMost, SoFar, Item) -> Next = SoFar ; Next = Item ),
    lists_least(List, AtMost, Next, Least).

%! is_set(@List) List is a proper list with no two items identical.
is_set(List) :- proper_length(List, Length), sort(List, Distinct), length(Distinct, Length).

%! list_to_set(+List, -Set) Set is List with only the first of each group of identical items.
list_to_set(List, Set) :-
    must_be(list, List),
    lists_with_positions(List, 0, Numbered),
    sort(1, @<, Numbered, Firsts),
    sort(2, @<, Firsts, InOrder),
    pairs_keys(InOrder, Set).

lists_with_positions([], _, []).
lists_with_positions([Item|List], Here, [Item-Here|Numbered]) :-
    Next is Here + 1,
    lists_with_positions(List, Next, Numbered).

%! intersection(+List, +Others, -Common) Common has the items of List that unify with one of Others.
intersection([], _, []).
intersection([Item|List], Others, Common) :-
    ( memberchk(Item, Others) -> Common = [Item|Rest] ; Common = Rest ),
    intersection(List, Others, Rest).

%! subtract(+List, +Others, -Rest) Rest has the items of List that unify with none of Others.
subtract(List, Others, Rest) :- lists_missing(List, Others, Rest, []).

%! union(+List, +Others, -All) All is the items of List that are not in Others, and then Others.
union(List, Others, All) :- lists_missing(List, Others, All, Others).

lists_missing([], _, Tail, Tail).
lists_missing([Item|List], Others, Missing, Tail) :-
    ( memberchk(Item, Others) -> Missing = Rest ; Missing = [Item|Rest] ),
    lists_missing(List, Others, Rest, Tail).

%! subset(+List, +Others) Each item of List unifies with one of Others.
subset([], _).
subset([Item|List], Others) :- memberchk(Item, Others), subset(List, Others).

%! predsort(:Compare, +List, -Sorted) Sorts by call(Compare, Order, A, B), dropping items that it calls =.
predsort(Compare, List, Sorted) :-
    length(List, Length),
    ( Length =:= 0 -> Sorted = [] ; lists_sort_front(Length, List, _, Compare, Result), !, Sorted = Result ).

lists_sort_front(Length, List, Rest, Compare, Sorted) :-
    (   Length =:= 1 -> List = [Item|Rest], Sorted = [Item]
    ;   Half is Length >> 1,
        Remainder is Length - Half,
        lists_sort_front(Half, List, Middle, Compare, Left),
        lists_sort_front(Remainder, Middle, Rest, Compare, Right),
        lists_merge_by(Left, Right, Compare, Sorted)
    ).

lists_merge_by(Left, Right, Compare, Merged) :-
    (   Left = [X|Xs], Right = [Y|Ys]
    ->  call(Compare, Order, X, Y),
        (   Order = (<) -> Merged = [X|Rest], !, lists_merge_by(Xs, Right, Compare, Rest)
        ;   Order = (>) -> Merged = [Y|Rest], !, lists_merge_by(Left, Ys, Compare, Rest)
        ;   Order = (=), Merged = [X|Rest], !, lists_merge_by(Xs, Ys, Compare, Rest)
        )
    ;   Left == [] -> Merged = Right
    ;   Merged = Left
    ).
