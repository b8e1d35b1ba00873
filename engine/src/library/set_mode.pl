% Solving a goal a set at a time.

%! set_mode(:Goal, +Name) Makes the distinct tuples of Goal's arguments the facts of the set definition Name, for the rest of the query.
set_mode(Goal, Name) :-
    set_mode_fact(Goal, Name, Fact),
    (   set_mode_solve(Goal, Fact)
    ->  true
    ;   findall(Fact, Goal, Found), sort(Found, Facts), set_mode_store(Fact, Facts)
    ).
