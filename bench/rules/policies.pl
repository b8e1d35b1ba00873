% Who may read which document, through nested groups and folders, unless a ban says otherwise.
:- table belongs/2, inside/2, granted/2, barred/2, answer/2.

belongs(User, Group) :- member_of(User, Group).
belongs(User, Group) :- subgroup(Inner, Group), belongs(User, Inner).

inside(Item, Folder) :- parent(Item, Folder).
inside(Item, Folder) :- inside(Item, Between), inside(Between, Folder).

granted(User, Document) :- document(Document, _), inside(Document, Folder), grant(Group, Folder), belongs(User, Group).
barred(User, Document) :- inside(Document, Folder), ban(Group, Folder), belongs(User, Group).

answer(User, Document) :-
    clearance(User, Level), document(Document, Secrecy), Level >= Secrecy,
    granted(User, Document), \+ barred(User, Document).
