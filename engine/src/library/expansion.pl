% What happens to a term between being read and being stored: the program's own term_expansion/2,
% then grammar rules and single-sided rules, then its goal_expansion/2.

%! expand_term(+Term, -Expanded) Expanded is the clause, or list of clauses, that loading Term would store.
expand_term(Term, Expanded) :-
    (   var(Term) -> Result = Term
    ;   ( expansion_hook(term_expansion, Term, Replaced) -> true ; Replaced = Term ),
        (   is_list(Replaced)
        ->  maplist('$own'(expansion_clause), Replaced, Parts), flatten(Parts, Result)
        ;   expansion_clause(Replaced, Result)
        )
    ),
    Expanded = Result.

expansion_hook(Name, Term, Replaced) :- current_predicate(Name/2), call(Name, Term, Replaced).

expansion_clause(Term, Clause) :-
    (   var(Term) -> Clause = Term
    ;   Term = (_ --> _) -> dcg_translate_rule(Term, Rule), expansion_clause(Rule, Clause)
    ;   Term = '=>'(Left, Body), current_op(1200, xfx, =>)
    ->  expansion_matching_rule(Left, Body, Rule),
        expansion_clause(Rule, Expanded),
        Rule = (Head :- _),
        Clause = [Expanded, (:- '$close_rules'(Head))]
    ;   Term = (Head :- Body) -> expand_goal(Body, Goal), Clause = (Head :- Goal)
    ;   Term = (:- Body) -> expand_goal(Body, Goal), Clause = (:- Goal)
    ;   Clause = Term
    ).

%! expand_goal(+Goal, -Expanded) Applies goal_expansion/2 to Goal and the goals inside it, until nothing changes.
expand_goal(Goal, Expanded) :-
    ( current_predicate(goal_expansion/2) -> expansion_goal([], Goal, Result) ; Result = Goal ),
    Expanded = Result.

% Seen has the goals that this one came from, so that a hook may wrap a goal without looping.
expansion_goal(Seen, Goal, Expanded) :-
    (   var(Goal) -> Expanded = Goal
    ;   \+ ( member(Earlier, Seen), Earlier =@= Goal ), expansion_hook(goal_expansion, Goal, Replaced)
    ->  expansion_goal([Goal|Seen], Replaced, Expanded)
    ;   functor(Goal, Name, Arity), expansion_goal_positions(Name, Arity, Positions)
    ->  Goal =.. [Name|Arguments],
        foldl('$own'(expansion_argument(Seen, Positions)), Arguments, Results, 1, _),
        Expanded =.. [Name|Results]
    ;   Expanded = Goal
    ).

expansion_argument(Seen, Positions, Argument, Result, Position, Next) :-
    ( memberchk(Position, Positions) -> expansion_goal(Seen, Argument, Result) ; Result = Argument ),
    Next is Position + 1.

expansion_goal_positions(Name, 1, [1]) :- memberchk(Name, [\+, call, once, ignore, not]).
expansion_goal_positions(Name, 2, [1, 2]) :- memberchk(Name, [',', ;, ->, *->, forall, call_cleanup]).
expansion_goal_positions(Name, 2, [2]) :- memberchk(Name, [^, :, freeze, when, limit]).
expansion_goal_positions(Name, 3, [2]) :- memberchk(Name, [findall, bagof, setof, aggregate_all, aggregate]).
expansion_goal_positions(findall, 4, [2]).
expansion_goal_positions(catch, 3, [1, 3]).
expansion_goal_positions(setup_call_cleanup, 3, [1, 2, 3]).

% Pattern, Guard => Body becomes a clause whose head takes any arguments, and whose body matches
% them without binding them:
%
%     p(f(X), X) => q(X).        p(A, B) :- nonvar(A), A = f(X), X == B, !, q(X).
expansion_matching_rule(Left, Body, (Head :- Goal)) :-
    ( nonvar(Left), Left = (Written, Guard) -> comma_list(Guard, Guards) ; Written = Left, Guards = [] ),
    strip_module(Written, _, Pattern),
    must_be(callable, Pattern),
    expansion_match_arguments(Pattern, Head, []-Goals, Matched),
    expansion_match_guards(Guards, Pattern, Matched, [!, Body]),
    comma_list(Goal, Goals).

% The state is Seen-Goals: the variables met so far, and the open end of the list of tests.
expansion_match_arguments(Pattern, Skeleton, Before, After) :-
    Pattern =.. [Name|Patterns],
    foldl('$own'(expansion_match), Patterns, Arguments, Before, After),
    Skeleton =.. [Name|Arguments].

expansion_match(Pattern, Argument, Seen-Goals, After) :-
    (   var(Pattern), free_of_var(Pattern, Seen) -> Argument = Pattern, After = [Pattern|Seen]-Goals
    ;   compound(Pattern)
    ->  Goals = [nonvar(Argument), Argument = Skeleton|Inner],
        expansion_match_arguments(Pattern, Skeleton, Seen-Inner, After)
    ;   Goals = [Argument == Pattern|Rest], After = Seen-Rest
    ).

% A guard that opens by unifying an argument with a term is matching too.
expansion_match_guards(Guards, Head, Seen-Goals, Tail) :-
    (   Guards = [Guard|Later], nonvar(Guard), Guard = (Variable = Pattern), var(Variable), nonvar(Pattern),
        compound(Head), arg(_, Head, Argument), Argument == Variable
    ->  expansion_match(Pattern, Variable, Seen-Goals, After),
        expansion_match_guards(Later, Head, After, Tail)
    ;   append(Guards, Tail, Goals)
    ).

%!iso '$close_rules'(+Head) Keeps one clause after a predicate's last rule, to raise an error when none matched.
'$close_rules'(Rule) :-
    same_functor(Rule, Head),
    Closing = (Head :- throw(error(existence_error(matching_rule, Head), _))),
    ( \+ \+ retract(Closing) -> true ; true ),
    assertz(Closing).

expansion_assert_rule(Where, '=>'(Left, Body)) :-
    expansion_matching_rule(Left, Body, Rule),
    ( Where == first -> asserta(Rule) ; assertz(Rule) ),
    Rule = (Head :- _),
    '$close_rules'(Head).
