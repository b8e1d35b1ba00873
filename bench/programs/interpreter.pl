% A meta-interpreter over clause/2, which multiplies Peano numbers and counts its steps.

:- dynamic(sum/3).
:- dynamic(product/3).
:- dynamic(factorial/2).

rounds(90).

work(Steps) :- prove(factorial(s(s(s(s(s(s(s(z))))))), _), 0, Steps).

prove(true, Steps, Steps) :- !.
prove((First, Second), Before, After) :- !, prove(First, Before, Between), prove(Second, Between, After).
prove(Goal, Before, After) :-
    clause(Goal, Body),
    Between is Before + 1,
    prove(Body, Between, After).

sum(z, N, N).
sum(s(M), N, s(Sum)) :- sum(M, N, Sum).

product(z, _, z).
product(s(M), N, Product) :- product(M, N, Part), sum(N, Part, Product).

factorial(z, s(z)).
factorial(s(N), Factorial) :- factorial(N, Smaller), product(s(N), Smaller, Factorial).
