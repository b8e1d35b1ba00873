% Control constructs that are called as terms. Level is where a cut returns to.

solve_both(First, Second, Level) :- solve_goal(First, Level), solve_goal(Second, Level).

solve_either(Either, _, Level) :- solve_goal(Either, Level).
solve_either(_, Or, Level) :- solve_goal(Or, Level).

solve_if(If, Then, Else, Level) :-
    ( solve_condition(If) -> solve_goal(Then, Level) ; solve_goal(Else, Level) ).

solve_soft_if(If, Then, Else, Level) :-
    ( solve_condition(If) *-> solve_goal(Then, Level) ; solve_goal(Else, Level) ).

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
    call_guarded(Goal, goal(Reason, Cleanup)).

% Handler says what clean_up/2 is to do when Goal is over. Only the library ever holds one.
call_guarded(Goal, Handler) :-
    enter_cleanup(Handler),
    call(Goal),
    exit_cleanup(Handler).

clean_up(goal(Wanted, Cleanup), Reason) :- ( Wanted = Reason, call(Cleanup) -> true ; true ).
clean_up(limit, _) :- end_limit.
clean_up(capture(Stream, Outer), _) :- close_if_open(Stream), restore_output(Outer).

clean_up_and_fail(Handler) :- clean_up(Handler, fail), fail.

clean_up_and_throw(Handler, Ball) :-
    catch(clean_up(Handler, exception(Ball)), _, true),
    throw(Ball).
