% Floating-point arithmetic: the escape times of a grid of points, summed.

rounds(12).

work(Total) :- points(0, 0, Total).

points(4096, Total, Total) :- !.
points(Point, Sofar, Total) :-
    Real is (Point mod 64) * 0.046875 - 2.0,
    Imaginary is (Point // 64) * 0.03125 - 1.0,
    escape(0, 0.0, 0.0, Real, Imaginary, Time),
    Sum is Sofar + Time,
    Next is Point + 1,
    points(Next, Sum, Total).

escape(Step, X, Y, Real, Imaginary, Time) :-
    Step < 64,
    X * X + Y * Y =< 4.0,
    !,
    NextX is X * X - Y * Y + Real,
    NextY is 2.0 * X * Y + Imaginary,
    Later is Step + 1,
    escape(Later, NextX, NextY, Real, Imaginary, Time).
escape(Time, _, _, _, _, Time).
