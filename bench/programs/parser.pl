% Grammar rules: a long sum is written out as character codes, parsed and evaluated.

rounds(52).

work(Value) :-
    phrase(sample(600), Codes),
    phrase(expression(Tree), Codes),
    value(Tree, Value).

sample(0) --> !, text('1').
sample(N) -->
    { number_codes(N, Digits), atom_codes(Number, Digits), M is N - 1 },
    text('('), text(Number), text(' + 17) * (250 - 3 * '), text(Number), text(') + '),
    sample(M).

text(Atom) --> { atom_codes(Atom, Codes) }, codes(Codes).

codes([]) --> [].
codes([Code|Codes]) --> [Code], codes(Codes).

expression(Tree) --> term(First), terms(First, Tree).

terms(Left, Tree) --> symbol(0'+), !, term(Right), terms(Left + Right, Tree).
terms(Left, Tree) --> symbol(0'-), !, term(Right), terms(Left - Right, Tree).
terms(Tree, Tree) --> [].

term(Tree) --> factor(First), factors(First, Tree).

factors(Left, Tree) --> symbol(0'*), !, factor(Right), factors(Left * Right, Tree).
factors(Tree, Tree) --> [].

factor(Tree) --> symbol(0'(), !, expression(Tree), symbol(0')).
factor(number(N)) --> spaces, figure(First), figures(First, N).

figures(Sofar, N) --> figure(Digit), !, { More is Sofar * 10 + Digit }, figures(More, N).
figures(N, N) --> [].

figure(Digit) --> [Code], { Code >= 0'0, Code =< 0'9, Digit is Code - 0'0 }.

symbol(Code) --> spaces, [Code].

spaces --> [32], !, spaces.
spaces --> [].

value(number(N), N).
value(A + B, Value) :- value(A, X), value(B, Y), Value is X + Y.
value(A - B, Value) :- value(A, X), value(B, Y), Value is X - Y.
value(A * B, Value) :- value(A, X), value(B, Y), Value is X * Y.
