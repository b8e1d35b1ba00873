% Maps as AVL trees. A tree is t, or t(Key, Value, Tilt, Left, Right), where Tilt is < if the left
% side is one deeper, > if the right side is, and - if they are level. Programs print and store
% these terms, so they have the shape that SWI-Prolog gives them.

%! empty_assoc(?Assoc) Assoc has no keys.
empty_assoc(t).

%! is_assoc(@Term) Term is a balanced tree whose keys are in order.
is_assoc(Term) :- assoc_depth(Term, _), assoc_to_keys(Term, Keys), is_ordset(Keys).

assoc_depth(Tree, Depth) :-
    nonvar(Tree),
    (   Tree == t -> Depth = 0
    ;   Tree = t(_, _, Tilt, Left, Right),
        assoc_depth(Left, LeftDepth),
        assoc_depth(Right, RightDepth),
        assoc_tilt(LeftDepth, RightDepth, Expected, Depth),
        Tilt == Expected
    ).

assoc_tilt(Left, Right, Tilt, Depth) :-
    ( Left =:= Right -> Tilt = (-) ; Left =:= Right + 1 -> Tilt = (<) ; Right =:= Left + 1, Tilt = (>) ),
    Depth is max(Left, Right) + 1.

assoc_check(Tree) :-
    (   var(Tree) -> instantiation_error(Tree)
    ;   Tree = t(_, _, _, _, _) -> true
    ;   Tree == t -> true
    ;   type_error(assoc, Tree)
    ).

%! get_assoc(+Key, +Assoc, -Value) Key has Value.
get_assoc(Key, Assoc, Value) :- assoc_lookup(Key, Assoc, Value).

%! get_assoc(+Key, +Assoc, -Old, -Changed, +New) Changed is Assoc with New for Key, which had Old.
get_assoc(Key, Assoc, Old, Changed, New) :- get_assoc(Key, Assoc, Old), put_assoc(Key, Assoc, New, Changed).

%! gen_assoc(?Key, +Assoc, ?Value) Each key and its value, in order.
gen_assoc(Key, Assoc, Value) :-
    ( ground(Key) -> get_assoc(Key, Assoc, Value) ; assoc_check(Assoc), assoc_entry(Assoc, Key, Value) ).

assoc_entry(t(Here, Found, _, Left, Right), Key, Value) :-
    ( assoc_entry(Left, Key, Value) ; Key = Here, Value = Found ; assoc_entry(Right, Key, Value) ).

%! assoc_to_list(+Assoc, -Pairs) Pairs has each Key-Value, in order.
assoc_to_list(Assoc, Pairs) :- assoc_check(Assoc), assoc_pairs(Assoc, Pairs, []).

assoc_pairs(t, Pairs, Pairs).
assoc_pairs(t(Key, Value, _, Left, Right), Pairs, Tail) :-
    assoc_pairs(Left, Pairs, [Key-Value|Later]),
    assoc_pairs(Right, Later, Tail).

%! assoc_to_keys(+Assoc, -Keys) The keys, in order.
assoc_to_keys(Assoc, Keys) :- assoc_to_list(Assoc, Pairs), pairs_keys(Pairs, Keys).

%! assoc_to_values(+Assoc, -Values) The values, in the order of their keys.
assoc_to_values(Assoc, Values) :- assoc_to_list(Assoc, Pairs), pairs_values(Pairs, Values).

%! list_to_assoc(+Pairs, -Assoc) Assoc has these pairs, whose keys must differ.
list_to_assoc(Pairs, Assoc) :-
    keysort(Pairs, Sorted),
    ( assoc_from_sorted(Sorted, Tree) -> Assoc = Tree ; domain_error(unique_key_pairs, Pairs) ).

%! ord_list_to_assoc(+Pairs, -Assoc) As list_to_assoc/2, for pairs that are in order.
ord_list_to_assoc(Pairs, Assoc) :-
    must_be(list, Pairs),
    ( assoc_from_sorted(Pairs, Tree) -> Assoc = Tree ; domain_error(key_ordered_pairs, Pairs) ).

