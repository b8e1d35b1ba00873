% Raising errors, and checking types.

%! type_error(+Type, +Culprit) Raises that Culprit is not of Type.
type_error(Type, Culprit) :- throw(error(type_error(Type, Culprit), _)).

%! domain_error(+Domain, +Culprit) Raises that Culprit has the right type but is outside Domain.
domain_error(Domain, Culprit) :- throw(error(domain_error(Domain, Culprit), _)).

%! existence_error(+Kind, +Culprit) Raises that Culprit does not exist.
existence_error(Kind, Culprit) :- throw(error(existence_error(Kind, Culprit), _)).

%! existence_error(+Kind, +Culprit, +Place) Raises that Culprit does not exist in Place.
existence_error(Kind, Culprit, Place) :- throw(error(existence_error(Kind, Culprit, Place), _)).

%! permission_error(+Action, +Kind, +Culprit) Raises that Action is not allowed on Culprit.
permission_error(Action, Kind, Culprit) :- throw(error(permission_error(Action, Kind, Culprit), _)).

%! instantiation_error(+Culprit) Raises that something is not bound enough.
instantiation_error(_) :- throw(error(instantiation_error, _)).

%! uninstantiation_error(+Culprit) Raises that Culprit should be unbound.
uninstantiation_error(Culprit) :- throw(error(uninstantiation_error(Culprit), _)).

%! representation_error(+Limit) Raises that a value is past Limit.
representation_error(Limit) :- throw(error(representation_error(Limit), _)).

%! resource_error(+Resource) Raises that Resource has run out.
resource_error(Resource) :- throw(error(resource_error(Resource), _)).

%! syntax_error(+Culprit) Raises a syntax error.
syntax_error(Culprit) :- throw(error(syntax_error(Culprit), _)).

%! assertion(:Goal) Raises assertion_error unless Goal succeeds. Binds nothing.
assertion(Goal) :-
    (   \+ catch(Goal, Error, throw(error(assertion_error(Error, user:Goal), _)))
    ->  throw(error(assertion_error(fail, user:Goal), _))
    ;   true
    ).

%! is_of_type(+Type, @Term) Term is of Type, which is built in or defined by has_type/2.
is_of_type(Type, Term) :-
    (   var(Type) -> instantiation_error(Type)
    ;   errors_test(Type, Term, Holds) -> Holds == true
    ;   Hook = has_type(Type, Term), current_predicate(has_type/2), \+ \+ call(Hook)
    ).

%! must_be(+Type, @Term) Raises the fitting error unless Term is of Type.
must_be(Type, Term) :- ( is_of_type(Type, Term) -> true ; errors_explain(Type, Term) ).

% Fails for a type that it does not know.
errors_test(any, _, true).
errors_test(var, X, Holds) :- ( var(X) -> Holds = true ; true ).
errors_test(nonvar, X, Holds) :- ( nonvar(X) -> Holds = true ; true ).
errors_test(integer, X, Holds) :- ( integer(X) -> Holds = true ; true ).
errors_test(atom, X, Holds) :- ( atom(X) -> Holds = true ; true ).
errors_test(callable, X, Holds) :- ( callable(X) -> Holds = true ; true ).
errors_test(list, X, Holds) :- ( is_list(X) -> Holds = true ; true ).
errors_test(Type, X, Holds) :- errors_condition(Type, X, Condition), ( call('$library'(Condition)) -> Holds = true ; true ).

errors_condition(atomic, X, atomic(X)).
errors_condition(constant, X, atomic(X)).
errors_condition(symbol, X, atom(X)).
errors_condition(number, X, number(X)).
errors_condition(float, X, float(X)).
errors_condition(rational, X, rational(X)).
errors_condition(string, X, string(X)).
errors_condition(compound, X, compound(X)).
errors_condition(ground, X, ground(X)).
errors_condition(acyclic, X, acyclic_term(X)).
errors_condition(cyclic, X, cyclic_term(X)).
errors_condition(stream, X, is_stream(X)).
errors_condition(proper_list, X, is_list(X)).
errors_condition(list_or_partial_list, X, errors_is_partial_list(X)).
errors_condition(list(Type), X, errors_is_list_of(Type, X)).
errors_condition(list_of(Type), X, errors_is_list_of(Type, X)).
errors_condition(chars, X, errors_is_list_of(char, X)).
errors_condition(codes, X, errors_is_list_of(code, X)).
errors_condition(text, X, errors_is_text(X)).
errors_condition(char, X, errors_is_char(X)).
errors_condition(code, X, errors_is_between(0, 0x10ffff, X)).
errors_condition(nonneg, X, errors_is_between(0, inf, X)).
errors_condition(positive_integer, X, errors_is_between(1, inf, X)).
errors_condition(negative_integer, X, errors_is_negative(X)).
errors_condition(between(Low, High), X, errors_is_between(Low, High, X)).
errors_condition(boolean, X, errors_is_one_of([true, false], X)).
errors_condition(bool, X, errors_is_one_of([true, false], X)).
errors_condition(oneof(Choices), X, errors_is_one_of(Choices, X)).
errors_condition(pair, X, subsumes_term(_-_, X)).

errors_is_partial_list(X) :- skip_list(_, X, Tail), ( var(Tail) -> true ; Tail == [] ).
errors_is_list_of(Type, X) :- is_list(X), maplist('$library'(is_of_type(Type)), X).
errors_is_text(X) :- atom(X) ; string(X) ; errors_is_list_of(char, X) ; errors_is_list_of(code, X).
errors_is_char(X) :- atom(X), atom_length(X, 1).
errors_is_negative(X) :- integer(X), X < 0.
errors_is_one_of(Choices, X) :- nonvar(X), \+ \+ memberchk(X, Choices).

errors_is_between(Low, High, X) :-
    ( ( float(Low) ; float(High) ) -> number(X) ; integer(X) ),
    X >= Low,
    ( High == infinite -> true ; X =< High ).

errors_explain(var, X) :- !, uninstantiation_error(X).
errors_explain(ground, X) :- !, instantiation_error(X).
errors_explain(cyclic, X) :- !, domain_error(cyclic_term, X).
errors_explain(acyclic, X) :- !, domain_error(acyclic_term, X).
errors_explain(list_or_partial_list, X) :- !, type_error(list, X).
errors_explain(Type, X) :-
    errors_item_type(Type, ItemType), !,
    (   is_list(X) -> maplist('$library'(must_be(ItemType)), X)
    ;   errors_is_partial_list(X) -> instantiation_error(X)
    ;   type_error(Type, X)
    ).
errors_explain(Type, X) :-
    (   \+ errors_test(Type, X, _), \+ current_predicate(has_type/2) -> existence_error(type, Type)
    ;   var(X) -> instantiation_error(X)
    ;   type_error(Type, X)
    ).

errors_item_type(list, any).
errors_item_type(proper_list, any).
errors_item_type(list(Type), Type).
errors_item_type(list_of(Type), Type).
errors_item_type(chars, char).
errors_item_type(codes, code).
