% Hash tables that are changed in place: sets that outlive backtracking, and maps that do not.
%
% Both are Name(Buckets, Size). Each argument of Buckets is a chain: [] or link(Entry, Chain).

%! empty_nb_set(?Set) Set has no items.
empty_nb_set(Set) :-
    ( var(Set) -> tables_buckets(16, Buckets), Set = nb_set(Buckets, 0) ; size_nb_set(Set, 0) ).

%! size_nb_set(+Set, -Size) Set has Size items.
size_nb_set(nb_set(_, Size), Size).

%! add_nb_set(+Item, !Set) Adds a copy of Item unless a variant is there. Backtracking does not undo it.
add_nb_set(Item, Set) :- add_nb_set(Item, Set, _).

%! add_nb_set(+Item, !Set, ?New) As add_nb_set/2, and New says whether it was missing. With false, only tests.
add_nb_set(Item, Set, New) :-
    % The set is the program's, so the goal cache must see that it is changed in place.
    Set = nb_set(_, Size),
    nb_setarg(2, Set, Size),
    tables_add(Item, Set, New).

% The same, for a set that the library keeps to itself.
tables_add(Item, Set, New) :-
    Set = nb_set(Buckets, Size),
    tables_position(Item, Buckets, Position),
    tables_seek(Buckets, Position, Item, Holder, Slot),
    (   arg(Slot, Holder, [])
    ->  New = true,
        set_own_arg(Slot, Holder, link(Item, [])),
        Larger is Size + 1,
        set_own_arg(2, Set, Larger),
        ( tables_regrown(Set, Wider) -> set_own_arg(1, Set, Wider) ; true )
    ;   New = false
    ).

%! nb_set_to_list(+Set, -Items) The items, in the standard order of terms.
nb_set_to_list(nb_set(Buckets, _), Items) :- tables_entries(Buckets, Entries), sort(Entries, Items).

%! gen_nb_set(+Set, ?Item) Each item, in the standard order of terms.
gen_nb_set(Set, Item) :- nb_set_to_list(Set, Items), member(Item, Items).

%! ht_new(-Table) Table is a new hash table. Backtracking undoes its changes.
ht_new(ht(Buckets, 0)) :- tables_buckets(16, Buckets).

%! ht_is_hashtable(@Term) Term is a hash table.
ht_is_hashtable(Term) :- subsumes_term(ht(_, _), Term).

%! ht_size(+Table, -Size) Table has Size keys.
ht_size(ht(_, Size), Size).

%! ht_get(+Table, +Key, -Value) Key has Value.
ht_get(Table, Key, Value) :-
    tables_slot(Table, Key, Holder, Slot),
    arg(Slot, Holder, link('$entry'(_, Value), _)).

%! ht_put(!Table, +Key, +Value) Gives Key this Value.
ht_put(Table, Key, Value) :- ht_put(Table, Key, Value, _, _).

%! ht_put_new(!Table, +Key, +Value) As ht_put/3, but fails if Key is there.
ht_put_new(Table, Key, Value) :- \+ ht_get(Table, Key, _), ht_put(Table, Key, Value).

%! ht_update(!Table, +Key, ?Old, +New) As ht_put/3, but fails unless Key has Old.
ht_update(Table, Key, Old, New) :- ht_get(Table, Key, Old), ht_put(Table, Key, New).

%! ht_put(!Table, +Key, +Value, +Default, -Old) As ht_put/3, and Old is what Key had, or else Default.
ht_put(Table, Key, Value, Default, Old) :-
    tables_slot(Table, Key, Holder, Slot),
    (   arg(Slot, Holder, link('$entry'(_, Found), Chain))
    ->  Old = Found, setarg(Slot, Holder, link('$entry'(Key, Value), Chain))
    ;   Old = Default,
        setarg(Slot, Holder, link('$entry'(Key, Value), [])),
        tables_count(Table, 1),
        ( tables_regrown(Table, Wider) -> setarg(1, Table, Wider) ; true )
    ).

%! ht_del(!Table, +Key, -Value) Removes Key, which had Value.
ht_del(Table, Key, Value) :-
    tables_slot(Table, Key, Holder, Slot),
    arg(Slot, Holder, link('$entry'(_, Value), Chain)),
    setarg(Slot, Holder, Chain),
    tables_count(Table, -1).

%! ht_pairs(?Table, ?Pairs) Pairs has each Key-Value, in order. Makes the table if it is unbound.
ht_pairs(Table, Pairs) :-
    (   var(Table) -> must_be(list, Pairs), ht_new(Table), maplist('$own'(tables_put_pair(Table)), Pairs)
    ;   Table = ht(Buckets, _),
        tables_entries(Buckets, Entries),
        maplist('$own'(tables_pair), Entries, Unsorted),
        keysort(Unsorted, Pairs)
    ).

tables_put_pair(Table, Key-Value) :- ht_put(Table, Key, Value).

tables_pair('$entry'(Key, Value), Key-Value).

%! ht_keys(+Table, -Keys) The keys, in order.
ht_keys(Table, Keys) :- ht_pairs(Table, Pairs), pairs_keys(Pairs, Keys).

%! ht_gen(+Table, ?Key, ?Value) Each key and its value, in order.
ht_gen(Table, Key, Value) :- ht_pairs(Table, Pairs), member(Key-Value, Pairs).

tables_count(Table, Change) :- arg(2, Table, Size), Changed is Size + Change, setarg(2, Table, Changed).

tables_slot(ht(Buckets, _), Key, Holder, Slot) :-
    must_be(nonvar, Key),
    tables_position(Key, Buckets, Position),
    tables_seek(Buckets, Position, Key, Holder, Slot).

tables_buckets(Count, Buckets) :- length(Chains, Count), maplist(=([]), Chains), Buckets =.. [buckets|Chains].

tables_position(Key, Buckets, Position) :-
    bucket_hash(Key, Hash),
    functor(Buckets, _, Count),
    Position is Hash mod Count + 1.

tables_key(Entry, Key) :- ( nonvar(Entry), Entry = '$entry'(Found, _) -> Key = Found ; Key = Entry ).

% Argument Slot of Holder is the link that has Key, or the end of its chain.
tables_seek(Term, Position, Key, Holder, Slot) :-
    arg(Position, Term, Chain),
    (   Chain = link(Entry, _), tables_key(Entry, Other), Other \=@= Key
    ->  tables_seek(Chain, 2, Key, Holder, Slot)
    ;   Holder = Term, Slot = Position
    ).

tables_entries(Buckets, Entries) :-
    Buckets =.. [_|Chains],
    foldl('$own'(tables_chain), Chains, Entries, []).

tables_chain([], Tail, Tail).
tables_chain(link(Entry, Chain), [Entry|Entries], Tail) :- tables_chain(Chain, Entries, Tail).

% Fails while the table has room.
tables_regrown(Table, Wider) :-
    Table =.. [_, Buckets, Size],
    functor(Buckets, _, Count),
    Size > Count,
    Wanted is Count * 4,
    tables_buckets(Wanted, Wider),
    tables_entries(Buckets, Entries),
    maplist('$own'(tables_push(Wider)), Entries).

tables_push(Buckets, Entry) :-
    tables_key(Entry, Key),
    tables_position(Key, Buckets, Position),
    arg(Position, Buckets, Chain),
    b_set_own_arg(Position, Buckets, link(Entry, Chain)).
