% A search that fails by many routes: no stamps of even value make an odd amount.

work(Verdict) :- ( stamps(87, _) -> Verdict = possible ; Verdict = impossible ).

stamps(0, []).
stamps(Amount, [Stamp|Others]) :-
    Amount > 0,
    stamp(Stamp),
    Rest is Amount - Stamp,
    stamps(Rest, Others).

stamp(4).
stamp(6).
stamp(10).
