% Why a goal fails: for each clause that was tried, the furthest goal of its body that had no answer.
%
% A body is interpreted, and each goal in it runs as it would in a query. Goals are numbered in the order
% of the text, with the branches of a disjunction side by side.

% Tried is clause(Reference), or goal(Goal) for one that has none. Reason is holds(Negated) or fails.
failed_attempt(Goal, attempt(Tried, Failed, IsCut, Reason)) :-
    goal_shape(Goal, Shape),
    shape_attempt(Shape, Goal, Tried, Failed, IsCut),
    ( goal_shape(Failed, system(Plain)), negated_goal(Plain, Negated) -> Reason = holds(Negated) ; Reason = fails ).

shape_attempt(system(Goal), _, goal(Goal), Failed, false) :-
    !,
    attempt_inside(Goal, Failed),
    !.
shape_attempt(Shape, Goal, goal(Goal), Failed, false) :-
    shape_is_control(Shape),
    !,
    attempt_fails(Goal, Failed, _).
shape_attempt(Shape, _, clause(Reference), Failed, IsCut) :-
    stored_shape(Shape, Goal),
    !,
    clause(Goal, Body, Reference),
    attempt_fails(Body, Failed, IsCut),
    ( IsCut == true -> ! ; true ).

% The goal to blame for the failure of a built-in that calls it.
attempt_inside(Goal, Goal) :- negated_goal(Goal, _).
attempt_inside(forall(Condition, Action), Action) :- call(Condition), \+ call(Action).
attempt_inside(Goal, Inner) :-
    attempt_argument(Goal, Argument),
    solutions_free(Argument, [], Inner, _),
    \+ call(Inner).

attempt_argument(once(Goal), Goal).
attempt_argument(catch(Goal, _, _), Goal).
attempt_argument(distinct(Goal), Goal).
attempt_argument(distinct(_, Goal), Goal).
attempt_argument(limit(_, Goal), Goal).
attempt_argument(order_by(_, Goal), Goal).
attempt_argument(bagof(_, Goal, _), Goal).
attempt_argument(setof(_, Goal, _), Goal).
attempt_argument(aggregate(_, Goal, _), Goal).
attempt_argument(aggregate_all(_, Goal, _), Goal).
attempt_argument(Call, Goal) :- Call =.. [call, Closure|Extra], extend_goal(Closure, Extra, Goal).

attempt_fails(Body, Failed, IsCut) :-
    Furthest = furthest(-1, fail, false),
    \+ attempt_call(Body, Furthest),
    Furthest = furthest(_, Failed, IsCut).

attempt_call(Body, Furthest) :-
    choice_level(Level),
    attempt_body(Body, 0, _, Level, Furthest).

attempt_body(Goal, At, Next, Level, Furthest) :-
    goal_shape(Goal, Shape),
    (   Shape = both(First, Second)
    ->  attempt_body(First, At, Middle, Level, Furthest),
        attempt_body(Second, Middle, Next, Level, Furthest)
    ;   attempt_length(Goal, At, Next),
        attempt_shape(Shape, Goal, At, Level, Furthest)
    ).

attempt_shape(either(Either, Or), _, At, Level, Furthest) :-
    !,
    ( attempt_body(Either, At, _, Level, Furthest) ; attempt_body(Or, At, _, Level, Furthest) ).
attempt_shape(if(If, Then, Else), _, At, Level, Furthest) :-
    !,
    ( call(If) -> attempt_branch(Then, At, Level, Furthest) ; attempt_else(If, Else, At, Level, Furthest) ).
attempt_shape(soft_if(If, Then, Else), _, At, Level, Furthest) :-
    !,
    ( call(If) *-> attempt_branch(Then, At, Level, Furthest) ; attempt_else(If, Else, At, Level, Furthest) ).
attempt_shape(cut, _, _, Level, Furthest) :-
    !,
    set_own_arg(3, Furthest, true),
    solve_goal(!, Level).
attempt_shape(_, Goal, At, _, Furthest) :- ( call(Goal) *-> true ; attempt_note(Goal, At, Furthest) ).

attempt_branch(Branch, At, Level, Furthest) :-
    After is At + 1,
    attempt_body(Branch, After, _, Level, Furthest).

% With nothing else to try, it is the condition that failed.
attempt_else(If, Else, At, Level, Furthest) :-
    ( Else == fail -> attempt_note(If, At, Furthest) ; attempt_branch(Else, At, Level, Furthest) ).

attempt_note(Goal, At, Furthest) :-
    arg(1, Furthest, Before),
    At > Before,
    set_own_arg(1, Furthest, At),
    set_own_arg(2, Furthest, Goal),
    fail.

attempt_length(Goal, At, Next) :-
    goal_shape(Goal, Shape),
    (   Shape = both(First, Second)
    ->  attempt_length(First, At, Middle), attempt_length(Second, Middle, Next)
    ;   Shape = either(Either, Or)
    ->  attempt_length(Either, At, One), attempt_length(Or, At, Other), Next is max(One, Other)
    ;   ( Shape = if(_, Then, Else) ; Shape = soft_if(_, Then, Else) )
    ->  After is At + 1, attempt_length(Then, After, One), attempt_length(Else, After, Other), Next is max(One, Other)
    ;   Next is At + 1
    ).
