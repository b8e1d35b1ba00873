% Checks a proof against the stored clauses. A node is node(Goal, By, Clause, Written, Children), where
% Written is the text on the line that the node cites.

sound(Query, Texts) :-
    parsed(Texts, Proof),
    Proof = node(Root, _, _, _, _),
    once(Query),
    Root =@= Query,
    follows(Proof).

parsed(node(GoalText, By, ClauseText, WrittenText, Texts), node(Goal, By, Clause, Written, Children)) :-
    maplist(term_to_atom, [Goal, Clause, Written], [GoalText, ClauseText, WrittenText]),
    maplist(parsed, Texts, Children).

follows(Node) :-
    Node = node(Goal, By, Clause, Written, Children),
    (   \+ \+ step(By, Goal, Clause, Written, Children)
    ->  maplist(follows, Children)
    ;   throw(does_not_follow(Goal))
    ).

step(fact, Goal, Fact, Written, []) :-
    Fact == Written,
    Goal == Fact,
    clause(Fact, true).
step(rule, Goal, (Head :- Body), Written, Children) :-
    (Head :- Body) =@= Written,
    clause(Head, Stored),
    Stored =@= Body,
    ground(Goal),
    Head = Goal,
    phrase(body(Body), Children).
step(absence, \+ Goal, none, none, []) :- \+ Goal.
step(builtin, Goal, none, none, Children) :-
    call(Goal),
    (   Goal = aggregate_all(count, Inner, _)
    ->  findall(Inner, Inner, Answers), phrase(bodies(Answers), Children)
    ;   ( Goal = once(Inner) ; Goal = call(Inner) ; Goal = (_, _), Inner = Goal )
    ->  phrase(body(Inner), Children)
    ;   Children == []
    ).

bodies([]) --> [].
bodies([Body|Bodies]) --> body(Body), bodies(Bodies).

body((First, Second)) --> !, body(First), body(Second).
body((If -> Then ; Else)) --> !, ( body(If), body(Then) ; body(\+ If), body(Else) ).
body((Either ; Or)) --> !, ( body(Either) ; body(Or) ).
body(Goal) --> [node(Goal, _, _, _, _)].
