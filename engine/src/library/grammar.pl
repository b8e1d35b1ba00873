% Grammar rules: their translation to clauses, phrase/3, and nonterminals that take nonterminals.

%! dcg_translate_rule(+Rule, -Clause) Clause is what the grammar rule Head --> Body stands for.
dcg_translate_rule((Left --> Body), (Head :- Goal)) :-
    must_be(nonvar, Left),
    (   Left = (Name, Pushback)
    ->  grammar_head(Name, Start, End, Head),
        grammar_body(Body, Start, Middle, Parse),
        grammar_body(Pushback, End, Middle, Restore),
        Goal = (Parse, Restore)
    ;   grammar_head(Left, Start, End, Head),
        grammar_body(Body, Start, End, Goal)
    ).

grammar_head(Name, Start, End, Head) :-
    (   nonvar(Name), grammar_is_construct(Name) -> permission_error(define, dcg_nonterminal, Name)
    ;   extend_goal(Name, [Start, End], Head)
    ).

grammar_is_construct([]).
grammar_is_construct([_|_]).
grammar_is_construct(!).
grammar_is_construct({}).
grammar_is_construct({_}).
grammar_is_construct((_, _)).
grammar_is_construct((_ ; _)).
grammar_is_construct('|'(_, _)).
grammar_is_construct((_ -> _)).
grammar_is_construct((_ *-> _)).
grammar_is_construct(\+ _).

%! dcg_translate_body(+Body, ?Start, ?End, -Goal) Goal parses Body from the list Start, leaving End.
dcg_translate_body(Body, Start, End, Goal) :- grammar_body(Body, Start, End, Goal).

% Start and End are never unified here, as the branches of a disjunction share them.
grammar_body(Body, Start, End, Goal) :-
    (   var(Body) -> Goal = phrase(Body, Start, End)
    ;   string(Body) -> string_codes(Body, Codes), grammar_construct(Codes, Start, End, Goal)
    ;   grammar_is_construct(Body) -> grammar_construct(Body, Start, End, Goal)
    ;   Body = Module:Inner -> Goal = Module:Plain, grammar_body(Inner, Start, End, Plain)
    ;   extend_goal(Body, [Start, End], Goal)
    ).

grammar_construct([], Start, End, Start = End).
grammar_construct([First|Rest], Start, End, Goal) :-
    (   is_list(Rest) -> append([First|Rest], End, List), Goal = (Start = List)
    ;   errors_is_partial_list(Rest) -> Goal = '$library'(append([First|Rest], End, Start))
    ;   type_error(list_or_partial_list, [First|Rest])
    ).
grammar_construct(!, Start, End, (!, End = Start)).
grammar_construct({}, Start, End, Start = End).
grammar_construct({Goal}, Start, End, (Goal, End = Start)).
grammar_construct(\+ Body, Start, End, (\+ Goal, End = Start)) :- grammar_body(Body, Start, _, Goal).
grammar_construct((A, B), Start, End, (First, Second)) :- grammar_sequence(A, B, Start, End, First, Second).
grammar_construct((A -> B), Start, End, (First -> Second)) :-
    grammar_sequence(A, B, Start, End, First, Second).
grammar_construct((A *-> B), Start, End, (First *-> Second)) :-
    grammar_sequence(A, B, Start, End, First, Second).
grammar_construct('|'(A, B), Start, End, Goal) :- grammar_construct((A ; B), Start, End, Goal).
grammar_construct((A ; B), Start, End, (Either ; Or)) :-
    grammar_body(A, Start, End, Either),
    grammar_body(B, Start, End, Or).

grammar_sequence(A, B, Start, End, First, Second) :-
    grammar_body(A, Start, Middle, First),
    grammar_body(B, Middle, End, Second).

%! phrase(:Body, ?List) The grammar Body parses all of List.
phrase(Body, List) :- phrase(Body, List, []).

%! phrase(:Body, ?List, ?Rest) The grammar Body parses the front of List, leaving Rest.
phrase(Body, List, Rest) :- grammar_check_list(List), grammar_check_list(Rest), call_dcg(Body, List, Rest).

grammar_check_list(List) :-
    ( var(List) -> true ; List = [_|_] -> true ; List == [] -> true ; type_error(list, List) ).

%! call_dcg(:Body, ?Start, ?End) As phrase/3, for states that need not be lists.
call_dcg(Body, Start, End) :-
    (   var(Body) -> instantiation_error(Body)
    ;   callable(Body), Body \= _:_, \+ grammar_is_construct(Body) -> call(Body, Start, End)
    ;   Body = _:Inner -> call_dcg(Inner, Start, End)
    ;   grammar_body(Body, From, To, Goal), From = Start, To = End, call(Goal)
    ).

%! sequence(:Element, ?Items, ?List, ?Rest) Nonterminal: Element for each of Items, longest first.
sequence(Element, Items, Start, End) :- grammar_repeat(Items, Element, Start, End).

%! sequence(:Element, :Separator, ?Items, ?List, ?Rest) Nonterminal: the same, with Separator between them.
sequence(Element, Separator, Items, Start, End) :-
    (   Items = [Item|Later], call(Element, Item, Start, Middle)
    ->  grammar_separated(Later, Element, Separator, Middle, End)
    ;   Items = [], End = Start
    ).

grammar_separated(Items, Element, Separator, Start, End) :-
    (   Items = [Item|Later], call_dcg(Separator, Start, Middle)
    ->  call(Element, Item, Middle, Next), grammar_separated(Later, Element, Separator, Next, End)
    ;   Items = [], End = Start
    ).

%! sequence(:Open, :Element, :Separator, :Close, ?Items, ?List, ?Rest) Nonterminal: the same, between Open and Close.
sequence(Open, Element, Separator, Close, Items, Start, End) :-
    call_dcg(Open, Start, Inside),
    sequence(Element, Separator, Items, Inside, Last),
    call_dcg(Close, Last, Rest),
    !,
    End = Rest.

grammar_repeat([Item|Items], Element, Start, End) :-
    call(Element, Item, Start, Middle),
    grammar_repeat(Items, Element, Middle, End).
grammar_repeat([], _, End, End).

%! optional(:Body, :Otherwise, ?List, ?Rest) Nonterminal: Body if it matches, or else Otherwise.
optional(Body, Otherwise, Start, End) :-
    ( call_dcg(Body, Start, Rest) -> End = Rest ; call_dcg(Otherwise, Start, End) ).

%! foreach(:Generator, :Body, ?List, ?Rest) Nonterminal: Body for each answer of Generator.
foreach(Generator, Body, Start, End) :- foreach(Generator, Body, [], Start, End).

%! foreach(:Generator, :Body, :Separator, ?List, ?Rest) Nonterminal: the same, with Separator between them.
foreach(Generator, Body, Separator, Start, End) :-
    solutions_instances(Generator, Body, Bodies),
    (   Bodies = [First|Later]
    ->  call_dcg(First, Start, Middle), foldl('$own'(grammar_after(Separator)), Later, Middle, End)
    ;   End = Start
    ).

grammar_after(Separator, Body, Start, End) :- call_dcg(Separator, Start, Middle), call_dcg(Body, Middle, End).
