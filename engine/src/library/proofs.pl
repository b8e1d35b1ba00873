% Askable goals, and the interpreter that finds proofs. machine/trace.rs describes its record.
%
% Each goal is recorded with what it holds by: clause(Reference), builtin, absence, gathered(Room) for
% an aggregate, skipped where there was no room, or claim(Call, Answer, Truth) for an answer that
% proof/claims.rs explains afterwards.

askable_call(Goal) :- ( askable_clauses(Goal) *-> true ; askable_unsettled(Goal) ).

askable_clauses(Goal) :-
    choice_level(Level),
    clause(Goal, Body),
    solve_goal(Body, Level).

askable_unsettled(Goal) :-
    denied_patterns(Goal, Patterns),
    \+ ( member(Pattern, Patterns), subsumes_term(Pattern, Goal) ),
    ask_user(Goal).

% A proof has one root, also when the query is made of several goals.
trace_query(Goal) :-
    goal_shape(Goal, Shape),
    (   shape_is_control(Shape)
    ->  trace_enter(Goal, builtin), call(Goal), trace_leave
    ;   trace_call(Goal)
    ).

shape_is_control(both(_, _)).
shape_is_control(either(_, _)).
shape_is_control(if(_, _, _)).
shape_is_control(soft_if(_, _, _)).

% Each way in which one clause gives an answer of Goal, even if that is tabled.
trace_derivation(Goal) :-
    trace_enter(Goal, clause(Reference)),
    trace_clauses(Goal, Reference).

trace_call(Goal) :-
    choice_level(Level),
    trace_body(Goal, Level).

trace_clauses(Goal, Reference) :-
    choice_level(Level),
    clause(Goal, Body, Reference),
    ( Body == true -> true ; trace_body(Body, Level) ).

trace_body(Goal, Level) :-
    goal_shape(Goal, Shape),
    trace_shape(Shape, Level).

trace_shape(both(First, Second), Level) :- trace_body(First, Level), trace_body(Second, Level).
trace_shape(either(Either, Or), Level) :- ( trace_body(Either, Level) ; trace_body(Or, Level) ).
trace_shape(if(If, Then, Else), Level) :-
    ( trace_call(If) -> trace_body(Then, Level) ; trace_leaf(\+ If, absence), trace_body(Else, Level) ).
trace_shape(soft_if(If, Then, Else), Level) :-
    ( trace_call(If) *-> trace_body(Then, Level) ; trace_leaf(\+ If, absence), trace_body(Else, Level) ).
trace_shape(cut, Level) :- trace_leaf(!, builtin), solve_goal(!, Level).
trace_shape(facts(Goal), _) :- trace_derivation(Goal), trace_set_source(Goal), trace_leave.
trace_shape(rules(Goal), _) :-
    (   trace_has_room
    ->  trace_derivation(Goal)
    ;   trace_enter(Goal, skipped), untraced(Goal)
    ),
    trace_leave.
trace_shape(askable(Goal), _) :- ( trace_derivation(Goal) *-> trace_leave ; askable_unsettled(Goal) ).
trace_shape(tabled(Goal), _) :-
    trace_search(Goal),
    copy_term_nat(Goal, Call),
    trace_enter(Goal, claim(Call, Answer, Truth)),
    untraced('$own'(call_delays(Goal, Condition))),
    copy_term_nat(Goal, Answer),
    ( Condition == true -> Truth = true ; Truth = undefined ),
    trace_leave.
trace_shape(system(Goal), _) :- trace_system(Goal), trace_leave.
trace_shape(other(Goal), _) :- trace_enter(Goal, builtin), untraced(Goal), trace_leave.

trace_leaf(Goal, By) :- trace_enter(Goal, By), trace_leave.

untraced(Goal) :-
    current_trace(Record),
    setarg(1, Record, false),
    call(Goal),
    setarg(1, Record, true).

% A table is filled out of sight, so the way to a question inside it is looked for in its clauses first.
trace_search(Goal) :-
    (   trace_has_room,
        trace_is_unsearched(Goal)
    ->  \+ \+ ( ground(Goal) -> ignore(trace_derivation(Goal)) ; trace_derivation(Goal), fail ; true )
    ;   true
    ).

trace_system(Goal) :-
    negated_goal(Goal, _),
    !,
    trace_enter(Goal, absence),
    ( Goal = tnot(Tabled), callable(Tabled) -> trace_search(Tabled), untraced(Goal) ; '$library'(Goal) ).
trace_system(Goal) :-
    trace_aggregate(Goal, Keeping),
    !,
    Kept = kept(262144, []),
    trace_enter(Goal, gathered(Room)),
    current_trace(Record),
    Record = trace(_, _, Before, _, _),
    setarg(1, Record, Kept),
    '$library'(Keeping),
    setarg(1, Record, true),
    Kept = kept(Room, Latest),
    reverse(Latest, Answers),
    trace_splice(Answers, Keeping, Record, Before).
