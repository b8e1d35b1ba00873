% A text that several people edit. Each character names the one that it was typed after, and the newest of those that
% name the same one comes first. The answers are the pairs of characters that end up side by side.
:- table child/2, before/2, apart/2, resumes/2, next/2, gap/2, answer/2.

child(id(PC, PN), id(C, N)) :- typed(C, N, PC, PN).

newer(id(C1, N1), id(C2, N2)) :- ( C1 > C2 ; C1 =:= C2, N1 > N2 ).

before(A, B) :- child(P, A), child(P, B), newer(A, B).
apart(A, C) :- before(A, B), before(B, C).

resumes(A, B) :- before(A, B), \+ apart(A, B).
resumes(A, B) :- child(P, A), \+ before(A, _), resumes(P, B).

next(A, B) :- child(A, B), \+ before(_, B).
next(A, B) :- child(_, A), \+ child(A, _), resumes(A, B).

gap(id(C, N), B) :- next(id(C, N), B), \+ erased(C, N).
gap(A, B) :- erased(C, N), next(id(C, N), B), gap(A, id(C, N)).

answer(C1, C2) :- gap(id(C1, _), id(C2, N2)), \+ erased(C2, N2).
