% Whether a user may read a document. `up` walks from the user's groups, and `down` from the granted one.
:- table within/2, belongs/2, holds/2, up/2, down/2.

within(Item, Item).
within(Item, Folder) :- parent(Item, Between), within(Between, Folder).

belongs(User, Group) :- member_of(User, Group).
belongs(User, Group) :- belongs(User, Inner), subgroup(Inner, Group).

holds(Group, User) :- member_of(User, Group).
holds(Group, User) :- subgroup(Inner, Group), holds(Inner, User).

up(User, Document) :- within(Document, Item), grant(Group, Item), belongs(User, Group).
down(User, Document) :- within(Document, Item), grant(Group, Item), holds(Group, User).
