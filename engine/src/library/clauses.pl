% Records, references, and questions about predicates.

%! abolish(+Name, +Arity) Removes every clause of a predicate.
abolish(Name, Arity) :- abolish(Name/Arity).

%! instance(+Reference, -Term) The clause or record with this reference.
instance(Reference, Term) :-
    must_be(nonvar, Reference),
    clause(Head, Body, Reference),
    (   Head = '$recorded'(_, Record)
    ->  Term = Record
    ;   Body == true
    ->  Term = Head
    ;   Term = (Head :- Body)
    ).

%! nth_clause(?Head, ?Position, ?Reference) Reference is the clause at this position in its predicate.
nth_clause(Head, Position, Reference) :-
    (   var(Reference)
    ->  strip_qualifier(Head, Named)
    ;   clause(Named, _, Reference)
    ),
    functor(Named, Name, Arity),
    functor(General, Name, Arity),
    findall(Each, clause(General, _, Each), References),
    ( var(Reference) -> nth1(Position, References, Reference) ; once(nth1(Position, References, Reference)) ),
    ( var(Head) -> Head = General ; true ).

%! recorda(+Key, +Term) Stores Term under Key, before the others.
recorda(Key, Term) :- recorda(Key, Term, _).

%! recorda(+Key, +Term, -Reference) Also gives a reference to the record.
recorda(Key, Term, Reference) :-
    record_key(Key, Stored),
    asserta('$recorded'(Stored, Term), Reference).

%! recordz(+Key, +Term) Stores Term under Key, after the others.
recordz(Key, Term) :- recordz(Key, Term, _).

%! recordz(+Key, +Term, -Reference) Also gives a reference to the record.
recordz(Key, Term, Reference) :-
    record_key(Key, Stored),
    assertz('$recorded'(Stored, Term), Reference).

%! recorded(?Key, ?Term) Term is stored under Key.
recorded(Key, Term) :- recorded(Key, Term, _).

%! recorded(?Key, ?Term, ?Reference) The same, for the record with this reference.
recorded(Key, Term, Reference) :-
    ( var(Key) -> Stored = Key ; record_key(Key, Stored) ),
    clause('$recorded'(Stored, Term), true, Reference).

%! current_key(?Key) Some record has this key.
current_key(Key) :-
    findall(Each, recorded(Each, _), Keys),
    distinct(Key, '$own'(member(Key, Keys))).

% Only the name and arity of a compound key count.
record_key(Key, Stored) :-
    (   compound(Key)
    ->  functor(Key, Name, Arity),
        functor(Stored, Name, Arity)
    ;   ( atom(Key) ; integer(Key) )
    ->  Stored = Key
    ;   must_be(nonvar, Key),
        type_error(key, Key)
    ).

strip_qualifier(Term, Plain) :-
    (   nonvar(Term),
        Term = Module:Inner
    ->  ( var(Module) -> Module = user ; true ),
        strip_qualifier(Inner, Plain)
    ;   Plain = Term
    ).

%! strip_module(+Term, -Module, -Plain) Plain is Term without module qualifiers; Module is the innermost, or `user`.
strip_module(Term, Module, Plain) :- strip_module_from(Term, user, Module, Plain).

strip_module_from(Term, Outer, Module, Plain) :-
    (   nonvar(Term),
        Term = Named:Inner,
        atom(Named)
    ->  strip_module_from(Inner, Named, Module, Plain)
    ;   Module = Outer,
        Plain = Term
    ).

%!iso current_predicate(?Indicator) The program has clauses for the predicate `Name/Arity`.
current_predicate(Qualified) :-
    strip_qualifier(Qualified, Indicator),
    (   Indicator = Named/Arity,
        strip_qualifier(Named, Name),
        ( var(Name) -> true ; atom(Name) ),
        ( var(Arity) -> true ; integer(Arity), Arity >= 0 )
    ->  defined_predicate(Name, Arity)
    ;   Indicator = Name//Count,
        integer(Count)
    ->  Arity is Count + 2,
        current_predicate(Name/Arity)
    ;   type_error(predicate_indicator, Indicator)
    ).

defined_predicate(Name, Arity) :-
    stored_predicates(Name, Arity, Indicators),
    member(Name/Arity, Indicators),
    (   current_prolog_flag(iso, true)
    ->  functor(Head, Name, Arity),
        stored_clause_count(Head, Count),
        Count > 0
    ;   true
    ).

%! current_predicate(?Name, ?Head) The program defines the predicate of Head.
current_predicate(Name, Qualified) :-
    strip_qualifier(Qualified, Head),
    ( var(Head) -> true ; functor(Head, Name, Arity) ),
    defined_predicate(Name, Arity),
    functor(Head, Name, Arity).

%! predicate_property(?Head, ?Property) A program's predicates are `dynamic` and have `number_of_clauses(N)`; the system's are `built_in`.
predicate_property(Qualified, Property) :-
    strip_qualifier(Qualified, Head),
    (   nonvar(Head)
    ->  callable(Head),
        functor(Head, Name, Arity)
    ;   stored_predicates(_, _, Stored),
        system_predicates(_, _, System),
        ( member(Name/Arity, Stored) ; member(Name/Arity, System) ),
        functor(Head, Name, Arity)
    ),
    (   stored_clause_count(Head, Count)
    ->  Properties = [defined, visible, dynamic, interpreted, number_of_clauses(Count)|Others],
        ( is_tabled(Head) -> Others = [tabled] ; Others = [] )
    ;   system_predicates(Name, Arity, [_])
    ->  Properties = [defined, visible, built_in, system, static]
    ;   Property == undefined,
        Properties = [undefined]
    ),
    ( var(Property) -> member(Property, Properties) ; memberchk(Property, Properties) ).

%! clause_property(+Reference, ?Property) The clause is `erased`, or has its `predicate(Indicator)` and may be a `fact`.
clause_property(Reference, Property) :-
    must_be(nonvar, Reference),
    (   clause(Head, Body, Reference)
    ->  functor(Head, Name, Arity),
        ( Property = predicate(user:Name/Arity) ; Property = module(user) ; Body == true, Property = fact )
    ;   Property = erased
    ).

%! transaction(:Goal) Runs Goal to its first answer. If it changes the database and then fails or raises, the query ends, and keeps nothing.
transaction(Goal) :-
    changes_so_far(Before),
    (   catch(Goal, Ball, HasThrown = true)
    ->  ( HasThrown == true -> abandon_if_changed(Before, Ball), throw(Ball) ; true )
    ;   Reason = 'it failed after a change, so the whole query was undone',
        abandon_if_changed(Before, error(permission_error(undo, transaction, failed), context(transaction/1, Reason))),
        fail
    ).
