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
    ;   errors_holds(Type, Term) -> true
    ;   Hook = has_type(Type, Term), current_predicate(has_type/2), \+ \+ call(Hook)
    ).

%! must_be(+Type, @Term) Raises the fitting error unless Term is of Type.
must_be(Type, Term) :- ( is_of_type(Type, Term) -> true ; errors_explain(Type, Term) ).

errors_holds(any, _).
errors_holds(var, X) :- var(X).
errors_holds(nonvar, X) :- nonvar(X).
errors_holds(atom, X) :- atom(X).
errors_holds(symbol, X) :- atom(X).
errors_holds(atomic, X) :- atomic(X).
errors_holds(constant, X) :- atomic(X).
errors_holds(callable, X) :- callable(X).
errors_holds(compound, X) :- compound(X).
errors_holds(string, X) :- string(X).
errors_holds(stream, X) :- is_stream(X).
errors_holds(ground, X) :- ground(X).
errors_holds(acyclic, X) :- acyclic_term(X).
errors_holds(cyclic, X) :- cyclic_term(X).
errors_holds(pair, X) :- nonvar(X), X = _-_.
errors_holds(boolean, X) :- X == true ; X == false.
errors_holds(oneof(Choices), X) :- nonvar(X), \+ \+ memberchk(X, Choices).
errors_holds(number, X) :- number(X).
errors_holds(float, X) :- float(X).
errors_holds(rational, X) :- rational(X).
errors_holds(integer, X) :- integer(X).
errors_holds(nonneg, X) :- integer(X), X >= 0.
errors_holds(positive_integer, X) :- integer(X), X > 0.
errors_holds(negative_integer, X) :- integer(X), X < 0.
errors_holds(between(Low, High), X) :-
    ( ( float(Low) ; float(High) ) -> number(X) ; integer(X) ),
    X >= Low,
    X =< High.
errors_holds(list, X) :- is_list(X).
errors_holds(proper_list, X) :- is_list(X).
errors_holds(list_or_partial_list, X) :- errors_is_partial_list(X).
errors_holds(list(Type), X) :- is_list(X), maplist('$own'(is_of_type(Type)), X).
errors_holds(char, X) :- atom(X), atom_length(X, 1).
errors_holds(code, X) :- errors_holds(between(0, 0x10ffff), X).
errors_holds(chars, X) :- errors_holds(list(char), X).
errors_holds(codes, X) :- errors_holds(list(code), X).
errors_holds(text, X) :- atom(X) ; string(X) ; errors_holds(chars, X) ; errors_holds(codes, X).

% A built-in type is known by accepting one of a few samples, but for three that need not.
errors_is_known(Type) :-
    (   memberchk(Type, [stream, oneof(_), between(_, _)])
    ;   member(Sample, [a, "", 1, -1, 1.0, a-a, true, []]), errors_holds(Type, Sample)
    ;   current_predicate(has_type/2)
    ).

errors_is_partial_list(X) :- skip_list(_, X, Tail), ( var(Tail) -> true ; Tail == [] ).

errors_explain(var, X) :- !, uninstantiation_error(X).
errors_explain(ground, X) :- !, instantiation_error(X).
errors_explain(cyclic, X) :- !, domain_error(cyclic_term, X).
errors_explain(acyclic, X) :- !, domain_error(acyclic_term, X).
errors_explain(list_or_partial_list, X) :- !, type_error(list, X).
errors_explain(Type, X) :-
    errors_item_type(Type, ItemType), !,
    (   is_list(X) -> maplist('$own'(must_be(ItemType)), X)
    ;   errors_is_partial_list(X) -> instantiation_error(X)
    ;   type_error(Type, X)
    ).
errors_explain(Type, X) :-
    (   \+ errors_is_known(Type) -> existence_error(type, Type)
    ;   var(X) -> instantiation_error(X)
    ;   type_error(Type, X)
    ).

errors_item_type(list, any).
errors_item_type(proper_list, any).
errors_item_type(list(Type), Type).
errors_item_type(chars, char).
errors_item_type(codes, code).
