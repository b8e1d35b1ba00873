% Prints what a goal does on one line, in the same way on Hornbase and on SWI-Prolog.
%
% Each answer is the list of the goal's variables, then `.` if the goal left no choice point or `;`
% if it did. The line ends with `no` if the goal then failed, or with `!` and what it raised.

outcome(Goal) :-
    term_variables(Goal, Variables),
    catch(outcome_answers(Goal, Variables), Ball, outcome_raised(Ball)),
    nl.

outcome_answers(Goal, Variables) :-
    Count = count(0),
    (   call_cleanup(Goal, Last = true),
        outcome_print(Variables),
        arg(1, Count, Before),
        After is Before + 1,
        nb_setarg(1, Count, After),
        ( Last == true -> write('.') ; write('; '), After >= 8, write(more) )
    ->  true
    ;   write(no)
    ).

outcome_raised(Ball) :-
    write('!'),
    (   Ball = error(Formal, _), nonvar(Formal) -> outcome_print(Formal)
    ;   outcome_print(Ball)
    ).

outcome_print(Term) :-
    (   cyclic_term(Term) -> write(cyclic)
    ;   copy_term_nat(Term, Copy), numbervars(Copy, 0, _), writeq(Copy)
    ).
