% Capturing output, the Edinburgh names for input and output, and reading whole streams.

%! with_output_to(+Sink, :Goal) Runs Goal once, and gives what it printed as atom(A), string(S), codes(Cs), codes(Cs, Tail) or chars(Cs).
with_output_to(Sink, Goal) :-
    current_output(Outer),
    open_capture(Sink, Stream),
    call_guarded('$own'(( set_output(Stream), once(Goal), deliver_capture(Stream, Sink) )), capture(Stream, Outer)).

close_if_open(Stream) :- ( is_stream(Stream) -> close(Stream) ; true ).

restore_output(Stream) :- ( is_stream(Stream) -> set_output(Stream) ; true ).

%! with_output_to_codes(:Goal, -Codes) Codes are what Goal prints.
with_output_to_codes(Goal, Codes) :- with_output_to(codes(Codes), Goal).

%! with_output_to_chars(:Goal, -Codes) The older name of with_output_to_codes/2.
with_output_to_chars(Goal, Codes) :- with_output_to(codes(Codes), Goal).

format_with_goals([], Sink, Format, Arguments) :-
    format_captured(Sink, Format, Arguments).
format_with_goals([Text-Goal|Goals], Sink, Format, Arguments) :-
    with_output_to(string(Text), ( \+ \+ Goal -> true ; true )),
    format_with_goals(Goals, Sink, Format, Arguments).

% Each subterm that portray/1 takes is replaced by a variable whose name is what it printed.
write_portrayed(Stream, Term, Options) :-
    (   acyclic_term(Term)
    ->  portray_subterms(Term, Rest, Names, [])
    ;   Rest = Term, Names = []
    ),
    append(Options, [portray(false), variable_names(Names)], AllOptions),
    write_term(Stream, Rest, AllOptions).

portray_subterms(Term, Rest, Names, Tail) :-
    (   var(Term)
    ->  Rest = Term, Names = Tail
    ;   Hook = portray(Term),
        with_output_to(atom(Text), \+ \+ Hook)
    ->  Names = [Text=Rest|Tail]
    ;   Term = [_|_]
    ->  portray_items(Term, Rest, Names, Tail)
    ;   compound(Term)
    ->  Term =.. [Name|Arguments],
        portray_items(Arguments, Rests, Names, Tail),
        Rest =.. [Name|Rests]
    ;   Rest = Term, Names = Tail
    ).

portray_items(List, Rests, Names, Tail) :-
    (   nonvar(List), List = [Item|Items]
    ->  Rests = [Rest|More],
        portray_subterms(Item, Rest, Names, Middle),
        portray_items(Items, More, Middle, Tail)
    ;   Rests = List, Names = Tail
    ).

%! display(@Term) Writes Term without operators.
display(Term) :- write_term(Term, [quoted(true), ignore_ops(true)]).

%! display(+Stream, @Term) As display/1, to Stream.
display(Stream, Term) :- write_term(Stream, Term, [quoted(true), ignore_ops(true)]).

%! displayq(@Term) The same as display/1.
displayq(Term) :- display(Term).

%! write_ln(@Term) The older name of writeln/1.
write_ln(Term) :- writeln(Term).

%! write_length(@Term, -Length, +Options) write_term/2 would write Length characters. Fails past max_length(Max).
write_length(Term, Length, Options) :-
    ( select(max_length(Max), Options, Rest) -> true ; Rest = Options ),
    write_term_to(string(Text), Term, Rest),
    string_length(Text, Length),
    ( var(Max) -> true ; Length =< Max ).

%! get0(-Code) The older name of get_code/1.
get0(Code) :- get_code(Code).

%! get0(+Stream, -Code) The older name of get_code/2.
get0(Stream, Code) :- get_code(Stream, Code).

%! get(-Code) Reads the next character that is not blank.
get(Code) :- get(current_input, Code).

%! get(+Stream, -Code) As get/1, from Stream.
get(Stream, Code) :-
    get_code(Stream, Next),
    ( Next >= 0, Next =< 32 -> get(Stream, Code) ; Code = Next ).

%! get_single_char(-Code) Reads a character from user_input.
get_single_char(Code) :- get_code(user_input, Code).

%! skip(+Char) Reads up to and including Char, which may be a code.
skip(Char) :- skip(current_input, Char).

