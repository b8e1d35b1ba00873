% A Mobius counter of four JK flip-flops. An output is worked out from the tick before.

work(Outputs) :- findall(Level, ( between(1, 4, Stage), output(Stage, 19, Level) ), Outputs).

output(_, 0, 0) :- !.
output(Stage, Tick, Level) :-
    Before is Tick - 1,
    input(Stage, Before, J),
    K is 1 - J,
    output(Stage, Before, Held),
    Level is (J /\ (1 - Held)) \/ ((1 - K) /\ Held).

input(1, Tick, Level) :- !, output(4, Tick, Last), Level is 1 - Last.
input(Stage, Tick, Level) :- Earlier is Stage - 1, output(Earlier, Tick, Level).
