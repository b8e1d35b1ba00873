% Collecting, grouping and trimming the answers of a goal.

%!iso bagof(+Template, :Goal, -Bag) Bag has Template for each answer, for each binding of Goal's other variables.
bagof(Template, Goal, Bag) :-
    solutions_free(Goal, Template, Plain, Free),
    solutions_check_result(Bag, Plain),
    (   Free == []
    ->  findall(Template, Plain, Found), Found \== [], Bag = Found
    ;   Key =.. [key|Free],
        findall(Key-Template, Plain, Pairs),
        solutions_share_variables(Pairs, _),
        keysort(Pairs, Sorted),
        group_pairs_by_key(Sorted, Groups),
        member(Key-Bag, Groups)
    ).

%!iso setof(+Template, :Goal, -Set) As bagof/3, sorted and without duplicates.
setof(Template, Goal, Set) :-
    solutions_check_result(Set, Goal),
    bagof(Template, Goal, Bag),
    sort(Bag, Sorted),
    Set = Sorted.

solutions_check_result(List, Goal) :-
    ( var(List) -> true ; must_be(callable, Goal), must_be(list_or_partial_list, List) ).

% Free are the variables of Goal that are neither in Bound nor to the left of a ^.
solutions_free(Goal, Bound, Plain, Free) :-
    (   nonvar(Goal), Goal = Hidden^Inner -> solutions_free(Inner, Hidden-Bound, Plain, Free)
    ;   nonvar(Goal), Goal = Module:Inner, atom(Module) -> solutions_free(Inner, Bound, Plain, Free)
    ;   Plain = Goal,
        term_variables(Bound, Known),
        term_variables(Known-Goal, All),
        solutions_after(Known, All, Free)
    ).

solutions_after([], Rest, Rest).
solutions_after([_|Known], [_|All], Rest) :- solutions_after(Known, All, Rest).

% Keys that are variants belong to one group. Drawing their variables from one pool makes them identical.
solutions_share_variables([], _).
solutions_share_variables([Key-_|Pairs], Pool) :-
    term_variables(Key, Pool, _),
    solutions_share_variables(Pairs, Pool).

%! ^(?Variables, :Goal) Calls Goal. In bagof/3 and setof/3, its answers are not grouped by Variables.
_^Goal :- call(Goal).

%! group_by(+By, +Template, :Goal, -Bag) As bagof/3, grouping by the variables of By alone.
group_by(By, Template, Goal, Bag) :-
    solutions_free(Goal, By, _, Others),
    bagof(Template, Others^Goal, Bag).

%! limit(+Count, :Goal) The first Count answers of Goal.
limit(Count, Goal) :-
    (   Count == infinite -> call(Goal)
    ;   Count > 0, solutions_numbered(Goal, Nth), ( Nth =:= Count -> ! ; true )
    ).

%! offset(+Count, :Goal) The answers of Goal after the first Count.
offset(Count, Goal) :-
    ( Count < 0 -> domain_error(not_less_than_zero, Count) ; solutions_numbered(Goal, Nth), Nth > Count ).

%! call_nth(:Goal, ?Nth) The Nth answer of Goal, counting from 1.
call_nth(Goal, Nth) :-
    (   var(Nth) -> solutions_numbered(Goal, Nth)
    ;   must_be(integer, Nth), Nth < 1 -> domain_error(not_less_than_one, Nth)
    ;   solutions_numbered(Goal, Nth), !
    ).

solutions_numbered(Goal, Nth) :-
    Count = total(0),
    call(Goal),
    accumulate(Count, 1),
    arg(1, Count, Nth).

%! distinct(:Goal) The answers of Goal, without repeats.
distinct(Goal) :- distinct(Goal, Goal).

%! distinct(?Witness, :Goal) The first answer of Goal for each binding of Witness.
distinct(Witness, Goal) :-
    term_variables(Witness, Variables),
    empty_nb_set(Seen),
    call(Goal),
    tables_add(Variables, Seen, true).

%! reduced(:Goal) The same as distinct/1.
reduced(Goal) :- distinct(Goal).

%! order_by(+Orders, :Goal) The answers of Goal, sorted by a list of asc(Key) and desc(Key).
order_by(Orders, Goal) :-
    must_be(list, Orders),
    ( Orders == [] -> domain_error(non_empty_list, Orders) ; true ),
    maplist('$own'(solutions_order), Orders, Keys, Directions),
    term_variables(Goal, Variables),
    Row =.. [row, Variables|Keys],
    findall(Row, Goal, Rows),
    solutions_sort(Directions, 2, Rows, Sorted),
    member(Found, Sorted),
    arg(1, Found, Variables).

solutions_order(Order, Key, Direction) :-
    must_be(nonvar, Order),
    (   Order = asc(Key) -> Direction = (@=<)
    ;   Order = desc(Key) -> Direction = (@>=)
    ;   domain_error(order_specifier, Order)
    ).

% The sort is stable, so the least important key goes first.
solutions_sort([], _, Rows, Rows).
solutions_sort([Direction|Directions], Position, Rows, Sorted) :-
    Next is Position + 1,
    solutions_sort(Directions, Next, Rows, ByLaterKeys),
    sort(Position, Direction, ByLaterKeys, Sorted).

%! foreach(:Generator, :Goal) The conjunction of Goal for each answer of Generator.
foreach(Generator, Goal) :-
    solutions_instances(Generator, Goal, Goals),
    maplist(call, Goals).

% A copy of Goal for each answer. The copies share the variables that Generator does not have.
solutions_instances(Generator, Goal, Goals) :-
    solutions_free(Goal, Generator, _, Shared),
    findall(Shared-Goal, Generator, Pairs),
    pairs_keys_values(Pairs, Copies, Goals),
    maplist(=(Shared), Copies).

%! free_variables(:Goal, +Template, +Known, -Free) Free is Known after the variables that bagof/3 would group by.
free_variables(Goal, Template, Known, Free) :-
    solutions_free(Goal, Template-Known, _, New),
    lists_reverse(New, Known, Free).
