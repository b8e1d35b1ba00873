% Clauses laid out for people to read, as SWI-Prolog lays them out.
%
% Every rule here is given the column at which the cursor stands, and returns to it for each new line.

%! listing Prints every predicate of the program.
listing :- listing(_).

%! listing(+What) Prints the clauses of Name, Name/Arity, Name//Arity, a list of these, or those that match a head.
listing(What) :-
    (   is_list(What)
    ->  forall(member(One, What), listing(One))
    ;   listed_heads(What, Heads),
        forall(member(Head, Heads), list_predicate(Head))
    ).

%! listing(+What, +Options) The same as listing/1.
listing(What, _) :- listing(What).

listed_heads(What, Heads) :-
    (   var(What) -> listed_heads(_/_, Heads)
    ;   What = _:Plain -> listed_heads(Plain, Heads)
    ;   atom(What) -> listed_heads(What/_, Heads)
    ;   What = Name//Count
    ->  ( var(Count) -> true ; Arity is Count + 2 ),
        listed_heads(Name/Arity, Heads)
    ;   What = Qualified/Arity
    ->  ( nonvar(Qualified), Qualified = _:Name -> true ; Name = Qualified ),
        findall(Head, ( current_predicate(Name, Head), functor(Head, _, Arity) ), Heads)
    ;   must_be(callable, What),
        ( current_predicate(_, What) -> Heads = [What] ; Heads = [] )
    ).

list_predicate(Head) :-
    functor(Head, Name, Arity),
    (   ( was_asserted(Head) ; current_declaration(dynamic(Name/Arity)) )
    ->  format(":- dynamic ~q.~n~n", [Name/Arity])
    ;   true
    ),
    forall(clause(Head, Body), portray_clause((Head :- Body))),
    nl.

%! portray_clause(@Clause) Prints Clause with its variables as letters, a goal to a line, and a full stop.
portray_clause(Clause) :-
    must_be(acyclic, Clause),
    copy_term_nat(Clause, Copy),
    with_output_to(string(Text), '$own'(lay_out_lettered(Copy))),
    write(Text),
    % After a symbol, the dot would become part of it.
    ( sub_string(Text, _, 1, 0, Last), char_type(Last, prolog_symbol) -> write(' .\n') ; write('.\n') ).

%! portray_clause(+Stream, @Clause) As portray_clause/1, to Stream.
portray_clause(Stream, Clause) :- portray_clause(Stream, Clause, []).

%! portray_clause(+Stream, @Clause, +Options) As portray_clause/2, with the option variable_names(Bindings).
portray_clause(Stream, Clause, Options) :-
    with_output_to(string(Text), '$own'(portray_named(Clause, Options))),
    write(Stream, Text).

portray_named(Clause, Options) :-
    ( memberchk(variable_names(Bindings), Options) -> true ; Bindings = [] ),
    \+ \+ ( bind_variable_names(Bindings), portray_clause(Clause) ).

bind_variable_names([]).
bind_variable_names([Name=Variable|Bindings]) :-
    ( var(Variable) -> Variable = '$VAR'(Name) ; true ),
    bind_variable_names(Bindings).

lay_out_lettered(Clause) :-
    numbervars(Clause, 0, _, [singletons(true)]),
    lay_out_clause(Clause).

lay_out_clause(Clause) :-
    (   Clause = (Head :- true) -> portray_part(Head, 1199)
    ;   Clause =.. [Neck, Head, Body], memberchk(Neck, [:-, -->, =>])
    ->  portray_part(Head, 1199),
        format(" ~w", [Neck]),
        new_line_at(4),
        lay_out_body(Body, 4)
    ;   Clause =.. [Neck, Body], memberchk(Neck, [:-, ?-])
    ->  format("~w ", [Neck]),
        lay_out_body(Body, 3)
    ;   Clause = (_, _) -> lay_out_body(Clause, 0)
    ;   portray_part(Clause, 1200)
    ).

new_line_at(Column) :- nl, tab(Column).

portray_part(Term, Priority) :- portray_text(Term, Priority, Text), write(Text).

lay_out_body((First, Rest), Column) :-
    !,
    lay_out_enclosed(First, Column),
    write(','),
    new_line_at(Column),
    lay_out_body(Rest, Column).
lay_out_body(Goal, Column) :-
    is_branching(Goal),
    !,
    write('(   '),
    lay_out_branches(Goal, Column),
    new_line_at(Column),
    write(')').
lay_out_body(\+ Goal, Column) :-
    !,
    write('\\+ '),
    Inner is Column + 3,
    lay_out_enclosed(Goal, Inner).
lay_out_body({Goal}, Column) :-
    !,
    lay_out_bracketed('{', Goal, '}', Column).
lay_out_body(Goal, Column) :-
    portray_text(Goal, 999, Text),
    (   compound(Goal), Goal \= [_|_], Goal =.. [Name|Arguments], \+ current_op(_, _, Name),
        (   has_control_argument(Name, Arguments)
        ;   string_length(Text, Length), Column + Length > 72, Name \== '$VAR'
        )
    ->  format(string(Opening), "~q(", [Name]),
        write(Opening),
        string_length(Opening, Width),
        Inner is Column + Width,
        lay_out_arguments(Arguments, Name, Inner),
        write(')')
    ;   write(Text)
    ).

is_branching((_ ; _)).
is_branching((_ -> _)).
is_branching((_ *-> _)).

lay_out_branches((Either ; Or), Column) :-
    !,
    lay_out_branch(Either, Column),
    new_line_at(Column),
    write(';   '),
    lay_out_branches(Or, Column).
lay_out_branches(Last, Column) :- lay_out_branch(Last, Column).

lay_out_branch(Branch, Column) :-
    Inner is Column + 4,
    (   ( Branch = (If -> Then), Arrow = '->  ' ; Branch = (If *-> Then), Arrow = '*-> ' )
    ->  lay_out_body(If, Inner),
        new_line_at(Column),
        write(Arrow),
        lay_out_body(Then, Inner)
    ;   lay_out_body(Branch, Inner)
    ).

lay_out_enclosed(Goal, Column) :-
    ( Goal = (_, _) -> lay_out_bracketed('(', Goal, ')', Column) ; lay_out_body(Goal, Column) ).

lay_out_bracketed(Opening, Goal, Closing, Column) :-
    format("~w ", [Opening]),
    Inner is Column + 2,
    lay_out_body(Goal, Inner),
    new_line_at(Column),
    write(Closing).

has_control_argument(Name, Arguments) :- member(Argument, Arguments), is_control_argument(Name, Argument).

is_control_argument(Name, Argument) :-
    ( Argument = (_, _) -> true ; is_branching(Argument) ),
    memberchk(Name, [aggregate_all, bagof, call, call_cleanup, catch, findall, forall, ignore, not, once, setof,
                     setup_call_cleanup, with_output_to]).

lay_out_arguments([Argument|Arguments], Name, Column) :-
    ( is_control_argument(Name, Argument) -> lay_out_enclosed(Argument, Column) ; portray_part(Argument, 999) ),
    (   Arguments == []
    ->  true
    ;   write(','),
        new_line_at(Column),
        lay_out_arguments(Arguments, Name, Column)
    ).
