% Calls, clause/2 and retract/1 for the predicates that have descriptors.

descriptor_call(Goal) :-
    choice_level(Level),
    descriptor_clause(Goal, Body, []),
    ( Body == true -> true ; solve_goal(Body, Level) ).

% The reference is [] when none is wanted.
descriptor_clause(Goal, Body, Reference) :-
    descriptor_candidate(Goal, Body, Reference, Tests),
    ( descriptor_tests(Tests) *-> true ; count_false_drop, fail ).

descriptor_tests([]).
descriptor_tests([Test|Tests]) :- '$library'(Test), descriptor_tests(Tests).

% A clause that has gone since the call is still one of its answers.
descriptor_retract(Goal, Body) :-
    descriptor_candidate(Goal, Body, Reference, Tests),
    ( descriptor_tests(Tests) -> true ; count_false_drop, fail ),
    ( clause(_, _, Reference) -> erase(Reference) ; true ).

descriptor_retractall(Goal) :- ( descriptor_retract(Goal, _), fail ; true ).
