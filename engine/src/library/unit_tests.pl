% Unit tests that stand in a program. They are its ordinary clauses of test/1 and test/2.

%! begin_tests(+Unit) Has no effect: the clauses of `test/1` and `test/2` that follow are stored as any others.
begin_tests(_).

%! begin_tests(+Unit, +Options) The same.
begin_tests(_, _).

%! end_tests(+Unit) Has no effect.
end_tests(_).

%! run_tests Runs every clause of `test/1` and `test/2`, and names each that does not pass. Fails if there is one.
run_tests :-
    findall(Name, ( unit_test(Name, Options, Body), \+ unit_test_passes(Options, Body) ), Failed),
    forall(member(Name, Failed), format(user_error, "ERROR: test ~q failed~n", [Name])),
    Failed == [].

unit_test(Name, Options, Body) :-
    (   clause(test(Name), Body), Options = []
    ;   clause(test(Name, Given), Body), ( is_list(Given) -> Options = Given ; Options = [Given] )
    ),
    \+ memberchk(blocked(_), Options),
    \+ memberchk(fixme(_), Options),
    ( memberchk(condition(Condition), Options) -> once(Condition) ; true ),
    ( memberchk(forall(Generator), Options) -> call(Generator) ; true ).

unit_test_passes(Options, Body) :-
    ( memberchk(setup(Setup), Options) -> true ; Setup = true ),
    ( memberchk(cleanup(Cleanup), Options) -> true ; Cleanup = true ),
    (   member(Option, Options), unit_test_raises(Option, Expected)
    ->  catch(( setup_call_cleanup(Setup, once(Body), Cleanup), fail ), Ball, subsumes_term(Expected, Ball))
    ;   catch(setup_call_cleanup(Setup, once(unit_test_holds(Options, Body)), Cleanup), _, fail)
    ).

unit_test_raises(throws(Ball), Ball).
unit_test_raises(error(Formal), error(Formal, _)).
unit_test_raises(error(Formal, Context), error(Formal, Context)).

unit_test_holds(Options, Body) :-
    (   ( memberchk(fail, Options) ; memberchk(false, Options) )
    ->  \+ Body
    ;   memberchk(all(Comparison), Options)
    ->  Comparison =.. [Test, Template, Expected],
        findall(Template, Body, Found),
        call(Test, Found, Expected)
    ;   memberchk(set(Comparison), Options)
    ->  Comparison =.. [Test, Template, Expected],
        findall(Template, Body, Found),
        sort(Found, FoundSet),
        sort(Expected, ExpectedSet),
        call(Test, FoundSet, ExpectedSet)
    ;   once(Body),
        forall(( member(Option, Options), unit_test_condition(Option, Condition) ), Condition)
    ).

unit_test_condition(true(Condition), Condition).
unit_test_condition(Condition, Condition) :- functor(Condition, Name, 2), memberchk(Name, [=, ==, =:=, =@=]).
