% The seventh derivative of a quotient, and its size.

work(Size) :- derivatives(7, sin(x) / (x * x + 1), Result), size(Result, Size).

derivatives(0, Function, Function) :- !.
derivatives(Count, Function, Result) :-
    slope(Function, Slope),
    Rest is Count - 1,
    derivatives(Rest, Slope, Result).

slope(x, 1) :- !.
slope(Number, 0) :- number(Number), !.
slope(A + B, DA + DB) :- slope(A, DA), slope(B, DB).
slope(A * B, DA * B + A * DB) :- slope(A, DA), slope(B, DB).
slope(A / B, (DA + -1 * (A / B) * DB) / B) :- slope(A, DA), slope(B, DB).
slope(sin(A), cos(A) * DA) :- slope(A, DA).
slope(cos(A), -1 * sin(A) * DA) :- slope(A, DA).

size(Term, 1) :- atomic(Term), !.
size(Term, Size) :- functor(Term, _, 1), !, arg(1, Term, A), size(A, Inner), Size is Inner + 1.
size(Term, Size) :- arg(1, Term, A), arg(2, Term, B), size(A, Left), size(B, Right), Size is Left + Right + 1.
