% A deterministic loop in which each step leaves the last step's structures behind.

churn(Steps, Result) :- churn(Steps, state(0, []), state(Result, _)).

churn(0, State, State) :- !.
churn(Step, Old, Final) :-
    advance(Old, Step, New),
    Next is Step - 1,
    churn(Next, New, Final).

advance(state(Sum, _), Step, state(Total, [Step, pair(Step, Sum)])) :- Total is (Sum + Step) mod 1000003.