assoc_from_sorted(Pairs, Tree) :-
    pairs_keys(Pairs, Keys),
    is_ordset(Keys),
    length(Pairs, Count),
    assoc_build(Count, Pairs, _, Tree, _).

assoc_build(Count, Pairs, Rest, Tree, Depth) :-
    (   Count =:= 0 -> Rest = Pairs, Tree = t, Depth = 0
    ;   Before is Count >> 1,
        After is Count - Before - 1,
        assoc_build(Before, Pairs, [Key-Value|Later], Left, LeftDepth),
        assoc_build(After, Later, Rest, Right, RightDepth),
        assoc_tilt(LeftDepth, RightDepth, Tilt, Depth),
        Tree = t(Key, Value, Tilt, Left, Right)
    ).

%! map_assoc(:Test, +Assoc) Test holds for each value.
map_assoc(Test, Assoc) :- assoc_to_values(Assoc, Values), maplist(Test, Values).

%! map_assoc(:Goal, +Assoc, -Mapped) Mapped has the same keys, and what Goal makes of each value.
map_assoc(Goal, Assoc, Mapped) :- assoc_check(Assoc), assoc_map(Assoc, Goal, Mapped).

assoc_map(t, _, t).
assoc_map(t(Key, Old, Tilt, Left, Right), Goal, t(Key, New, Tilt, NewLeft, NewRight)) :-
    assoc_map(Left, Goal, NewLeft),
    call(Goal, Old, New),
    assoc_map(Right, Goal, NewRight).

%! min_assoc(+Assoc, -Key, -Value) The first key and its value.
min_assoc(t(Here, Found, _, Left, _), Key, Value) :-
    ( Left == t -> Key = Here, Value = Found ; min_assoc(Left, Key, Value) ).

%! max_assoc(+Assoc, -Key, -Value) The last key and its value.
max_assoc(t(Here, Found, _, _, Right), Key, Value) :-
    ( Right == t -> Key = Here, Value = Found ; max_assoc(Right, Key, Value) ).

%! put_assoc(+Key, +Assoc, +Value, -Changed) Changed is Assoc with Value for Key.
put_assoc(Key, Assoc, Value, Changed) :-
    assoc_check(Assoc),
    assoc_put(Assoc, Key, Value, Tree, _),
    Changed = Tree.

assoc_put(t, Key, Value, t(Key, Value, -, t, t), deeper).
assoc_put(t(K, V, Tilt, L, R), Key, Value, Tree, Change) :-
    compare(Order, Key, K),
    (   Order == (<)
    ->  assoc_put(L, Key, Value, Side, Below), assoc_grown(Below, <, t(K, V, Tilt, Side, R), Tree, Change)
    ;   Order == (>)
    ->  assoc_put(R, Key, Value, Side, Below), assoc_grown(Below, >, t(K, V, Tilt, L, Side), Tree, Change)
    ;   Tree = t(K, Value, Tilt, L, R), Change = same
    ).

% A tree got deeper exactly if growth leaves it tilted, and shallower exactly if a loss leaves it level.
assoc_grown(same, _, Tree, Tree, same).
assoc_grown(deeper, Side, Node, Tree, Change) :-
    assoc_lean(Side, Node, Tree),
    ( Tree = t(_, _, -, _, _) -> Change = same ; Change = deeper ).

assoc_shrunk(same, _, Tree, Tree, same).
assoc_shrunk(shallower, OtherSide, Node, Tree, Change) :-
    assoc_lean(OtherSide, Node, Tree),
    ( Tree = t(_, _, -, _, _) -> Change = shallower ; Change = same ).

