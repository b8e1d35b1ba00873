% Directives that programs bring from other systems. A database is one namespace, and compiles each
% clause by itself, so most of them have nothing to do.

%! use_module(+Files) Accepts a library that is built in, and loads any other file as `ensure_loaded/1` does.
use_module(Files) :- ensure_loaded(Files).

%! use_module(+Files, +Imports) The same. Every predicate is visible, whatever Imports says.
use_module(Files, _) :- ensure_loaded(Files).

%! reexport(+Files) The same as `use_module/1`.
reexport(Files) :- ensure_loaded(Files).

%! reexport(+Files, +Imports) The same as `use_module/2`.
reexport(Files, _) :- ensure_loaded(Files).

%! autoload(+Files) The same as `use_module/1`.
autoload(Files) :- ensure_loaded(Files).

%! autoload(+Files, +Imports) The same as `use_module/2`.
autoload(Files, _) :- ensure_loaded(Files).

%! reconsult(+Files) The same as `consult/1`.
reconsult(Files) :- consult(Files).

%! load_files(+Files) The same as `consult/1`.
load_files(Files) :- consult(Files).

%! load_files(+Files, +Options) The same as `consult/1`.
load_files(Files, _) :- consult(Files).

%!iso '.'(+File, +Files) A list of files as a goal is the same as `consult/1`.
'.'(File, Files) :- consult([File|Files]).

%! initialization(:Goal, +When) Runs Goal `now`, or else when the file has been loaded.
initialization(Goal, When) :-
    must_be(atom, When),
    ( When == now -> once(Goal) ; initialization(Goal) ).

%! main Calls the program's `main/1` with no arguments.
main :- Goal = main([]), call(Goal).

%! prolog_load_context(?Key, ?Value) While a file is loaded: its `module`, `dialect`, `source`, `file` and `directory`.
prolog_load_context(module, user).
prolog_load_context(dialect, swi).
prolog_load_context(source, File) :- loading_file(File).
prolog_load_context(file, File) :- loading_file(File).
prolog_load_context(directory, Folder) :-
    loading_file(File),
    atomic_list_concat(Parts, /, File),
    once(append(Folders, [_], Parts)),
    atomic_list_concat(Folders, /, Folder).

%! encoding(+Name) Names the encoding of the file that it stands in.
encoding(Name) :- must_be(atom, Name).

%! module(+Name) Has no effect.
module(_).

%! module(+Name, +Exports, +Dialects) The same as `module/2`.
module(Name, Exports, _) :- module(Name, Exports).

%! export(+Indicators) Has no effect.
export(_).

%! import(+Indicators) Has no effect.
import(_).

%! public(+Indicators) Has no effect.
public(_).

%! mode(+Modes) Has no effect.
mode(_).

%! meta_predicate(+Heads) Has no effect.
meta_predicate(_).

%! module_transparent(+Indicators) Has no effect.
module_transparent(_).

%! volatile(+Indicators) Has no effect.
volatile(_).

%! det(+Indicators) Has no effect.
det(_).

%! non_terminal(+Indicators) Has no effect.
non_terminal(_).

%! noprofile(+Indicators) Has no effect.
noprofile(_).

%! require(+Indicators) Has no effect.
require(_).

%! index(+Head) Has no effect: every argument is indexed.
index(_).

%! compile_predicates(+Indicators) Has no effect: every rule is compiled.
compile_predicates(_).

%! redefine_system_predicate(+Head) Has no effect: what ISO does not reserve can always be redefined.
redefine_system_predicate(_).

%! predicate_options(+Indicator, +Position, +Options) Has no effect.
predicate_options(_, _, _).

%! set_module(+Property) Has no effect.
set_module(_).

%! expects_dialect(+Dialect) Has no effect.
expects_dialect(_).

%! no_style_check(+Check) `single_var` and `all` switch off the warning of singleton variables.
no_style_check(Check) :- ( memberchk(Check, [single_var, all]) -> style_check(-singleton) ; true ).

%! unknown(-Old, +New) Reads and sets the flag `unknown`.
unknown(Old, New) :-
    current_prolog_flag(unknown, Old),
    ( New == trace -> set_prolog_flag(unknown, error) ; set_prolog_flag(unknown, New) ).

%! license(+License) Has no effect.
license(_).

%! compile(+Files) The same as `consult/1`.
compile(Files) :- consult(Files).

%! portray_text(+Switch) Has no effect.
portray_text(_).
