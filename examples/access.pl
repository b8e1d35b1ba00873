% Access control over nested groups and folders, where a ban outweighs any grant.
%
%   hornbase serve examples/access.pl
%   hornbase query 'may(maya, Action, handbook)'
%   hornbase query 'may(Who, read, salaries)'
%   hornbase why 'may(tom, read, salaries)'
%   hornbase query 'may(omar, Action, salaries)' --assume 'belongs(omar, finance)'

user(maya).
user(omar).
user(priya).
user(tom).

% belongs(UserOrGroup, Group)
belongs(maya, editors).
belongs(omar, engineering).
belongs(priya, finance).
belongs(tom, finance).
belongs(editors, staff).
belongs(engineering, staff).
belongs(finance, staff).

% inside(Resource, Folder)
inside(handbook, public).
inside(salaries, payroll).
inside(payroll, accounts).

grant(staff, read, public).
grant(editors, write, handbook).
grant(finance, write, accounts).

ban(tom, payroll).

implies(Action, Action).
implies(write, read).

may(User, Action, Resource) :-
    distinct(User-Action-Resource, granted(User, Action, Resource)),
    \+ banned(User, Resource).

granted(User, Action, Resource) :-
    user(User),
    acts_as(User, Holder),
    grant(Holder, Granted, Scope),
    covers(Scope, Resource),
    implies(Granted, Action).

banned(User, Resource) :-
    acts_as(User, Holder),
    ban(Holder, Scope),
    covers(Scope, Resource).

% Tabled, so a group that is reached in several ways counts once, and a cycle ends.
:- table acts_as/2, covers/2.

acts_as(Holder, Holder).
acts_as(Member, Group) :- belongs(Member, Nearer), acts_as(Nearer, Group).

covers(Resource, Resource).
covers(Folder, Resource) :- inside(Child, Folder), covers(Child, Resource).

:- constraint(no_group_inside_itself, (belongs(Group, Outer), acts_as(Outer, Group))).
:- constraint(engineers_keep_no_books, (user(User), acts_as(User, engineering), may(User, write, accounts))).