% The node leans one step further to Side than its tilt says.
assoc_lean(Side, t(K, V, Tilt, L, R), Tree) :-
    (   Tilt == (-) -> Tree = t(K, V, Side, L, R)
    ;   Tilt \== Side -> Tree = t(K, V, -, L, R)
    ;   Side == (<) -> L = t(LK, LV, Inner, A, B), assoc_turn_right(Inner, A, LK, LV, B, K, V, R, Tree)
    ;   R = t(RK, RV, Inner, B, C), assoc_turn_left(Inner, L, K, V, B, RK, RV, C, Tree)
    ).

% The arguments are in key order: subtree A, entry 1, subtree B, entry 2, subtree C.
assoc_turn_right(<, A, K1, V1, B, K2, V2, C, t(K1, V1, -, A, t(K2, V2, -, B, C))).
assoc_turn_right(-, A, K1, V1, B, K2, V2, C, t(K1, V1, >, A, t(K2, V2, <, B, C))).
assoc_turn_right(>, A, K1, V1, B, K2, V2, C, Tree) :- assoc_lift_middle(B, A, K1, V1, K2, V2, C, Tree).

assoc_turn_left(>, A, K1, V1, B, K2, V2, C, t(K2, V2, -, t(K1, V1, -, A, B), C)).
assoc_turn_left(-, A, K1, V1, B, K2, V2, C, t(K2, V2, <, t(K1, V1, >, A, B), C)).
assoc_turn_left(<, A, K1, V1, B, K2, V2, C, Tree) :- assoc_lift_middle(B, A, K1, V1, K2, V2, C, Tree).

assoc_lift_middle(t(K, V, Tilt, L, R), A, K1, V1, K2, V2, C, t(K, V, -, t(K1, V1, T1, A, L), t(K2, V2, T2, R, C))) :-
    ( Tilt == (>) -> T1 = (<) ; T1 = (-) ),
    ( Tilt == (<) -> T2 = (>) ; T2 = (-) ).

%! del_assoc(+Key, +Assoc, ?Value, -Rest) Rest is Assoc without Key, which had Value.
del_assoc(Key, Assoc, Value, Rest) :-
    assoc_check(Assoc),
    assoc_delete(Assoc, Key, Value, Tree, _),
    Rest = Tree.

%! del_min_assoc(+Assoc, ?Key, ?Value, -Rest) Rest is Assoc without its first key.
del_min_assoc(Assoc, Key, Value, Rest) :- min_assoc(Assoc, Key, Value), del_assoc(Key, Assoc, _, Rest).

%! del_max_assoc(+Assoc, ?Key, ?Value, -Rest) Rest is Assoc without its last key.
del_max_assoc(Assoc, Key, Value, Rest) :- max_assoc(Assoc, Key, Value), del_assoc(Key, Assoc, _, Rest).

assoc_delete(t(K, V, Tilt, L, R), Key, Value, Tree, Change) :-
    compare(Order, Key, K),
    (   Order == (<)
    ->  assoc_delete(L, Key, Value, Side, Below), assoc_shrunk(Below, >, t(K, V, Tilt, Side, R), Tree, Change)
    ;   Order == (>)
    ->  assoc_delete(R, Key, Value, Side, Below), assoc_shrunk(Below, <, t(K, V, Tilt, L, Side), Tree, Change)
    ;   Value = V, assoc_join(L, R, Tilt, Tree, Change)
    ).

% Closes the gap that a deleted root leaves, with a neighbour from the deeper side.
assoc_join(L, R, Tilt, Tree, Change) :-
    (   L == t -> Tree = R, Change = shallower
    ;   R == t -> Tree = L, Change = shallower
    ;   Tilt == (>)
    ->  min_assoc(R, K, V),
        assoc_delete(R, K, _, Side, Below),
        assoc_shrunk(Below, <, t(K, V, Tilt, L, Side), Tree, Change)
    ;   max_assoc(L, K, V),
        assoc_delete(L, K, _, Side, Below),
        assoc_shrunk(Below, >, t(K, V, Tilt, Side, R), Tree, Change)
    ).