trace_system(set_mode(Goal, Name)) :-
    !,
    trace_enter(set_mode(Goal, Name), builtin),
    untraced(set_mode(Goal, Name)),
    set_mode_fact(Goal, Name, Fact),
    copy_term_nat(Fact-Goal, Set),
    current_trace(Record),
    Record = trace(_, _, _, _, Sets),
    setarg(5, Record, [Set|Sets]).
trace_system(Goal) :-
    trace_enter(Goal, builtin),
    ( trace_would_disturb(Goal) -> untraced(Goal) ; '$library'(Goal) ).

negated_goal(\+ Goal, Goal).
negated_goal(not(Goal), Goal).
negated_goal(tnot(Goal), Goal).

trace_would_disturb(call_with_inference_limit(_, _, _)).
trace_would_disturb(call_with_depth_limit(_, _, _)).
trace_would_disturb(tabled_call(_)).
trace_would_disturb(not_exists(_)).

% A fact that set_mode/2 made holds by the goal that it was made from.
trace_set_source(Fact) :-
    current_trace(trace(_, _, _, _, Sets)),
    (   member(Set, Sets),
        copy_term_nat(Fact, Copy),
        copy_term(Set, Copy-Qualified),
        goal_shape(Qualified, Shape),
        stored_shape(Shape, Goal)
    ->  trace_leaf(Goal, claim(Goal, Goal, set))
    ;   true
    ).

stored_shape(facts(Goal), Goal).
stored_shape(rules(Goal), Goal).
stored_shape(tabled(Goal), Goal).
stored_shape(askable(Goal), Goal).

% Backtracking would undo the steps of an aggregate's answers, so its goal is wrapped in one that copies them.
trace_aggregate(findall(T, G, L), findall(T, K, L)) :- trace_keeping(G, K).
trace_aggregate(findall(T, G, L, E), findall(T, K, L, E)) :- trace_keeping(G, K).
trace_aggregate(aggregate_all(S, G, R), aggregate_all(S, K, R)) :- trace_keeping(G, K).
trace_aggregate(aggregate_all(S, D, G, R), aggregate_all(S, D, K, R)) :- trace_keeping(G, K).
trace_aggregate(forall(C, A), forall(J, K)) :- trace_keeping(C, J), trace_keeping(A, K).
trace_aggregate(bagof(T, G, L), bagof(T, K, L)) :- trace_keeping(G, K).
trace_aggregate(setof(T, G, L), setof(T, K, L)) :- trace_keeping(G, K).
trace_aggregate(aggregate(S, G, R), aggregate(S, K, R)) :- trace_keeping(G, K).
trace_aggregate(aggregate(S, D, G, R), aggregate(S, D, K, R)) :- trace_keeping(G, K).
trace_aggregate(group_by(B, T, G, L), group_by(B, T, K, L)) :- trace_keeping(G, K).
trace_aggregate(order_by(O, G), order_by(O, K)) :- trace_keeping(G, K).

trace_keeping(Goal, Keeping) :-
    callable(Goal),
    (   Goal = Hidden^Inner
    ->  Keeping = Hidden^More, trace_keeping(Inner, More)
    ;   Goal = Module:Inner, atom(Module)
    ->  trace_keeping(Inner, Keeping)
    ;   Keeping = '$gather'(Goal)
    ).

%!iso '$gather'(:Goal) Runs Goal. Inside an aggregate that is being explained, keeps the steps of each answer.
'$gather'(Goal) :-
    ( current_trace(trace(Kept, _, _, _, _)), Kept = kept(_, _) -> trace_keep(Kept, Goal) ; call(Goal) ).

trace_keep(Kept, Goal) :-
    current_trace(Record),
    setarg(1, Record, true),
    setarg(3, Record, []),
    call(Goal),
    setarg(1, Record, Kept),
    Record = trace(_, _, Steps, _, _),
    trace_keep_copy(Kept, Goal-Steps).

trace_splice([], _, Record, Log) :- setarg(3, Record, Log).
trace_splice([Answer-Steps|Answers], Keeping, Record, Before) :-
    (   trace_is_other_group(Keeping, Answer)
    ->  Log = Before
    ;   append(Steps, Before, Log),
        length(Steps, Count),
        Record = trace(_, _, _, Room, _),
        Left is Room - Count,
        setarg(4, Record, Left)
    ),
    trace_splice(Answers, Keeping, Record, Log).

% These bind their goal's variables to one group of its answers.
trace_is_other_group(Keeping, Answer) :-
    functor(Keeping, Name, _),
    memberchk(Name, [bagof, setof, aggregate, group_by, order_by]),
    arg(_, Keeping, Argument),
    trace_kept_goal(Argument, Goal),
    Goal \= Answer.

trace_kept_goal(Keeping, Goal) :-
    nonvar(Keeping),
    ( Keeping = _^Inner -> trace_kept_goal(Inner, Goal) ; Keeping = '$gather'(Goal) ).
