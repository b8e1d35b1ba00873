% Grammar rules over character codes, as in SWI-Prolog's library(dcg/basics).
% Each is written with its two list arguments.

% The longest run of codes of a type, or as many as Codes has room for.
codes_of_type(Type, Codes, List, Rest) :-
    (   nonvar(List), List = [Code|More], Codes = [Code|Later], code_type(Code, Type)
    ->  codes_of_type(Type, Later, More, Rest)
    ;   Codes = [], Rest = List
    ).

code_of_type(Type, Code, [Code|Rest], Rest) :- nonvar(Code), code_type(Code, Type).

% Text is written out when a rule is used to generate.
spelled_out(Value, List, Rest) :- format(codes(List, Rest), "~w", [Value]).

%! eos(?List, ?Rest) Grammar rule: the end of the input.
eos([], []).

%! eol(?List, ?Rest) Grammar rule: the end of a line, or of the input.
eol([0'\n|Rest], Rest) :- !.
eol([0'\r, 0'\n|Rest], Rest) :- !.
eol([], []).

%! remainder(-Codes, ?List, ?Rest) Grammar rule: all of the input that is left.
remainder(Codes, Codes, []).

%! string(?Codes, ?List, ?Rest) Grammar rule: any codes, the fewest first.
string(Codes, List, Rest) :- append(Codes, Rest, List).

%! string_without(+Ends, -Codes, ?List, ?Rest) Grammar rule: the codes before any of Ends.
string_without(Ends, Codes, List, Rest) :-
    ( string(Ends) -> string_codes(Ends, Stops) ; Stops = Ends ),
    codes_before(Stops, Codes, List, Rest).

codes_before(Stops, Codes, List, Rest) :-
    (   List = [Code|More], Codes = [Code|Later], \+ memberchk(Code, Stops)
    ->  codes_before(Stops, Later, More, Rest)
    ;   Codes = [], Rest = List
    ).

%! blank(?List, ?Rest) Grammar rule: one character of white space, new lines included.
blank(List, Rest) :- code_of_type(space, _, List, Rest).

%! blanks(?List, ?Rest) Grammar rule: any white space, new lines included.
blanks(List, Rest) :- codes_of_type(space, _, List, Rest).

%! blanks_to_nl(?List, ?Rest) Grammar rule: white space up to the end of the line or the input.
blanks_to_nl(List, Rest) :-
    (   List = [] -> Rest = []
    ;   code_of_type(space, Code, List, More),
        ( Code == 0'\n -> Rest = More ; blanks_to_nl(More, Rest) )
    ).

%! white(?List, ?Rest) Grammar rule: a space or a tab.
white(List, Rest) :- code_of_type(white, _, List, Rest).

%! whites(?List, ?Rest) Grammar rule: any spaces and tabs.
whites(List, Rest) :- codes_of_type(white, _, List, Rest).

%! nonblank(-Code, ?List, ?Rest) Grammar rule: one visible character.
nonblank(Code, List, Rest) :- code_of_type(graph, Code, List, Rest).

%! nonblanks(-Codes, ?List, ?Rest) Grammar rule: any visible characters.
nonblanks(Codes, List, Rest) :- run_of_type(graph, Codes, List, Rest).

%! digit(?Code, ?List, ?Rest) Grammar rule: one decimal digit.
digit(Code, [Code|Rest], Rest) :- code_type(Code, digit).

%! digits(?Codes, ?List, ?Rest) Grammar rule: any decimal digits.
digits(Codes, List, Rest) :- run_of_type(digit, Codes, List, Rest).

run_of_type(Type, Codes, List, Rest) :-
    ( var(List), is_list(Codes) -> append(Codes, Rest, List) ; codes_of_type(Type, Codes, List, Rest) ).

%! alpha_to_lower(?Lower, ?List, ?Rest) Grammar rule: a letter, whose small form is Lower.
alpha_to_lower(Lower, [Code|Rest], Rest) :-
    ( var(Code) -> Code = Lower ; code_type(Code, alpha), to_lower(Code, Lower) ).

%! csym(?Code, ?List, ?Rest) Grammar rule: a letter, a digit or an underscore.
csym(Code, List, Rest) :- code_of_type(csym, Code, List, Rest).

%! csymf(?Code, ?List, ?Rest) Grammar rule: a letter or an underscore.
csymf(Code, List, Rest) :- code_of_type(csymf, Code, List, Rest).

%! integer(?Integer, ?List, ?Rest) Grammar rule: decimal digits with an optional sign.
integer(Integer, List, Rest) :-
    (   integer(Integer)
    ->  spelled_out(Integer, List, Rest)
    ;   signed_digits(Codes, List, Rest),
        number_codes(Integer, Codes)
    ).

signed_digits(Codes, List, Rest) :-
    (   List = [0'-|Unsigned] -> Codes = [0'-|Digits]
    ;   List = [0'+|Unsigned] -> Codes = Digits
    ;   Unsigned = List, Codes = Digits
    ),
    Digits = [_|_],
    codes_of_type(digit, Digits, Unsigned, Rest).

%! number(?Number, ?List, ?Rest) Grammar rule: an integer or a float.
number(Number, List, Rest) :-
    (   nonvar(Number)
    ->  spelled_out(Number, List, Rest)
    ;   signed_digits(Whole, List, AfterWhole),
        (   AfterWhole = [0'.|Decimals], codes_of_type(digit, [Digit|Digits], Decimals, AfterFraction)
        ->  Fraction = [0'., Digit|Digits]
        ;   Fraction = [], AfterFraction = AfterWhole
        ),
        (   AfterFraction = [Letter|Signed], memberchk(Letter, `eE`), signed_digits(Power, Signed, AfterPower)
        ->  Exponent = [0'e|Power], Rest = AfterPower
        ;   Exponent = [], Rest = AfterFraction
        ),
        append([Whole, Fraction, Exponent], Codes),
        number_codes(Number, Codes)
    ).

%! float(?Float, ?List, ?Rest) Grammar rule: a number, as a float.
float(Float, List, Rest) :-
    (   float(Float)
    ->  spelled_out(Float, List, Rest)
    ;   number(Number, List, Rest),
        Float is float(Number)
    ).

%! xdigit(-Weight, ?List, ?Rest) Grammar rule: one hexadecimal digit.
xdigit(Weight, [Code|Rest], Rest) :- code_type(Code, xdigit(Weight)).

%! xdigits(-Weights, ?List, ?Rest) Grammar rule: any hexadecimal digits.
xdigits(Weights, List, Rest) :-
    (   nonvar(List), Weights = [Weight|Later], xdigit(Weight, List, More)
    ->  xdigits(Later, More, Rest)
    ;   Weights = [], Rest = List
    ).

%! xinteger(?Integer, ?List, ?Rest) Grammar rule: an integer in hexadecimal.
xinteger(Integer, List, Rest) :-
    (   integer(Integer)
    ->  format(codes(List, Rest), "~16r", [Integer])
    ;   xdigits([Weight|Weights], List, Rest),
        foldl('$own'(add_hexadecimal_digit), Weights, Weight, Integer)
    ).

add_hexadecimal_digit(Weight, Before, After) :- After is Before * 16 + Weight.

%! atom(+Atom, ?List, ?Rest) Grammar rule: generates the text of Atom.
atom(Atom, List, Rest) :- nonvar(Atom), spelled_out(Atom, List, Rest).

%! prolog_var_name(-Name, ?List, ?Rest) Grammar rule: the name of a Prolog variable.
prolog_var_name(Name, List, Rest) :-
    code_of_type(prolog_var_start, First, List, More),
    codes_of_type(prolog_identifier_continue, Codes, More, Rest),
    atom_codes(Name, [First|Codes]).

%! prolog_symbol(-Symbol, ?List, ?Rest) Grammar rule: an atom of symbol characters, such as `=..`.
prolog_symbol(Symbol, List, Rest) :-
    codes_of_type(prolog_symbol, [First|Codes], List, Rest),
    atom_codes(Symbol, [First|Codes]).
