% Goals that wait for variables.
%
% freeze/2, when/2 and dif/2 share one attribute: a list, newest first, of waiting(Done, Goal). Any
% binding of the variable runs them all. Goal looks again at what it waits for, and may go back to
% sleep; Done keeps one that waits on several variables from running twice.

% The machine calls this with the bindings and the cleanup handlers that are pending.
wake([]).
wake([Event|Pending]) :- wake_one(Event), wake(Pending).

wake_one(Attributes-Value) :- run_hooks(Attributes, Value).
wake_one([Handler]) :- clean_up(Handler, !).

run_hooks([], _).
run_hooks(true, Value) :- acyclic_term(Value).
run_hooks(att(Module, Attribute, Others), Value) :-
    (   Module == '$waiting'
    ->  run_waiting(Attribute)
    ;   attr_unify_hook(Attribute, Value)
    ),
    run_hooks(Others, Value).

run_waiting([]).
run_waiting([waiting(Done, Goal)|Older]) :-
    run_waiting(Older),
    ( var(Done) -> Done = true, resume_waiting(Goal) ; true ).

resume_waiting(freeze(Variable, Goal)) :- freeze(Variable, Goal).
resume_waiting(when(Condition, Goal)) :- run_when(Condition, Goal).
resume_waiting(dif(Left, Right)) :- dif(Left, Right).

wait_on([], _).
wait_on([Variable|Variables], Waiting) :-
    ( get_attr(Variable, '$waiting', Older) -> true ; Older = [] ),
    put_attr(Variable, '$waiting', [Waiting|Older]),
    wait_on(Variables, Waiting).

%! get_attr(@Variable, +Module, -Value) The variable's attribute for Module.
get_attr(Variable, Module, Value) :-
    get_attrs(Variable, Attributes),
    find_attribute(Attributes, Module, Value).

find_attribute(att(Own, Attribute, Others), Module, Value) :-
    ( Own == Module -> Value = Attribute ; find_attribute(Others, Module, Value) ).

%! put_attr(-Variable, +Module, +Value) Sets an attribute, until backtracking. Binding the variable calls `attr_unify_hook/2`.
put_attr(Variable, Module, Value) :-
    ( atom(Module) -> true ; must_be(atom, Module) ),
    ( get_attrs(Variable, Old) -> true ; Old = [] ),
    replace_attribute(Old, Module, att(Module, Value, Later), Later, New),
    put_attrs(Variable, New).

%! del_attr(@Variable, +Module) Removes an attribute.
del_attr(Variable, Module) :-
    (   get_attrs(Variable, Old)
    ->  replace_attribute(Old, Module, Later, Later, New),
        put_attrs(Variable, New)
    ;   true
    ).

replace_attribute([], _, Replacement, [], Replacement).
replace_attribute(att(Own, Attribute, Others), Module, Replacement, Later, New) :-
    (   Own == Module
    ->  Later = Others,
        New = Replacement
    ;   New = att(Own, Attribute, Rest),
        replace_attribute(Others, Module, Replacement, Later, Rest)
    ).

%! del_attrs(@Variable) Removes every attribute.
del_attrs(Variable) :- ( attvar(Variable) -> put_attrs(Variable, []) ; true ).

%! freeze(@Variable, :Goal) Runs Goal once Variable is bound.
freeze(Variable, Goal) :-
    (   var(Variable)
    ->  wait_on([Variable], waiting(_, freeze(Variable, Goal)))
    ;   call(Goal)
    ).

%! dif(@Left, @Right) The terms are different, and stay so.
dif(Left, Right) :-
    (   first_binding(Left, Right, Binding)
    ->  binding_variables(Binding, Variables),
        wait_on(Variables, waiting(_, dif(Left, Right)))
    ;   true
    ).

% Terms cannot become identical until this one binding is made.
binding_variables(Variable = Value, Variables) :-
    ( var(Value) -> Variables = [Variable, Value] ; Variables = [Variable] ).

