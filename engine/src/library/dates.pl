% Dates as terms.

%! parse_time(+Text, -Stamp) Stamp is the time that Text gives in the form of ISO 8601 or RFC 1123.
parse_time(Text, Stamp) :- parse_time(Text, _, Stamp).

%! date_time_value(?Key, +Date, ?Value) A field of Date: year, month, day, hour, minute, second, utc_offset, time_zone, daylight_saving, date or time.
date_time_value(year, date(Year, _, _, _, _, _, _, _, _), Year).
date_time_value(month, date(_, Month, _, _, _, _, _, _, _), Month).
date_time_value(day, date(_, _, Day, _, _, _, _, _, _), Day).
date_time_value(hour, date(_, _, _, Hour, _, _, _, _, _), Hour).
date_time_value(minute, date(_, _, _, _, Minute, _, _, _, _), Minute).
date_time_value(second, date(_, _, _, _, _, Second, _, _, _), Second).
date_time_value(utc_offset, date(_, _, _, _, _, _, Offset, _, _), Offset).
date_time_value(time_zone, date(_, _, _, _, _, _, _, Zone, _), Zone) :- Zone \== (-).
date_time_value(daylight_saving, date(_, _, _, _, _, _, _, _, Saving), Saving) :- Saving \== (-).
date_time_value(date, date(Year, Month, Day, _, _, _, _, _, _), date(Year, Month, Day)).
date_time_value(time, date(_, _, _, Hour, Minute, Second, _, _, _), time(Hour, Minute, Second)).

%! day_of_the_week(+Date, -Day) Day is 1 for Monday up to 7 for Sunday. Date is date(Y, M, D).
day_of_the_week(date(Year, Month, Day), Weekday) :-
    days_since_1970(Year, Month, Day, Days),
    Weekday is (Days + 3) mod 7 + 1.

%! day_of_the_year(+Date, -Day) Day is 1 for the first of January. Date is date(Y, M, D).
day_of_the_year(date(Year, Month, Day), Ordinal) :-
    days_since_1970(Year, Month, Day, Days),
    days_since_1970(Year, 1, 1, First),
    Ordinal is Days - First + 1.

days_since_1970(Year, Month, Day, Days) :-
    date_time_stamp(date(Year, Month, Day, 0, 0, 0, 0, -, -), Stamp),
    Days is round(Stamp / 86400).

%! date(-Date) Date is today, as date(Y, M, D).
date(Date) :-
    get_time(Stamp),
    stamp_date_time(Stamp, Now, local),
    date_time_value(date, Now, Date).

%! convert_time(+Stamp, -String) String is Stamp as C's ctime writes it.
convert_time(Stamp, String) :- format_time(string(String), '%+', Stamp).
