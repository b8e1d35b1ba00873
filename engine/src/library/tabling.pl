% Tabling, apart from what is written in Rust.

%! call_delays(:Goal, -Condition) Condition is `true` for a true answer of Goal, and else the undefined goals that it rests on.
call_delays(Goal, Condition) :-
    current_delays(Before),
    call(Goal),
    current_delays(After),
    % New delays go in front.
    length(Before, Old),
    length(After, All),
    New is All - Old,
    length(Delays, New),
    append(Delays, _, After),
    delays_condition(Delays, Found),
    Condition = Found.

delays_condition([], true).
delays_condition([Delay|Delays], Condition) :-
    % A number stands for a table that is still being filled.
    ( integer(Delay) -> Goal = undefined ; Goal = Delay ),
    ( Delays == [] -> Condition = Goal ; Condition = (Goal, Rest), delays_condition(Delays, Rest) ).

join_answer(Joins, Key, Template) :-
    join_values(Joins),
    store_joined(Key, Template).

join_values([]).
join_values([Join|Joins]) :- join_value(Join), join_values(Joins).

join_value(lattice(Name, Old, New, Kept)) :- once(call(Name, Old, New, Kept)).
join_value(po(Name, Old, New, Kept)) :- ( call(Name, Old, New) -> Kept = Old ; Kept = New ).

%! untable(+Predicates) Makes these predicates ordinary again.
untable(Predicates) :- undeclare(table(Predicates)).

%! abolish_private_tables The same as `abolish_all_tables`.
abolish_private_tables :- abolish_all_tables.

%! abolish_shared_tables The same as `abolish_all_tables`.
abolish_shared_tables :- abolish_all_tables.

%! abolish_nonincremental_tables The same as `abolish_all_tables`.
abolish_nonincremental_tables :- abolish_all_tables.

%! abolish_module_tables(+Module) The same as `abolish_all_tables`.
abolish_module_tables(_) :- abolish_all_tables.

%! abolish_monotonic_tables The same as `abolish_all_tables`.
abolish_monotonic_tables :- abolish_all_tables.

%! abolish_table_pred(+Predicate) The same as `abolish_table_subgoals/1`, for an indicator or a head.
abolish_table_pred(Predicate) :-
    ( nonvar(Predicate), Predicate = Name/Arity -> functor(Head, Name, Arity) ; Head = Predicate ),
    abolish_table_subgoals(Head).

%! tfindall(+Template, :Goal, -List) The same as `findall/3`.
tfindall(Template, Goal, List) :- findall(Template, Goal, List).

%! incr_assert(+Clause) The same as `assertz/1`, as tables follow every change.
incr_assert(Clause) :- assertz(Clause).

%! incr_asserta(+Clause) The same as `asserta/1`.
incr_asserta(Clause) :- asserta(Clause).

%! incr_assertz(+Clause) The same as `assertz/1`.
incr_assertz(Clause) :- assertz(Clause).

%! incr_retract(+Clause) The same as `retract/1`.
incr_retract(Clause) :- retract(Clause).

%! incr_retractall(+Head) The same as `retractall/1`.
incr_retractall(Head) :- retractall(Head).

%! incr_table_update Does nothing, as no table is ever out of date.
incr_table_update.

% An error will come again when the goal itself is run.
revalidate(Count) :-
    (   catch(forall(between(1, Count, Position), is_same_table(Position)), _, fail)
    ->  end_revalidation(true)
    ;   end_revalidation(false)
    ).