%! when(+Condition, :Goal) Runs Goal once Condition holds: `nonvar/1`, `ground/1` and `?=/2`, joined by `,` and `;`.
when(Condition, Goal) :-
    check_condition(Condition),
    run_when(Condition, Goal).

check_condition(Condition) :-
    (   var(Condition)
    ->  instantiation_error(Condition)
    ;   ( Condition = (Left, Right) ; Condition = (Left ; Right) )
    ->  check_condition(Left),
        check_condition(Right)
    ;   ( Condition = nonvar(_) ; Condition = ground(_) ; Condition = ?=(_, _) )
    ->  true
    ;   domain_error(when_condition, Condition)
    ).

run_when(Condition, Goal) :-
    (   unmet(Condition, Variables)
    ->  wait_on(Variables, waiting(_, when(Condition, Goal)))
    ;   call(Goal)
    ).

% The condition does not hold, and cannot until one of the variables is bound.
unmet(nonvar(Term), [Term]) :- var(Term).
unmet(ground(Term), [Variable]) :- term_variables(Term, [Variable|_]).
unmet(?=(Left, Right), Variables) :-
    unifiable(Left, Right, Bindings),
    Bindings \== [],
    term_variables(Bindings, Variables).
unmet((Left, Right), Variables) :- ( unmet(Left, Variables) -> true ; unmet(Right, Variables) ).
unmet((Left ; Right), Variables) :-
    unmet(Left, Some),
    unmet(Right, Others),
    append(Some, Others, Variables).

%! term_attvars(@Term, -Variables) The attributed variables in Term, and in their attributes.
term_attvars(Term, Variables) :-
    term_variables(Term, Start),
    attributed_closure(Start, Variables).

attributed_closure(Known, Attributed) :-
    attributed_among(Known, Found, Attributes),
    term_variables(Known-Attributes, Wider),
    ( Wider == Known -> Attributed = Found ; attributed_closure(Wider, Attributed) ).

attributed_among([], [], []).
attributed_among([Variable|Variables], Found, Attributes) :-
    (   get_attrs(Variable, Own)
    ->  Found = [Variable|MoreFound],
        Attributes = [Own|MoreAttributes],
        attributed_among(Variables, MoreFound, MoreAttributes)
    ;   attributed_among(Variables, Found, Attributes)
    ).

%! copy_term(@Term, -Copy, -Goals) Copy has no attributes, and Goals would give them back.
copy_term(Term, Copy, Goals) :-
    term_attvars(Term, Variables),
    findall(Plain, ( residual_goals(Variables, Found, []), copy_term_nat(Term-Found, Plain) ), [Copy-Goals]).

residual_goals([], Goals, Goals).
residual_goals([Variable|Variables], Goals, Tail) :-
    get_attrs(Variable, Attributes),
    attribute_residue(Attributes, Variable, Goals, Later),
    residual_goals(Variables, Later, Tail).

attribute_residue([], _, Goals, Goals).
attribute_residue(att(Module, Value, Others), Variable, Goals, Tail) :-
    (   Module == '$waiting'
    ->  waiting_residue(Value, Goals, Later)
    ;   current_predicate(attribute_goals/3),
        attribute_goals(Variable, Goals, Later)
    ->  true
    ;   Goals = [put_attr(Variable, Module, Value)|Later]
    ),
    attribute_residue(Others, Variable, Later, Tail).

waiting_residue([], Goals, Goals).
waiting_residue([waiting(Done, Goal)|Older], Goals, Tail) :-
    waiting_residue(Older, Goals, Later),
    ( var(Done) -> Done = true, Later = [Goal|Tail] ; Later = Tail ).

%! frozen(@Term, -Goal) The goals that wait for the variables of Term, or `true`.
frozen(Term, Goal) :-
    term_attvars(Term, Variables),
    term_variables(Term-Variables, All),
    copy_term(All, Copies, Goals),
    Copies = All,
    frozen_conjunction(Goals, Goal).

frozen_conjunction([], true).
frozen_conjunction([First|Others], Goal) :-
    (   Others == []
    ->  Goal = First
    ;   Goal = (First, Rest),
        frozen_conjunction(Others, Rest)
    ).
