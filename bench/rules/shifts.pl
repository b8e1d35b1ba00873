% Who was on duty at a site when an alarm went off there.
:- table answer/2.

answer(Shift, Alarm) :- shift(Shift, Site, From, To), alarm(Alarm, Site, At), At >= From, At < To.
