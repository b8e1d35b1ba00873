% Sets as lists in the standard order of terms, without duplicates.

%! is_ordset(@Term) Term is a list in strictly rising order.
is_ordset(Term) :- is_list(Term), sort(Term, Sorted), Sorted == Term.

%! list_to_ord_set(+List, -Set) Set has the items of List.
list_to_ord_set(List, Set) :- sort(List, Set).

%! ord_empty(?Set) Set is empty.
ord_empty([]).

%! ord_seteq(+Set1, +Set2) The sets are the same.
ord_seteq(Set1, Set2) :- Set1 == Set2.

%! ord_memberchk(+Item, +Set) Item is identical to an item of Set.
ord_memberchk(Item, [First|Set]) :- ( First @< Item -> ord_memberchk(Item, Set) ; First == Item ).

%! ord_add_element(+Set, +Item, -Larger) Larger is Set with Item.
ord_add_element(Set, Item, Larger) :- ord_union(Set, [Item], Larger).

%! ord_insert(+Set, +Item, -Larger) The same as ord_add_element/3.
ord_insert(Set, Item, Larger) :- ord_add_element(Set, Item, Larger).

%! ord_del_element(+Set, +Item, -Smaller) Smaller is Set without Item.
ord_del_element(Set, Item, Smaller) :- ord_subtract(Set, [Item], Smaller).

%! ord_selectchk(+Item, ?Set, ?Rest) Set is Rest with Item, which Rest lacks.
ord_selectchk(Item, Set, Rest) :-
    (   is_list(Set) -> ord_memberchk(Item, Set), ord_del_element(Set, Item, Rest)
    ;   \+ ord_memberchk(Item, Rest), ord_add_element(Rest, Item, Set)
    ).

%! ord_subset(+Part, +Set) Every item of Part is in Set.
ord_subset(Part, Set) :- ord_subtract(Part, Set, []).

%! ord_intersect(+Set1, +Set2) The sets share an item.
ord_intersect(Set1, Set2) :- \+ ord_disjoint(Set1, Set2).

%! ord_disjoint(+Set1, +Set2) The sets share no item.
ord_disjoint(Set1, Set2) :- ord_intersection(Set1, Set2, []).

%! ord_intersect(+Set1, +Set2, -Common) The same as ord_intersection/3.
ord_intersect(Set1, Set2, Common) :- ord_intersection(Set1, Set2, Common).

%! ord_intersection(+Sets, -Common) Common has the items that are in all of Sets.
ord_intersection([], []).
ord_intersection([First|Sets], Common) :- foldl('$own'(ord_intersection), Sets, First, Common).

%! ord_intersection(+Set1, +Set2, -Common) Common has the items that are in both.
ord_intersection(Set1, Set2, Common) :- merge_sets(Set1, Set2, keep(false, true, false), Common).

%! ord_intersection(+Set1, +Set2, -Common, -Rest) As ord_intersection/3, and Rest has the other items of Set2.
ord_intersection(Set1, Set2, Common, Rest) :-
    ord_intersection(Set1, Set2, Common),
    ord_subtract(Set2, Set1, Rest).

%! ord_subtract(+Set, +Others, -Rest) Rest has the items of Set that are not in Others.
ord_subtract(Set, Others, Rest) :- merge_sets(Set, Others, keep(true, false, false), Rest).

%! ord_symdiff(+Set1, +Set2, -Either) Either has the items that are in just one of the sets.
ord_symdiff(Set1, Set2, Either) :- merge_sets(Set1, Set2, keep(true, false, true), Either).

%! ord_union(+Sets, -All) All has the items that are in any of Sets.
ord_union(Sets, All) :- append(Sets, Items), sort(Items, All).

%! ord_union(+Set1, +Set2, -All) All has the items that are in either.
ord_union(Set1, Set2, All) :- merge_sets(Set1, Set2, keep(true, true, true), All).

%! ord_union(+Set1, +Set2, -All, -New) As ord_union/3, and New has the items that only Set2 gave.
ord_union(Set1, Set2, All, New) :- ord_union(Set1, Set2, All), ord_subtract(Set2, Set1, New).
