% Terms as text, lines of text, and older names for conversions.

%! term_to_atom(?Term, ?Atom) Atom is read as Term, or else is Term as writeq/1 writes it.
term_to_atom(Term, Atom) :- term_text(atom(Atom), Term, Atom, []).

%! term_string(?Term, ?String) As term_to_atom/2, with a string.
term_string(Term, String) :- term_text(string(String), Term, String, []).

%! term_string(?Term, ?String, +Options) As term_string/2, with the options of read_term/2 or write_term/2.
term_string(Term, String, Options) :- term_text(string(String), Term, String, Options).

term_text(Sink, Term, Text, Options) :-
    (   var(Text)
    ->  write_term_to(Sink, Term, [quoted(true)|Options])
    ;   read_term_from_atom(Text, Term, Options)
    ).

%! atom_to_term(+Atom, -Term, -Bindings) Atom is read as Term, whose variables Bindings lists as Name = Variable.
atom_to_term(Atom, Term, Bindings) :- read_term_from_atom(Atom, Term, [variable_names(Bindings)]).

%! sformat(-String, +Format) As format/1, into String.
sformat(String, Format) :- format(string(String), Format, []).

%! sformat(-String, +Format, +Arguments) As format/2, into String.
sformat(String, Format, Arguments) :- format(string(String), Format, Arguments).

%! format_to_codes(+Format, +Arguments, -Codes) As format/2, into Codes.
format_to_codes(Format, Arguments, Codes) :- format(codes(Codes), Format, Arguments).

%! format_to_chars(+Format, +Arguments, -Codes) The older name of format_to_codes/3.
format_to_chars(Format, Arguments, Codes) :- format_to_codes(Format, Arguments, Codes).

%! write_to_codes(@Term, -Codes) As write/1, into Codes.
write_to_codes(Term, Codes) :- write_term_to(codes(Codes), Term, [numbervars(true)]).

%! write_to_chars(@Term, -Codes) The older name of write_to_codes/2.
write_to_chars(Term, Codes) :- write_to_codes(Term, Codes).

%! write_term_to_codes(@Term, -Codes, +Options) As write_term/2, into Codes.
write_term_to_codes(Term, Codes, Options) :- write_term_to(codes(Codes), Term, Options).

%! read_from_codes(+Codes, -Term) Codes are read as Term.
read_from_codes(Codes, Term) :- read_term_from_codes(Codes, Term, []).

%! read_from_chars(+Codes, -Term) The older name of read_from_codes/2.
read_from_chars(Codes, Term) :- read_from_codes(Codes, Term).

%! read_term_from_codes(+Codes, -Term, +Options) As read_term/2, from Codes.
read_term_from_codes(Codes, Term, Options) :-
    text_to_string(Codes, Text),
    read_term_from_atom(Text, Term, Options).

%! read_term_from_chars(+Codes, -Term, +Options) The older name of read_term_from_codes/3.
read_term_from_chars(Codes, Term, Options) :- read_term_from_codes(Codes, Term, Options).

%! concat_atom(+List, -Atom) The older name of atomic_list_concat/2.
concat_atom(List, Atom) :- atomic_list_concat(List, Atom).

%! concat_atom(?List, +Separator, ?Atom) The older name of atomic_list_concat/3.
concat_atom(List, Separator, Atom) :- atomic_list_concat(List, Separator, Atom).

%! concat(?Start, ?End, ?Whole) The older name of atom_concat/3.
concat(Start, End, Whole) :- atom_concat(Start, End, Whole).

%! atomic_concat(+Start, +End, -Atom) Atom is Start followed by End.
atomic_concat(Start, End, Atom) :- atomic_list_concat([Start, End], Atom).

%! atomics_to_string(+List, -String) String is the items of List, joined.
atomics_to_string(List, String) :- atomics_to_string(List, '', String).

%! atomics_to_string(+List, +Separator, -String) String is the items of List with Separator between them.
atomics_to_string(List, Separator, String) :-
    atomic_list_concat(List, Separator, Atom),
    atom_string(Atom, String).

%! atom_prefix(+Atom, +Prefix) Atom starts with Prefix.
atom_prefix(Atom, Prefix) :- sub_atom(Atom, 0, _, _, Prefix).

%! string_to_list(?String, ?Codes) The older name of string_codes/2.
string_to_list(String, Codes) :- string_codes(String, Codes).

