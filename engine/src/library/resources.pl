% Counters, clocks and limits.

%! flag(+Key, -Old, +New) Old is the flag's value, at first 0, and New is evaluated to replace it. Flags last for the query.
flag(Key, Old, New) :-
    get_flag(Key, Old),
    ( atom(New) -> Value = New ; Value is New ),
    set_flag(Key, Value).

%! get_flag(+Key, -Value) The value of a flag.
get_flag(Key, Value) :-
    flag_variable(Key, Name),
    ( nb_current(Name, Current) -> Value = Current ; Value = 0 ).

%! set_flag(+Key, +Value) Sets a flag to a number or an atom.
set_flag(Key, Value) :-
    flag_variable(Key, Name),
    ( atomic(Value) -> true ; must_be(nonvar, Value), type_error(flag_value, Value) ),
    nb_setval(Name, Value).

flag_variable(Key, Name) :-
    (   atom(Key)
    ->  atom_concat('$flag ', Key, Name)
    ;   record_key(Key, _),
        functor(Key, Word, Arity),
        atomic_list_concat(['$flag', Arity, ' ', Word], Name)
    ).

%! statistics(+Key, -Value) `cputime`, `runtime`, `walltime`, `inferences`, `memory` and the like. All times are elapsed time.
statistics(Key, Value) :-
    must_be(atom, Key),
    resources_used(Seconds, Inferences, Bytes),
    (   statistic(Key, Kind)
    ->  statistic_value(Kind, Key, used(Seconds, Inferences, Bytes), Value)
    ;   domain_error(key, Key)
    ).

statistic(cputime, seconds).
statistic(process_cputime, seconds).
statistic(runtime, lap(1000)).
statistic(walltime, lap(1000)).
statistic(system_time, lap(0)).
statistic(real_time, lap(1)).
statistic(inferences, inferences).
statistic(stack, bytes).
statistic(globalused, bytes).
statistic(heapused, bytes).
statistic(localused, bytes).
statistic(trailused, bytes).
statistic(memory, used_and_free).
statistic(core, used_and_free).
statistic(program, used_and_free).
statistic(global_stack, used_and_free).
statistic(local_stack, used_and_free).

statistic_value(seconds, _, used(Seconds, _, _), Seconds).
statistic_value(inferences, _, used(_, Inferences, _), Inferences).
statistic_value(bytes, _, used(_, _, Bytes), Bytes).
statistic_value(used_and_free, _, used(_, _, Bytes), [Bytes, 0]).
statistic_value(lap(PerSecond), Key, used(Seconds, _, _), [Total, Lap]) :-
    Now is truncate(Seconds * PerSecond),
    atom_concat('$statistics ', Key, Name),
    ( nb_current(Name, Before) -> true ; Before = 0 ),
    nb_setval(Name, Now),
    Total = Now,
    Lap is Now - Before.

%! statistics Prints the inferences and the memory of the query so far.
statistics :-
    resources_used(_, Inferences, Bytes),
    format("% ~D inferences, ~D bytes in use~n", [Inferences, Bytes]).

%! time(:Goal) Runs Goal, and prints the inferences and the time that each answer took.
time(Goal) :-
    resources_used(Seconds, Inferences, _),
    (   call(Goal)
    *-> print_time_since(Seconds, Inferences)
    ;   print_time_since(Seconds, Inferences),
        fail
    ).

print_time_since(StartSeconds, StartInferences) :-
    resources_used(Seconds, Inferences, _),
    Count is Inferences - StartInferences,
    Elapsed is Seconds - StartSeconds,
    format(user_error, "% ~D inferences in ~3f seconds~n", [Count, Elapsed]).

%! garbage_collect Does nothing: the heap is collected as it grows.
garbage_collect.

%! garbage_collect_atoms Does nothing: an atom is freed when nothing holds it.
garbage_collect_atoms.

%! call_with_time_limit(+Seconds, :Goal) Runs Goal once, and throws `time_limit_exceeded` if it takes longer.
call_with_time_limit(Seconds, Goal) :-
    Limit is float(Seconds),
    start_time_limit(Limit, time_limit_exceeded),
    call_guarded('$own'(once(Goal)), limit).

%! call_with_inference_limit(:Goal, +Limit, -Result) Result is `!` or `true` for a last or other answer, or `inference_limit_exceeded`.
call_with_inference_limit(Goal, Limit, Result) :-
    must_be(nonneg, Limit),
    resources_used(_, Stamp, _),
    Ball = inference_limit_exceeded(Stamp),
    % Calls made here on the way to Goal and back are not its own.
    Allowed is Limit + 12,
    catch(limited_answer(Goal, Allowed, Ball, Outcome), Ball, Outcome = inference_limit_exceeded),
    Result = Outcome.

% The limit holds while Goal runs, and starts again for each answer.
limited_answer(Goal, Allowed, Ball, Outcome) :-
    (   start_inference_limit(Allowed, Ball)
    ;   end_limit,
        fail
    ),
    catch(call_cleanup(Goal, Done = true), Thrown, Done = thrown),
    end_limit,
    (   Done == thrown
    ->  throw(Thrown)
    ;   Done == true
    ->  !,
        Outcome = !
    ;   (   Outcome = true
        ;   start_inference_limit(Allowed, Ball),
            fail
        )
    ).

%! call_with_depth_limit(:Goal, +Limit, -Result) Result is the depth that an answer took, or `depth_limit_exceeded`.
call_with_depth_limit(Goal, Limit, Result) :-
    must_be(integer, Limit),
    Deepest = deepest(1),
    (   depth_call(Goal, at(1, Limit, Deepest)),
        arg(1, Deepest, Result)
    ;   arg(1, Deepest, Depth),
        Depth > Limit,
        Result = depth_limit_exceeded
    ).

% Interprets a body, whose goals are all at one depth. At is at(Depth, Limit, Deepest).
depth_call(Body, At) :-
    choice_level(Level),
    depth_body(Body, Level, At).

depth_body(Body, Level, At) :-
    goal_shape(Body, Shape),
    depth_shape(Shape, Body, Level, At).

depth_shape(both(First, Second), _, Level, At) :- !, depth_body(First, Level, At), depth_body(Second, Level, At).
depth_shape(either(Either, Or), _, Level, At) :- !, ( depth_body(Either, Level, At) ; depth_body(Or, Level, At) ).
depth_shape(if(If, Then, Else), _, Level, At) :-
    !,
    ( depth_call(If, At) -> depth_body(Then, Level, At) ; depth_else(Else, Level, At) ).
depth_shape(soft_if(If, Then, Else), _, Level, At) :-
    !,
    ( depth_call(If, At) *-> depth_body(Then, Level, At) ; depth_else(Else, Level, At) ).
depth_shape(cut, _, Level, _) :- !, solve_goal(!, Level).
depth_shape(system(true), _, _, _) :- !.
depth_shape(system(\+ Goal), _, _, At) :- !, \+ depth_call(Goal, At).
depth_shape(Shape, Written, _, at(Depth, Limit, Deepest)) :-
    ( arg(1, Deepest, Known), Depth > Known -> set_own_arg(1, Deepest, Depth) ; true ),
    Depth =< Limit,
    (   ( Shape = facts(Goal) ; Shape = rules(Goal) )
    ->  Next is Depth + 1,
        choice_level(Level),
        clause(Goal, Body),
        depth_body(Body, Level, at(Next, Limit, Deepest))
    ;   call(Written)
    ).

% An if-then without an else has `fail` for one, which is no call of the program's.
depth_else(Else, Level, At) :- Else \== fail, depth_body(Else, Level, At).
