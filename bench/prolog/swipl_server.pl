% Hornbase's query route on SWI-Prolog's own HTTP server, for answers that are atoms or numbers.

:- use_module(library(http/thread_httpd)).
:- use_module(library(http/http_json)).

% Each connection gets a thread to itself, and there is no dispatcher, log or session to pass.
serve(Workers) :-
    set_prolog_flag(verbose, silent),
    http_server(answer, [port('127.0.0.1':Port), workers(Workers), silent(true)]),
    format("~d~n", [Port]),
    flush_output,
    read(_).

answer(Request) :-
    http_read_json(Request, json(Fields)),
    memberchk(query=Text, Fields),
    memberchk(params=json(Params), Fields),
    term_string(Goal, Text, [variable_names(Variables)]),
    foldl(selectchk, Params, Variables, Shown),
    findall(json(Shown), Goal, Answers),
    reply_json(json([answers=Answers]), [width(0)]).