%! substring(+String, +Start, +Length, -Part) Part has Length characters from Start, counting from 1.
substring(String, Start, Length, Part) :-
    Before is Start - 1,
    sub_string(String, Before, Length, _, Part).

%! int_to_atom(+Integer, -Atom) Atom spells Integer.
int_to_atom(Integer, Atom) :- format(atom(Atom), "~d", [Integer]).

%! tokenize_atom(+Text, -Words) Words are the words, numbers and punctuation characters of Text.
tokenize_atom(Text, Words) :-
    string_codes(Text, Codes),
    line_words(Codes, Words).

%! is_alnum(?Code) The same as code_type(Code, alnum).
is_alnum(Code) :- code_type(Code, alnum).

%! is_alpha(?Code) The same as code_type(Code, alpha).
is_alpha(Code) :- code_type(Code, alpha).

%! is_csym(?Code) The same as code_type(Code, csym).
is_csym(Code) :- code_type(Code, csym).

%! is_digit(?Code) The same as code_type(Code, digit).
is_digit(Code) :- code_type(Code, digit).

%! is_lower(?Code) The same as code_type(Code, lower).
is_lower(Code) :- code_type(Code, lower).

%! is_upper(?Code) The same as code_type(Code, upper).
is_upper(Code) :- code_type(Code, upper).

%! is_punct(?Code) The same as code_type(Code, punct).
is_punct(Code) :- code_type(Code, punct).

%! is_space(?Code) The same as code_type(Code, space).
is_space(Code) :- code_type(Code, space).

%! is_white(?Code) The same as code_type(Code, white).
is_white(Code) :- code_type(Code, white).

%! to_lower(+Code, -Lower) Lower is the code of the small letter, or else Code.
to_lower(Code, Lower) :- code_type(Lower, to_lower(Code)).

%! to_upper(+Code, -Upper) Upper is the code of the capital letter, or else Code.
to_upper(Code, Upper) :- code_type(Upper, to_upper(Code)).

%! string_lines(?String, ?Lines) String is Lines, each ended by a new line, which the last may lack.
string_lines(String, Lines) :-
    (   var(String)
    ->  append(Lines, [""], Parts),
        atomics_to_string(Parts, '\n', String)
    ;   split_string(String, "\n", "\r", Parts),
        ( append(Ended, [""], Parts) -> Lines = Ended ; Lines = Parts )
    ).

%! split_lines(+String, -Lines) The older name of string_lines/2.
split_lines(String, Lines) :- string_lines(String, Lines).

%! indent_lines(+Prefix, +Text, -Indented) Puts Prefix before each line that is not blank.
indent_lines(Prefix, Text, Indented) :-
    split_string(Text, "\n", "", Lines),
    maplist('$own'(indent_line(Prefix)), Lines, Changed),
    atomics_to_string(Changed, '\n', Indented).

indent_line(Prefix, Line, Indented) :-
    ( line_margin(Line, _) -> string_concat(Prefix, Line, Indented) ; Indented = Line ).

%! dedent_lines(+Text, -Dedented, +Options) Removes the blanks that all lines start with.
dedent_lines(Text, Dedented, _) :-
    split_string(Text, "\n", "", Lines),
    findall(Margin, ( member(Line, Lines), line_margin(Line, Margin) ), Margins),
    ( min_list(Margins, Least) -> true ; Least = 0 ),
    maplist('$own'(dedent_line(Least)), Lines, Changed),
    atomics_to_string(Changed, '\n', Dedented).

dedent_line(Margin, Line, Rest) :- ( sub_string(Line, Margin, _, 0, Rest) -> true ; Rest = "" ).

% Fails for a blank line.
line_margin(Line, Margin) :-
    string_codes(Line, Codes),
    codes_of_type(space, Blanks, Codes, [_|_]),
    length(Blanks, Margin).

%! re_foldl(:Goal, +Regex, +Text, ?Start, ?End, +Options) Folds call(Goal, Match, V0, V) over the matches in Text.
re_foldl(Goal, Regex, Text, Start, End, Options) :-
    regex_matches(Regex, Text, Matches, Options),
    foldl(Goal, Matches, Start, End).

%! get_dict(?Key, +Match, ?Value) The group Key of a regular expression's Match has Value.
get_dict(Key, Match, Value) :-
    must_be(list, Match),
    ( var(Key) -> member(Key-Value, Match) ; memberchk(Key-Found, Match), Value = Found ).
