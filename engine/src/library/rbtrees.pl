% The interface of red-black trees, on the AVL trees of assoc.pl, which have the same bounds.

%! rb_new(-Tree) Tree has no keys.
rb_new(rb(t)).

%! rb_empty(?Tree) Tree has no keys.
rb_empty(rb(t)).

%! is_rbtree(@Term) Term is a tree made by these predicates.
is_rbtree(Term) :- nonvar(Term), Term = rb(Assoc), is_assoc(Assoc).

%! rb_lookup(+Key, -Value, +Tree) Key has Value.
rb_lookup(Key, Value, rb(Assoc)) :- get_assoc(Key, Assoc, Value).

%! rb_in(?Key, ?Value, +Tree) Each key and its value, in order.
rb_in(Key, Value, rb(Assoc)) :- gen_assoc(Key, Assoc, Value).

%! rb_min(+Tree, -Key, -Value) The first key and its value.
rb_min(rb(Assoc), Key, Value) :- min_assoc(Assoc, Key, Value).

%! rb_max(+Tree, -Key, -Value) The last key and its value.
rb_max(rb(Assoc), Key, Value) :- max_assoc(Assoc, Key, Value).

%! rb_next(+Tree, +Key, -Next, -Value) Next is the key after Key, and has Value.
rb_next(rb(Assoc), Key, Next, Value) :- get_assoc(Key, Assoc, _), rb_nearest(Assoc, >, Key, none, Next-Value).

%! rb_previous(+Tree, +Key, -Previous, -Value) Previous is the key before Key, and has Value.
rb_previous(rb(Assoc), Key, Previous, Value) :-
    get_assoc(Key, Assoc, _),
    rb_nearest(Assoc, <, Key, none, Previous-Value).

rb_nearest(t, _, _, Nearest, Nearest).
rb_nearest(t(K, V, _, Left, Right), Side, Key, SoFar, Nearest) :-
    ( Side == (>) -> Back = Left, Onward = Right ; Back = Right, Onward = Left ),
    (   compare(Side, K, Key) -> rb_nearest(Back, Side, Key, K-V, Nearest)
    ;   rb_nearest(Onward, Side, Key, SoFar, Nearest)
    ).

%! rb_insert(+Tree, +Key, +Value, -Changed) Changed is Tree with Value for Key.
rb_insert(rb(Assoc), Key, Value, rb(Changed)) :- put_assoc(Key, Assoc, Value, Changed).

%! rb_insert_new(+Tree, +Key, +Value, -Changed) As rb_insert/4, but fails if Key is there.
rb_insert_new(Tree, Key, Value, Changed) :- \+ rb_lookup(Key, _, Tree), rb_insert(Tree, Key, Value, Changed).

%! rb_update(+Tree, +Key, +Value, -Changed) As rb_insert/4, but fails unless Key is there.
rb_update(Tree, Key, Value, Changed) :- rb_update(Tree, Key, _, Value, Changed).

%! rb_update(+Tree, +Key, -Old, +New, -Changed) As rb_update/4, and Key had Old.
rb_update(rb(Assoc), Key, Old, New, rb(Changed)) :- get_assoc(Key, Assoc, Old, Changed, New).

%! rb_apply(+Tree, +Key, :Goal, -Changed) Replaces the value of Key with what Goal makes of it.
rb_apply(Tree, Key, Goal, Changed) :- rb_update(Tree, Key, Old, New, Changed), call(Goal, Old, New).

%! rb_delete(+Tree, +Key, -Rest) Rest is Tree without Key.
rb_delete(Tree, Key, Rest) :- rb_delete(Tree, Key, _, Rest).

%! rb_delete(+Tree, +Key, -Value, -Rest) Rest is Tree without Key, which had Value.
rb_delete(rb(Assoc), Key, Value, rb(Rest)) :- del_assoc(Key, Assoc, Value, Rest).

%! rb_del_min(+Tree, -Key, -Value, -Rest) Rest is Tree without its first key.
rb_del_min(rb(Assoc), Key, Value, rb(Rest)) :- del_min_assoc(Assoc, Key, Value, Rest).

%! rb_del_max(+Tree, -Key, -Value, -Rest) Rest is Tree without its last key.
rb_del_max(rb(Assoc), Key, Value, rb(Rest)) :- del_max_assoc(Assoc, Key, Value, Rest).

%! rb_visit(+Tree, -Pairs) Pairs has each Key-Value, in order.
rb_visit(rb(Assoc), Pairs) :- assoc_to_list(Assoc, Pairs).

%! rb_keys(+Tree, -Keys) The keys, in order.
rb_keys(rb(Assoc), Keys) :- assoc_to_keys(Assoc, Keys).

%! rb_size(+Tree, -Count) Tree has Count keys.
rb_size(Tree, Count) :- rb_visit(Tree, Pairs), length(Pairs, Count).

%! rb_map(+Tree, :Test) Test holds for each value.
rb_map(rb(Assoc), Test) :- map_assoc(Test, Assoc).

%! rb_map(+Tree, :Goal, -Mapped) Mapped has the same keys, and what Goal makes of each value.
rb_map(rb(Assoc), Goal, rb(Mapped)) :- map_assoc(Goal, Assoc, Mapped).

%! rb_partial_map(+Tree, +Keys, :Goal, -Mapped) As rb_map/3, for Keys alone.
rb_partial_map(Tree, Keys, Goal, Mapped) :- foldl('$own'(rb_map_key(Goal)), Keys, Tree, Mapped).

rb_map_key(Goal, Key, Tree, Changed) :-
    ( rb_apply(Tree, Key, Goal, Mapped) -> Changed = Mapped ; Changed = Tree ).

%! rb_fold(:Goal, +Tree, +Start, -End) foldl/4 over each Key-Value, in order.
rb_fold(Goal, Tree, Start, End) :- rb_visit(Tree, Pairs), foldl(Goal, Pairs, Start, End).

%! rb_clone(+Tree, -Clone, -Pairs) Clone has the same keys with fresh values, and Pairs lists them.
rb_clone(Tree, Clone, Pairs) :- rb_map(Tree, '$own'(rb_any), Clone), rb_visit(Clone, Pairs).

rb_any(_, _).

%! list_to_rbtree(+Pairs, -Tree) Tree has these pairs.
list_to_rbtree(Pairs, Tree) :- sort(1, @<, Pairs, Sorted), ord_list_to_rbtree(Sorted, Tree).

%! ord_list_to_rbtree(+Pairs, -Tree) As list_to_rbtree/2, for pairs that are in order.
ord_list_to_rbtree(Pairs, rb(Assoc)) :- ord_list_to_assoc(Pairs, Assoc).
