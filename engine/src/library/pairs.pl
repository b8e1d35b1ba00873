% Lists of Key-Value pairs, and lists of options.

%! pairs_keys_values(?Pairs, ?Keys, ?Values) Pairs joins Keys and Values, position by position.
pairs_keys_values(Pairs, Keys, Values) :-
    (   nonvar(Pairs) -> true
    ;   is_list(Keys) -> same_length(Keys, Pairs)
    ;   is_list(Values) -> same_length(Values, Pairs)
    ;   true
    ),
    pairs_unzip(Pairs, Keys, Values).

pairs_unzip([], [], []).
pairs_unzip([Key-Value|Pairs], [Key|Keys], [Value|Values]) :- pairs_unzip(Pairs, Keys, Values).

%! pairs_keys(?Pairs, ?Keys) Keys has the key of each pair.
pairs_keys(Pairs, Keys) :- pairs_keys_values(Pairs, Keys, _).

%! pairs_values(?Pairs, ?Values) Values has the value of each pair.
pairs_values(Pairs, Values) :- pairs_keys_values(Pairs, _, Values).

%! group_pairs_by_key(+Pairs, -Groups) Groups has a Key-Values pair for each run of identical keys.
group_pairs_by_key([], []).
group_pairs_by_key([Key-Value|Pairs], [Key-[Value|Values]|Groups]) :- pairs_group(Pairs, Key, Values, Groups).

pairs_group([], _, [], []).
pairs_group([Next-Value|Pairs], Key, Values, Groups) :-
    (   Next == Key -> Values = [Value|More], pairs_group(Pairs, Key, More, Groups)
    ;   Values = [], group_pairs_by_key([Next-Value|Pairs], Groups)
    ).

%! transpose_pairs(+Pairs, -Transposed) Transposed has each pair the other way round, sorted by its new key.
transpose_pairs(Pairs, Transposed) :-
    pairs_unzip(Pairs, Keys, Values),
    pairs_keys_values(Swapped, Values, Keys),
    keysort(Swapped, Transposed).

%! map_list_to_pairs(:KeyOf, +Values, -Pairs) Pairs gives each value the key that KeyOf finds for it.
map_list_to_pairs(KeyOf, Values, Pairs) :-
    maplist(KeyOf, Values, Keys),
    pairs_keys_values(Pairs, Keys, Values).

%! option(?Option, +Options) Option unifies with the first of its name, written Name(Value) or Name = Value.
option(Option, Options) :- option_find(Option, Options, Found, _), Option = Found.

%! option(?Option, +Options, +Default) As option/2. If there is none of that name, its value is Default.
option(Option, Options, Default) :- select_option(Option, Options, _, Default).

%! select_option(?Option, +Options, -Rest) As option/2, and Rest has the other options.
select_option(Option, Options, Rest) :-
    option_find(Option, Options, Found, Others),
    Option-Rest = Found-Others.

%! select_option(?Option, +Options, -Rest, +Default) As option/3, and Rest has the other options.
select_option(Option, Options, Rest, Default) :-
    (   option_find(Option, Options, Found, Others) -> Option-Rest = Found-Others
    ;   Rest = Options, arg(1, Option, Default)
    ).

option_find(Option, Options, Found, Rest) :-
    must_be(list, Options),
    functor(Option, Name, Arity),
    functor(Found, Name, Arity),
    (   selectchk(Found, Options, Rest) -> true
    ;   Found =.. [Name, Value], selectchk(Name = Value, Options, Rest)
    ).

%! merge_options(+New, +Old, -Merged) Merged has New, and those of Old whose names New lacks, sorted.
merge_options(New, Old, Merged) :-
    append(New, Old, All),
    maplist('$own'(option_keyed), All, Pairs),
    (   ( New == [] ; Old == [] ) -> Distinct = Pairs
    ;   sort(1, @<, Pairs, Distinct)
    ),
    pairs_values(Distinct, Merged).

option_keyed(Written, Name-Option) :-
    ( Written = (Name = Value) -> Option =.. [Name, Value] ; Option = Written, functor(Option, Name, _) ).