%! skip(+Stream, +Char) As skip/1, on Stream.
skip(Stream, Char) :-
    edinburgh_code(Char, Code),
    read_string(Stream, [Code], "", _, _).

%! put(+Char) Writes Char, which may be a code.
put(Char) :- put(current_output, Char).

%! put(+Stream, +Char) As put/1, to Stream.
put(Stream, Char) :-
    edinburgh_code(Char, Code),
    put_code(Stream, Code).

edinburgh_code(Char, Code) :- ( atom(Char) -> char_code(Char, Code) ; Code is Char ).

%! ttyflush Does nothing, as output is sent with the reply.
ttyflush.

%! prompt(-Old, +New) Old is the empty atom: nothing is prompted for.
prompt('', _).

%! prompt1(+Prompt) Does nothing: nothing is prompted for.
prompt1(_).

%! see(+Stream) Makes an open stream, or user, the current input.
see(Name) :- edinburgh_stream(Name, read, user_input, Stream), set_input(Stream).

%! tell(+Stream) Makes an open stream, or user, the current output.
tell(Name) :- edinburgh_stream(Name, write, user_output, Stream), set_output(Stream).

edinburgh_stream(Name, Mode, User, Stream) :-
    (   Name == user -> Stream = User
    ;   is_stream(Name) -> Stream = Name
    ;   open(Name, Mode, Stream)
    ).

%! seeing(?Stream) Stream is the current input, or user.
seeing(Name) :- current_input(Stream), edinburgh_name(Stream, user_input, Name).

%! telling(?Stream) Stream is the current output, or user.
telling(Name) :- current_output(Stream), edinburgh_name(Stream, user_output, Name).

edinburgh_name(Stream, User, Name) :- ( stream_property(Stream, alias(User)) -> Name = user ; Name = Stream ).

%! seen Closes the current input, and goes back to user_input.
seen :- close(current_input), set_input(user_input).

%! told Closes the current output, and goes back to user_output.
told :- close(current_output), set_output(user_output).

%! exists_file(+File) Fails: a query cannot reach files.
exists_file(File) :- must_be(nonvar, File), fail.

%! exists_directory(+Directory) Fails: a query cannot reach files.
exists_directory(Directory) :- exists_file(Directory).

%! line_count(+Stream, -Line) Stream is on this Line, counting from 1.
line_count(Stream, Line) :- stream_position(Stream, '$stream_position'(_, Line, _, _)).

%! line_position(+Stream, -Column) Stream is at this Column, counting from 0.
line_position(Stream, Column) :- stream_position(Stream, '$stream_position'(_, _, Column, _)).

%! character_count(+Stream, -Count) Count characters have passed through Stream.
character_count(Stream, Count) :- stream_position(Stream, '$stream_position'(Count, _, _, _)).

%! byte_count(+Stream, -Count) Count bytes have passed through Stream.
byte_count(Stream, Count) :- stream_position(Stream, '$stream_position'(_, _, _, Count)).

%! stream_position_data(?Field, +Position, -Value) The char_count, line_count, line_position or byte_count of a Position.
stream_position_data(char_count, '$stream_position'(Value, _, _, _), Value).
stream_position_data(line_count, '$stream_position'(_, Value, _, _), Value).
stream_position_data(line_position, '$stream_position'(_, _, Value, _), Value).
stream_position_data(byte_count, '$stream_position'(_, _, _, Value), Value).

%! read_clause(+Stream, -Term, +Options) The same as read_term/3.
read_clause(Stream, Term, Options) :- read_term(Stream, Term, Options).

%! read_line_to_codes(+Stream, -Codes, ?Tail) Reads a line with its end. At the end of Stream, Tail is [].
read_line_to_codes(Stream, Codes, Tail) :-
    read_string(Stream, "\n", "", End, Line),
    ( End == -1 -> Tail = [], Rest = [] ; Rest = [End|Tail] ),
    format(codes(Codes, Rest), "~s", [Line]).

%! read_stream_to_codes(+Stream, -Codes) Reads all that is left.
read_stream_to_codes(Stream, Codes) :- read_stream_to_codes(Stream, Codes, []).

%! read_stream_to_codes(+Stream, -Codes, ?Tail) As read_stream_to_codes/2, with Codes ending in Tail.
read_stream_to_codes(Stream, Codes, Tail) :-
    read_string(Stream, _, Text),
    format(codes(Codes, Tail), "~s", [Text]).

