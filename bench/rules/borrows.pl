% A borrow checker: the loans that are still wanted at a point that breaks them.
:- table live/2, outlives/3, holds/3, answer/2.

live(Region, P) :- used(Region, P).
live(Region, P) :- flow(P, Q), live(Region, Q), \+ assigned(Region, P).

outlives(A, B, P) :- required(A, B, P).
outlives(A, C, P) :- outlives(A, B, P), outlives(B, C, P), A \== C.
outlives(A, B, Q) :- flow(P, Q), live(A, Q), live(B, Q), outlives(A, B, P).

holds(Region, Loan, P) :- borrowed(Region, Loan, P).
holds(B, Loan, P) :- outlives(A, B, P), holds(A, Loan, P).
holds(Region, Loan, Q) :- flow(P, Q), live(Region, Q), holds(Region, Loan, P), \+ ended(Loan, P).

answer(Loan, P) :- live(Region, P), holds(Region, Loan, P), broken(Loan, P).
