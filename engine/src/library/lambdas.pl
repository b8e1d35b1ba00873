% Lambda expressions: Parameters>>Body, and {Shared}/Parameters>>Body.
%
% A lambda is copied before each call, so that its variables are fresh, except those in Shared.

%! >>(+Parameters, :Body) Calls a fresh copy of a lambda.
'>>'(Parameters, Body) :- lambda_call(Parameters, Body, []).

%! >>(+Parameters, :Body, ?A1) The same, with its parameters bound to the arguments.
'>>'(Parameters, Body, A1) :- lambda_call(Parameters, Body, [A1]).

%! >>(+Parameters, :Body, ?A1, ?A2) The same, with its parameters bound to the arguments.
'>>'(Parameters, Body, A1, A2) :- lambda_call(Parameters, Body, [A1, A2]).

%! >>(+Parameters, :Body, ?A1, ?A2, ?A3) The same, with its parameters bound to the arguments.
'>>'(Parameters, Body, A1, A2, A3) :- lambda_call(Parameters, Body, [A1, A2, A3]).

%! >>(+Parameters, :Body, ?A1, ?A2, ?A3, ?A4) The same, with its parameters bound to the arguments.
'>>'(Parameters, Body, A1, A2, A3, A4) :- lambda_call(Parameters, Body, [A1, A2, A3, A4]).

%! >>(+Parameters, :Body, ?A1, ?A2, ?A3, ?A4, ?A5) The same, with its parameters bound to the arguments.
'>>'(Parameters, Body, A1, A2, A3, A4, A5) :- lambda_call(Parameters, Body, [A1, A2, A3, A4, A5]).

%! >>(+Parameters, :Body, ?A1, ?A2, ?A3, ?A4, ?A5, ?A6) The same, with its parameters bound to the arguments.
'>>'(Parameters, Body, A1, A2, A3, A4, A5, A6) :- lambda_call(Parameters, Body, [A1, A2, A3, A4, A5, A6]).

%! >>(+Parameters, :Body, ?A1, ?A2, ?A3, ?A4, ?A5, ?A6, ?A7) The same, with its parameters bound to the arguments.
'>>'(Parameters, Body, A1, A2, A3, A4, A5, A6, A7) :- lambda_call(Parameters, Body, [A1, A2, A3, A4, A5, A6, A7]).

%! /(+Shared, :Goal) Calls a copy of Goal that shares only the variables of Shared.
'/'(Shared, Goal) :- lambda_call(Shared/[], Goal, []).

%! /(+Shared, :Goal, ?A1) The same, with arguments added.
'/'(Shared, Goal, A1) :- lambda_call(Shared/[], Goal, [A1]).

%! /(+Shared, :Goal, ?A1, ?A2) The same, with arguments added.
'/'(Shared, Goal, A1, A2) :- lambda_call(Shared/[], Goal, [A1, A2]).

%! /(+Shared, :Goal, ?A1, ?A2, ?A3) The same, with arguments added.
'/'(Shared, Goal, A1, A2, A3) :- lambda_call(Shared/[], Goal, [A1, A2, A3]).

%! /(+Shared, :Goal, ?A1, ?A2, ?A3, ?A4) The same, with arguments added.
'/'(Shared, Goal, A1, A2, A3, A4) :- lambda_call(Shared/[], Goal, [A1, A2, A3, A4]).

%! is_lambda(@Term) Term is a lambda expression.
is_lambda(Term) :-
    nonvar(Term),
    Term = (Head>>Body),
    callable(Body),
    ( nonvar(Head), Head = _/Parameters -> is_list(Parameters) ; is_list(Head) ).

lambda_call(Head, Body, Arguments) :-
    copy_term_nat(Head-Body, HeadCopy-Goal),
    (   nonvar(Head), Head = Shared/_
    ->  must_be(nonvar, Shared), HeadCopy = Shared/Parameters
    ;   Parameters = HeadCopy
    ),
    ( is_list(Parameters) -> true ; must_be(list, Parameters) ),
    lambda_bind(Parameters, Arguments, Extra, Head>>Body),
    ( Extra == [] -> call(Goal) ; apply(Goal, Extra) ).

lambda_bind([], Extra, Extra, _).
lambda_bind([Parameter|Parameters], Arguments, Extra, Lambda) :-
    (   Arguments = [Argument|Rest] -> Parameter = Argument, lambda_bind(Parameters, Rest, Extra, Lambda)
    ;   domain_error(lambda_parameters, Lambda)
    ).
