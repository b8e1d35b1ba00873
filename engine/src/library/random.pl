% Random choices, all drawn through the functions random/1 and random_float/0.

%! random(-Float) A float between 0 and 1, and neither of them.
random(Float) :- Float is random_float.

%! random_between(+Low, +High, -Integer) An integer from Low to High. Fails if there is none.
random_between(Low, High, Integer) :-
    must_be(integer, Low),
    must_be(integer, High),
    Low =< High,
    Integer is Low + random(High - Low + 1).

%! random(+Low, +High, -Number) A number from Low up to before High, whole if they both are.
random(Low, High, Number) :-
    must_be(number, Low),
    must_be(number, High),
    (   integer(Low), integer(High) -> Number is Low + random(High - Low)
    ;   Number is Low + (High - Low) * random_float
    ).

%! maybe Succeeds half of the time.
maybe :- maybe(1, 2).

%! maybe(+Probability) Succeeds with this probability.
maybe(Probability) :- must_be(between(0.0, 1.0), Probability), random_float < Probability.

%! maybe(+Chances, +OutOf) Succeeds Chances times in OutOf.
maybe(Chances, OutOf) :-
    must_be(integer, OutOf),
    must_be(between(0, OutOf), Chances),
    random(OutOf) < Chances.

%! random_member(-Item, +List) One item of List. Fails if it is empty.
random_member(Item, List) :- random_position(List, Position), nth1(Position, List, Item).

%! random_select(?Item, ?List, ?Rest) Takes one item out of List, or puts Item somewhere in Rest.
random_select(Item, List, Rest) :-
    ( is_list(List) -> random_position(List, Position) ; random_position([Item|Rest], Position) ),
    nth1(Position, List, Item, Rest).

random_position(List, Position) :-
    must_be(list, List),
    length(List, Length),
    random_between(1, Length, Position).

%! random_permutation(?List, ?Shuffled) The items of one list in a random order.
random_permutation(List, Shuffled) :-
    (   \+ is_list(List), is_list(Shuffled) -> random_shuffle(Shuffled, List)
    ;   random_shuffle(List, Shuffled)
    ).

random_shuffle(List, Shuffled) :-
    must_be(list, List),
    map_list_to_pairs('$own'(random_key), List, Keyed),
    keysort(Keyed, Sorted),
    pairs_values(Sorted, Shuffled).

random_key(_, Key) :- Key is random(1 << 59).

%! random_perm2(?A, ?B, ?X, ?Y) X and Y are A and B in a random order.
random_perm2(A, B, X, Y) :- ( maybe -> X-Y = A-B ; X-Y = B-A ).

%! random_subseq(+List, -Chosen, -Rest) Shares out the items of List at random, in order.
random_subseq(List, Chosen, Rest) :-
    must_be(list, List),
    partition('$own'(random_chance(0.5)), List, Chosen, Rest).

%! random_numlist(+Probability, +Low, +High, -List) Each integer from Low to High, with this probability.
random_numlist(Probability, Low, High, List) :-
    findall(N, ( between(Low, High, N), maybe(Probability) ), List).

random_chance(Probability, _) :- maybe(Probability).

%! randset(+Count, +High, -Set) Count different integers from 1 to High, in order.
randset(Count, High, Set) :-
    must_be(nonneg, Count),
    Count =< High,
    First is High - Count + 1,
    findall(Bound, between(First, High, Bound), Bounds),
    foldl('$own'(random_add_one), Bounds, t, Chosen),
    assoc_to_keys(Chosen, Set).

% Floyd's sampling: a draw that is taken already stands for the bound itself, which cannot be.
random_add_one(Bound, Chosen, More) :-
    random_between(1, Bound, Draw),
    ( get_assoc(Draw, Chosen, _) -> put_assoc(Bound, Chosen, in, More) ; put_assoc(Draw, Chosen, in, More) ).

%! randseq(+Count, +High, -List) Count different integers from 1 to High, in a random order.
randseq(Count, High, List) :- randset(Count, High, Set), random_shuffle(Set, List).

%! setrand(+State) Goes back to a state from getrand/1.
setrand(State) :- set_random(state(State)).

%! getrand(-State) The state of the random generator.
getrand(State) :- random_property(state(State)).
