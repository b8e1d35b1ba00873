//! Reading times from text.

use std::sync::LazyLock;

use fancy_regex::Regex;
use jiff::{
    SignedDuration,
    civil::{Date, ISOWeekDate, Weekday},
    fmt::rfc2822::DateTimeParser,
    tz::{Offset, TimeZone},
};

use super::moment::{CYCLE, CYCLE_YEARS, LAST_YEAR, Moment};

/// Calendar, week and ordinal dates, with or without separators, and cut short anywhere.
static ISO_8601: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?x) \A (?<year> -?[0-9]{4} )
        (?: -? (?: (?<month> [0-9]{2} ) (?: -? (?<day> [0-9]{2} ) )?
                 | W (?<week> [0-9]{2} ) (?: -? (?<weekday> [0-9] ) )?
                 | (?<ordinal> [0-9]{3} ) ) )?
        (?: [T\x20] (?<hour> [0-9]{2} ) (?: :? (?<minute> [0-9]{2} ) (?: :? (?<second> [0-9]{2} ) )? )?
            (?: [.,] (?<fraction> [0-9]+ ) )?
            (?<zone> Z | (?<sign> [-+] ) (?<hours> [0-9]{2} ) (?: :? (?<minutes> [0-9]{2} ) )? )? )? \z";
    Regex::new(pattern).expect("the pattern is valid")
});

/// The time since 1970. A time of day without a zone is local, and a date alone is in UTC.
pub(super) fn iso_8601(text: &str) -> Option<SignedDuration> {
    let captures = ISO_8601.captures(text).ok()??;
    let part = |name| captures.name(name).map(|found| found.as_str());
    let number = |name| part(name).and_then(|digits| digits.parse::<i16>().ok());
    let [month, day, weekday] = ["month", "day", "weekday"].map(|name| number(name).unwrap_or(1) as i8);
    let date = match (number("year")?, number("week"), number("ordinal")) {
        (year, Some(week), _) => {
            ISOWeekDate::new(year, week as i8, Weekday::from_monday_one_offset(weekday).ok()?).ok()?.date()
        }
        (year, _, Some(ordinal)) => Date::new(year, 1, 1).ok()?.with().day_of_year(ordinal).build().ok()?,
        (year, ..) => Date::new(year, month, day).ok()?,
    };
    let [hour, minute, second, hours, minutes] =
        ["hour", "minute", "second", "hours", "minutes"].map(|name| i32::from(number(name).unwrap_or(0)));
    if hour > 24 || minute > 59 || second > 60 {
        return None;
    }
    // The fraction is of the last field that is given.
    let unit = if part("second").is_some() {
        1.0
    } else if part("minute").is_some() {
        60.0
    } else {
        3600.0
    };
    let fraction: f64 = format!("0.{}", part("fraction").unwrap_or("0")).parse().ok()?;
    let elapsed =
        SignedDuration::from_secs_f64(f64::from((hour * 60 + minute) * 60 + second) + fraction * unit);
    let east = (hours * 60 + minutes) * if part("sign") == Some("-") { -60 } else { 60 };
    let is_local = part("hour").is_some() && part("zone").is_none();
    let zone = if is_local { TimeZone::system() } else { TimeZone::fixed(Offset::from_seconds(east).ok()?) };
    Moment::after(date, elapsed, zone).map(|time| time.stamp())
}

pub(super) fn rfc_1123(text: &str) -> Option<SignedDuration> {
    let parse = |text: &str| {
        DateTimeParser::new().relaxed_weekday(true).parse_timestamp(text).ok().map(|time| time.as_duration())
    };
    // The end of the last year is past the parser's reach, so it is read one cycle earlier.
    let shifted = || text.replacen(&LAST_YEAR.to_string(), &(LAST_YEAR - CYCLE_YEARS).to_string(), 1);
    parse(text).or_else(|| Some(parse(&shifted())? + CYCLE))
}