%! phrase_from_stream(:Grammar, +Stream) Grammar describes all that is left of Stream, as codes.
phrase_from_stream(Grammar, Stream) :-
    read_stream_to_codes(Stream, Codes),
    phrase(Grammar, Codes).

%! copy_stream_data(+From, +To) Writes all that is left of From to To.
copy_stream_data(From, To) :-
    read_string(From, _, Text),
    write(To, Text).

%! open_codes_stream(+Codes, -Stream) Stream reads Codes.
open_codes_stream(Codes, Stream) :- open_string(Codes, Stream).

%! readln(-Words) Reads a line as a list of words, numbers and punctuation characters.
readln(Words) :-
    read_line_to_codes(current_input, Line),
    ( Line == end_of_file -> Words = [end_of_file] ; line_words(Line, Words) ).

line_words([], []).
line_words([Code|Codes], Words) :-
    (   code_type(Code, space)
    ->  line_words(Codes, Words)
    ;   (   code_type(Code, digit), line_decimal(More, Codes, Rest) -> true
        ;   code_type(Code, csym) -> codes_of_type(csym, More, Codes, Rest)
        ;   More = [], Rest = Codes
        ),
        name(Word, [Code|More]),
        Words = [Word|Later],
        line_words(Rest, Later)
    ).

line_decimal(Decimal, Codes, Rest) :-
    codes_of_type(digit, Whole, Codes, AfterWhole),
    AfterWhole = [0'.|AfterPoint],
    codes_of_type(digit, Fraction, AfterPoint, Rest),
    Fraction \== [],
    \+ code_of_type(csym, _, Rest, _),
    append(Whole, [0'.|Fraction], Decimal).

%! writef(+Format) As writef/2, with no arguments.
writef(Format) :- writef(Format, []).

%! writef(+Format, +Arguments) Writes Format, filling in `%w`, `%d`, `%p`, `%s`, `%n`, `%r`, and `%8l`, `%8r` or `%8c` for columns.
writef(Format, Arguments) :-
    string_chars(Format, Chars),
    writef_chars(Chars, Arguments).

%! swritef(-String, +Format) As writef/1, into String.
swritef(String, Format) :- swritef(String, Format, []).

%! swritef(-String, +Format, +Arguments) As writef/2, into String.
swritef(String, Format, Arguments) :- with_output_to(string(String), '$own'(writef(Format, Arguments))).

writef_chars([], _).
writef_chars([Char|Chars], Arguments) :-
    (   Char == '%', writef_directive(Chars, Rest, Arguments, Others)
    ->  writef_chars(Rest, Others)
    ;   Char == (\), Chars = [Letter|Rest], writef_escape(Letter, Meaning)
    ->  put_char(Meaning),
        writef_chars(Rest, Arguments)
    ;   put_char(Char),
        writef_chars(Chars, Arguments)
    ).

writef_escape(n, '\n').
writef_escape(l, '\n').
writef_escape(r, '\r').
writef_escape(t, '\t').
writef_escape('%', '%').
writef_escape(\, \).

writef_directive([w|Rest], Rest, [Term|Others], Others) :- write(Term).
writef_directive([d|Rest], Rest, [Term|Others], Others) :- display(Term).
writef_directive([p|Rest], Rest, [Term|Others], Others) :- print(Term).
writef_directive([q|Rest], Rest, [Term|Others], Others) :- writeq(Term).
writef_directive([s|Rest], Rest, [Text|Others], Others) :- format("~s", [Text]).
writef_directive([n|Rest], Rest, [Code|Others], Others) :- put(Code).
writef_directive([f|Rest], Rest, Others, Others).
writef_directive([r|Rest], Rest, [Term, Count|Others], Others) :- forall(between(1, Count, _), write(Term)).
writef_directive(Chars, Rest, [Term|Others], Others) :-
    codes_of_type(digit, [Digit|Digits], Chars, [Letter|Rest]),
    downcase_atom(Letter, Side),
    memberchk(Side-Format, [l-"~w~t~*|", r-"~t~w~*|", c-"~t~w~t~*|"]),
    number_chars(Width, [Digit|Digits]),
    format(string(Field), Format, [Term, Width]),
    write(Field).
