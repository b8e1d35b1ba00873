% Messages. They go to user_error, and so into the reply's output.

%! print_message(+Kind, +Message) Prints an exception, format(Format, Arguments), or what the program's message//1 translates, unless its message_hook/3 succeeds.
print_message(Kind, Message) :-
    must_be(nonvar, Kind),
    message_lines(Message, Lines),
    (   call_if_defined(message_hook(Message, Kind, Lines))
    ->  true
    ;   print_message_lines(user_error, kind(Kind), Lines)
    ).

call_if_defined(Hook) :- current_predicate(_, Hook), call(Hook).

message_lines(Message, Lines) :-
    (   var(Message) -> Lines = ['Unknown message: ~p'-[Message]]
    ;   call_if_defined(message(Message, Translated, [])) -> Lines = Translated
    ;   Message = format(Format, Arguments) -> Lines = [Format-Arguments]
    ;   Message = error(_, _) -> describe_exception(Message, Text), Lines = ['~w'-[Text]]
    ;   Lines = ['Unknown message: ~p'-[Message]]
    ).

%! message_to_codes(+Kind, +Message, -Codes) Codes are the text of Message, without a prefix.
message_to_codes(_, Message, Codes) :-
    message_to_string(Message, Text),
    string_codes(Text, Codes).

%! message_to_string(+Message, -String) String is the text of Message, without a prefix.
message_to_string(Message, String) :-
    message_lines(Message, Lines),
    with_output_to(string(String), '$own'(print_message_elements(Lines, current_output, ''))).

%! print_message_lines(+Stream, +Prefix, +Lines) Prints a list of Format-Arguments, text and nl, with Prefix before each line.
print_message_lines(Stream, Given, Lines) :-
    must_be(list, Lines),
    (   ( Given = kind(Kind) -> message_prefix(Kind, Prefix) ; Prefix = Given )
    ->  format(Stream, "~N", []),
        format(Stream, Prefix, []),
        print_message_elements(Lines, Stream, Prefix),
        ( last(Lines, flush) -> true ; nl(Stream) )
    ;   true
    ).

% Fails for the kinds that are not printed.
message_prefix(error, 'ERROR: ').
message_prefix(warning, 'Warning: ').
message_prefix(informational, '% ').
message_prefix(information, '% ').
message_prefix(debug(_), '% ').
message_prefix(help, '').
message_prefix(banner, '').

print_message_elements([], _, _).
print_message_elements([Element|Elements], Stream, Prefix) :-
    (   Element == nl, Elements == [] -> true
    ;   Element == nl -> nl(Stream), format(Stream, Prefix, [])
    ;   ( Element == flush ; Element == at_same_line ) -> true
    ;   ( Element = Format-Arguments ; Element = ansi(_, Format, Arguments) ) -> format(Stream, Format, Arguments)
    ;   Element = url(Place) -> write(Stream, Place)
    ;   format(Stream, Element, [])
    ),
    print_message_elements(Elements, Stream, Prefix).

%! ansi_format(+Attributes, +Format, +Arguments) As format/2. Attributes have no effect.
ansi_format(_, Format, Arguments) :- format(Format, Arguments).

%! debug(+Topic, +Format, +Arguments) Prints a message if debug/1 has turned Topic on in this query.
debug(Topic, Format, Arguments) :-
    ( debugging(Topic) -> print_message(debug(Topic), format(Format, Arguments)) ; true ).

%! debug(+Topic) Turns on the messages of Topic, for the rest of the query.
debug(Topic) :-
    debug_topics(Topics),
    nb_setval('$debug_topics', [Topic|Topics]).

%! nodebug(+Topic) Turns off the messages of Topic.
nodebug(Topic) :-
    findall(Other, ( debugging(Other), Other \= Topic ), Others),
    nb_setval('$debug_topics', Others).

%! debugging(?Topic) The messages of Topic are on.
debugging(Topic) :-
    debug_topics(Topics),
    member(Known, Topics),
    copy_term(Known, Topic).

debug_topics(Topics) :- ( nb_current('$debug_topics', Found) -> Topics = Found ; Topics = [] ).
