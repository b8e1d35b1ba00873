% Counts, sums and extremes over the answers of a goal.

%! aggregate_all(+Spec, :Goal, -Result) Spec is count, sum(X), max(X), min(X), max(X, W), min(X, W), bag(X), set(X), or a term of these.
aggregate_all(Spec, Goal, Result) :-
    ( var(Spec) -> instantiation_error(Spec) ; aggregate_whole(Spec, Goal, Result) ).

aggregate_whole(count, Goal, Count) :- !,
    ( count_table(Goal, Size) -> Count = Size ; aggregate_whole(sum(1), Goal, Count) ).
aggregate_whole(bag(Item), Goal, Bag) :-
    !,
    solutions_free(Goal, [], Plain, _),
    findall(Item, Plain, Items),
    Bag = Items.
aggregate_whole(set(Item), Goal, Set) :- !, aggregate_whole(bag(Item), Goal, Bag), sort(Bag, Set).
% The next two leave their bags empty, which only tell tabling that answers are being collected.
aggregate_whole(sum(Expression), Goal, Sum) :- !,
    Total = total(0),
    open_bag(_),
    ( call(Goal), accumulate(Total, Expression), fail ; close_bag(_, []), arg(1, Total, Sum) ).
aggregate_whole(Spec, Goal, Result) :-
    aggregate_is_extreme(Spec), !,
    State = best(none),
    open_bag(_),
    (   call(Goal), arg(1, State, Before), aggregate_improve(Spec, Before, After),
        After \== Before, set_own_arg(1, State, After), fail
    ;   close_bag(_, []), arg(1, State, Best), Best \== none, Result = Best
    ).
aggregate_whole(Spec, Goal, Result) :-
    aggregate_check(Spec),
    solutions_free(Goal, [], Plain, _),
    findall(Spec, Plain, Rows),
    aggregate_rows(Spec, Rows, Result).

%! aggregate_all(+Spec, +Discriminator, :Goal, -Result) As aggregate_all/3, over the distinct answers for Discriminator and Spec.
aggregate_all(Spec, Discriminator, Goal, Result) :-
    aggregate_check(Spec),
    findall(Discriminator-Spec, Goal, Pairs),
    sort(Pairs, Distinct),
    pairs_values(Distinct, Rows),
    aggregate_rows(Spec, Rows, Result).

%! aggregate(+Spec, :Goal, -Result) As aggregate_all/3, for each binding of Goal's other variables.
aggregate(Spec, Goal, Result) :-
    aggregate_check(Spec),
    bagof(Spec, Goal, Rows),
    aggregate_rows(Spec, Rows, Result).

%! aggregate(+Spec, +Discriminator, :Goal, -Result) As aggregate_all/4, for each binding of Goal's other variables.
aggregate(Spec, Discriminator, Goal, Result) :-
    aggregate_check(Spec),
    setof(Discriminator-Spec, Goal, Pairs),
    pairs_values(Pairs, Rows),
    aggregate_rows(Spec, Rows, Result).

aggregate_is_extreme(max(_)).
aggregate_is_extreme(min(_)).
aggregate_is_extreme(max(_, _)).
aggregate_is_extreme(min(_, _)).

aggregate_is_simple(Spec) :-
    must_be(nonvar, Spec),
    ( aggregate_is_extreme(Spec) -> true ; memberchk(Spec, [count, sum(_), bag(_), set(_)]) ).

aggregate_check(Spec) :-
    (   aggregate_is_simple(Spec) -> true
    ;   compound(Spec)
    ->  forall(( arg(_, Spec, Part), \+ aggregate_is_simple(Part) ), domain_error(aggregate_template, Part))
    ;   domain_error(aggregate_template, Spec)
    ).

% Rows has the instance of Spec in each answer.
aggregate_rows(count, Rows, Count) :- !, length(Rows, Length), Count = Length.
aggregate_rows(bag(_), Rows, Bag) :- !, maplist(arg(1), Rows, Bag).
aggregate_rows(set(_), Rows, Set) :- !, maplist(arg(1), Rows, Bag), sort(Bag, Set).
aggregate_rows(sum(_), Rows, Sum) :- !, maplist(arg(1), Rows, Bag), sum_list(Bag, Sum).
aggregate_rows(Spec, Rows, Result) :-
    aggregate_is_extreme(Spec), !,
    Rows \== [],
    foldl('$own'(aggregate_improve), Rows, none, Best),
    Result = Best.
aggregate_rows(Spec, Rows, Result) :-
    Spec =.. [Name|Parts],
    foldl('$own'(aggregate_column(Rows)), Parts, Results, 1, _),
    Result =.. [Name|Results].

aggregate_column(Rows, Part, Result, Position, Next) :-
    maplist(arg(Position), Rows, Column),
    aggregate_rows(Part, Column, Result),
    Next is Position + 1.

aggregate_improve(max(X), Before, After) :- ( Before == none -> After is X ; After is max(Before, X) ).
aggregate_improve(min(X), Before, After) :- ( Before == none -> After is X ; After is min(Before, X) ).
aggregate_improve(max(X, Witness), Before, After) :-
    Value is X,
    ( Before = max(Best, _), Best >= Value -> After = Before ; After = max(Value, Witness) ).
aggregate_improve(min(X, Witness), Before, After) :-
    Value is X,
    ( Before = min(Best, _), Best =< Value -> After = Before ; After = min(Value, Witness) ).
