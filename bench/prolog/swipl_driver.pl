% Reads goals from standard input. For each it prints one line: the seconds that its first answer
% took and the value of its variable Result, or the word `failed`.

:- module(driver, [drive/0]).

drive :-
    prompt(_, ''),
    repeat,
    read_term(user_input, Goal, [variable_names(Names)]),
    (   Goal == end_of_file
    ->  !
    ;   report(Goal, Names),
        flush_output,
        fail
    ).

report(Goal, Names) :-
    ( memberchk('Result' = Result, Names) -> true ; Result = true ),
    get_time(Start),
    catch(user:Goal, Error, (print_message(error, Error), fail)),
    get_time(End),
    !,
    Seconds is End - Start,
    format("~6f ~q~n", [Seconds, Result]).
report(_, _) :-
    format("failed~n").
