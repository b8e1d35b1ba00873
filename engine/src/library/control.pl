% Control constructs that are called as terms. Level is where a cut returns to.

solve_both(First, Second, Level, Scope) :-
    solve_goal(First, Level, Scope),
    solve_goal(Second, Level, Scope).

solve_either(Either, _, Level, Scope) :- solve_goal(Either, Level, Scope).
solve_either(_, Or, Level, Scope) :- solve_goal(Or, Level, Scope).

solve_if(If, Then, Else, Level, Scope) :-
    (   call_in_scope(If, Scope)
    ->  solve_goal(Then, Level, Scope)
    ;   solve_goal(Else, Level, Scope)
    ).

solve_soft_if(If, Then, Else, Level, Scope) :-
    (   call_in_scope(If, Scope)
    *-> solve_goal(Then, Level, Scope)
    ;   solve_goal(Else, Level, Scope)
    ).

'$own'(Goal) :- call_in_scope(Goal, 1).

%!iso \+(:Goal) Goal has no answer.
\+ Goal :- ( call(Goal) -> fail ; true ).

%! not(:Goal) The same as `\+`.
not(Goal) :- \+ call(Goal).

%!iso once(:Goal) Runs Goal to its first answer.
once(Goal) :- call(Goal), !.

%! ignore(:Goal) Runs Goal to its first answer, and succeeds even without one.
ignore(Goal) :- ( call(Goal) -> true ; true ).

%! forall(:Condition, :Action) Action holds for every answer of Condition.
forall(Condition, Action) :- \+ ( call(Condition), \+ call(Action) ).

differ_when_woken(Left, Right) :- \+ Left = Right.

between_large(Low, High, Value) :-
    (   Low == High
    ->  Value = Low
    ;   ( atom(High) -> true ; Low < High ),
        (   Value = Low
        ;   Next is Low + 1,
            between_large(Next, High, Value)
        )
    ).

%!iso catch(:Goal, ?Catcher, :Recovery) Runs Goal, and Recovery instead if it throws a ball that unifies with Catcher.
catch(Goal, Catcher, Recovery) :-
    enter_catch(Catcher, Recovery, Exited),
    call(Goal),
    exit_catch(Exited).

%! catch_with_backtrace(:Goal, ?Catcher, :Recovery) The same as `catch/3`.
catch_with_backtrace(Goal, Catcher, Recovery) :- catch(Goal, Catcher, Recovery).

%!iso findall(?Template, :Goal, -List) List has a copy of Template for each answer of Goal.
findall(Template, Goal, List) :-
    open_bag(List),
    (   call(Goal),
        add_to_bag(Template)
    ;   close_bag(List, [])
    ).

%! findall(?Template, :Goal, -List, ?Tail) The same, and List ends in Tail.
findall(Template, Goal, List, Tail) :-
    open_bag([]),
    (   call(Goal),
        add_to_bag(Template)
    ;   close_bag(List, Tail)
    ).

%! findnsols(+Count, ?Template, :Goal, -List) The answers of Goal, Count at a time.
findnsols(Count, Template, Goal, List) :- findnsols(Count, Template, Goal, List, []).

%! findnsols(+Count, ?Template, :Goal, -List, ?Tail) The same, and each List ends in Tail.
findnsols(Given, Template, Goal, List, Tail) :-
    ( nonvar(Given), Given = count(Count) -> true ; Count = Given ),
    must_be(nonneg, Count),
    (   Count =:= 0
    ->  List = Tail
    ;   copy_term(Template-Goal, Item-Copy),
        Chunk = chunk(0, []),
        (   call_cleanup(Copy, Done = true),
            add_to_chunk(Chunk, Item, Size),
            ( Done == true -> ! ; Size =:= Count )
        ;   true
        ),
        arg(2, Chunk, Reversed),
        nb_setarg(1, Chunk, 0),
        nb_setarg(2, Chunk, []),
        reverse_chunk(Reversed, Tail, List)
    ).

add_to_chunk(Chunk, Item, Size) :-
    Chunk = chunk(Before, Items),
    Size is Before + 1,
    duplicate_term(Item, Copy),
    nb_setarg(1, Chunk, Size),
    nb_linkarg(2, Chunk, [Copy|Items]).

reverse_chunk([], List, List).
reverse_chunk([Item|Items], Later, List) :- reverse_chunk(Items, [Item|Later], List).

%! setup_call_cleanup(:Setup, :Goal, :Cleanup) Runs Setup once, then Goal, then Cleanup when Goal is over in any way.
setup_call_cleanup(Setup, Goal, Cleanup) :- setup_call_catcher_cleanup(Setup, Goal, _, Cleanup).

%! call_cleanup(:Goal, :Cleanup) Runs Goal, then Cleanup when Goal is over in any way.
call_cleanup(Goal, Cleanup) :- setup_call_catcher_cleanup(true, Goal, _, Cleanup).

%! setup_call_catcher_cleanup(:Setup, :Goal, ?Reason, :Cleanup) Cleanup runs if Reason unifies with `exit`, `fail`, `!` or `exception(Ball)`.
setup_call_catcher_cleanup(Setup, Goal, Reason, Cleanup) :-
    once(Setup),
    must_be(callable, Cleanup),
    Handler = Reason-Cleanup,
    enter_cleanup(Handler),
    call(Goal),
    exit_cleanup(Handler, IsDue),
    ( IsDue == true -> clean_up(Handler, exit) ; true ).

clean_up(Wanted-Cleanup, Reason) :- ( Wanted = Reason, call(Cleanup) -> true ; true ).

clean_up_and_fail(Handler) :- clean_up(Handler, fail), fail.

clean_up_and_throw(Handler, Ball) :-
    catch(clean_up(Handler, exception(Ball)), _, true),
    throw(Ball).
