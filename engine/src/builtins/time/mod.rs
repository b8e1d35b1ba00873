//! The clock and the calendar.
//!
//! A *stamp* is seconds since 1970 in UTC. A *date* is `date(Y,M,D,H,Min,S,Offset,Zone,Dst)`, whose
//! offset is in seconds west of Greenwich, or `date(Y,M,D)`. Years run from -9999 to 9999.

mod moment;
mod parse;

use std::time::{Duration, Instant};

use hornbase_terms::{Cell, Cells, Number, View, atom};
use jiff::{
    SignedDuration, Timestamp, civil,
    tz::{Offset, TimeZone},
};

use self::moment::Moment;
use super::text::Accept;
use crate::machine::{Machine, Outcome, Signal, builtins};

builtins! {
    Open Impure "get_time(-Stamp)" => get_time, "Stamp is now, in seconds since 1970.";
    Open Impure "sleep(+Seconds)" => sleep, "Waits. The query's time limit runs on meanwhile.";
    Open Pure "stamp_date_time(+Stamp, -Date, ?Zone)" => stamp_date_time,
        "Date is Stamp in Zone: local, 'UTC', a name such as 'Europe/Paris', or seconds west of Greenwich.";
    Open Pure "date_time_stamp(+Date, -Stamp)" => date_time_stamp,
        "Stamp is the time of Date, whose fields may be out of range, as day 32 is.";
    Open Pure "format_time(+Sink, +Format, +Time)" => format_time::<3>,
        "Writes a stamp or a date as C's strftime does; `%3f` gives milliseconds.";
    Open Pure "format_time(+Sink, +Format, +Time, +Locale)" => format_time::<4>,
        "As format_time/3. Names are always English.";
    Open Pure "parse_time(+Text, ?Format, -Stamp)" => parse_time,
        "Stamp is the time that Text gives in the Format iso_8601 or rfc_1123.";
}

fn unify_stamp(m: &mut Machine, stamp: Cell, since_1970: SignedDuration) -> Outcome {
    let seconds = m.core.heap.float(since_1970.as_secs_f64());
    m.unify(stamp, seconds)
}

fn out_of_range(m: &mut Machine) -> Signal {
    m.representation_error("time")
}

fn duration(m: &mut Machine, seconds: Cell) -> Result<SignedDuration, Signal> {
    match m.core.heap.view(seconds) {
        View::Number(Number::Int(seconds)) => Ok(SignedDuration::from_secs(seconds)),
        View::Number(Number::Float(seconds)) => {
            SignedDuration::try_from_secs_f64(seconds).map_err(|_| out_of_range(m))
        }
        View::Number(_) => Err(out_of_range(m)),
        _ => Err(m.expected("float", seconds)),
    }
}

fn moment_at(m: &mut Machine, stamp: Cell, zone: TimeZone) -> Result<Moment, Signal> {
    Moment::at(duration(m, stamp)?, zone).ok_or_else(|| out_of_range(m))
}

fn integer(m: &mut Machine, cell: Cell) -> Result<i64, Signal> {
    let value = cell.as_int().ok_or_else(|| m.expected("integer", cell))?;
    i32::try_from(value).map(i64::from).map_err(|_| out_of_range(m))
}

fn time_zone(m: &mut Machine, zone: Cell) -> Result<TimeZone, Signal> {
    let found = match zone.as_atom().map(|name| name.text()).as_deref() {
        _ if zone.is_var() => Ok(TimeZone::system()),
        Some("local" | "-") => Ok(TimeZone::system()),
        Some("UTC") => Ok(TimeZone::UTC),
        Some(name) => TimeZone::get(name),
        None => Offset::from_seconds((integer(m, zone)? as i32).saturating_neg()).map(TimeZone::fixed),
    };
    found.map_err(|_| m.domain_error("timezone", zone))
}

/// The zone of a date that gives a name and no offset. `stamp_date_time/3` puts an abbreviation there, which
/// names no zone, and so is taken only if it is one that the server's zone goes by.
fn named_zone(m: &mut Machine, name: Cell, year: i64) -> Result<TimeZone, Signal> {
    let Some(text) = m.text_of(name, Accept::Atomic).filter(|_| name.as_int().is_none()) else {
        return time_zone(m, name);
    };
    if let Ok(zone) = TimeZone::get(&text) {
        return Ok(zone);
    }
    let local = TimeZone::system();
    let months = (1..=12).filter_map(|month| civil::Date::new(year.try_into().ok()?, month, 1).ok());
    let times = months.filter_map(|day| Moment::after(day, SignedDuration::ZERO, local.clone()));
    let mut stamps = times.map(|time| time.shifted.timestamp()).chain([Timestamp::now()]);
    if stamps.any(|stamp| local.to_offset_info(stamp).abbreviation() == &*text) {
        return Ok(local);
    }
    let name = m.atom(&text);
    time_zone(m, name)
}

fn get_time(m: &mut Machine, [stamp]: [Cell; 1]) -> Outcome {
    unify_stamp(m, stamp, Timestamp::now().as_duration())
}

fn sleep(m: &mut Machine, [seconds]: [Cell; 1]) -> Outcome {
    const NAP: Duration = Duration::from_millis(5);
    let (wanted, start) = (duration(m, seconds)?.try_into().unwrap_or(Duration::ZERO), Instant::now());
    while let Some(left) = wanted.checked_sub(start.elapsed()) {
        // Enough work to make the machine look at its deadline.
        m.tick(1 << 20)?;
        std::thread::sleep(left.min(NAP));
    }
    Ok(true)
}

fn stamp_date_time(m: &mut Machine, [stamp, date, zone]: [Cell; 3]) -> Outcome {
    duration(m, stamp)?;
    let moment = time_zone(m, zone).and_then(|zone| moment_at(m, stamp, zone))?;
    let time = &moment.shifted;
    let (info, none) = (time.time_zone().to_offset_info(time.timestamp()), Cell::atom(atom::MINUS));
    let (utc, local) = (m.atom("UTC"), m.atom("local"));
    let [name, dst] = match zone {
        _ if zone.as_int().is_some() => [none, none],
        _ if zone == utc => [utc, none],
        _ => [m.atom(info.abbreviation()), if info.dst().is_dst() { atom::TRUE } else { atom::FALSE }.into()],
    };
    let [month, day, hour, minute] =
        [time.month(), time.day(), time.hour(), time.minute()].map(|field| Cell::int(field.into()));
    let seconds = m.core.heap.float(f64::from(time.second()) + f64::from(time.subsec_nanosecond()) / 1e9);
    let [year, offset] =
        [moment.year().into(), -time.offset().seconds()].map(|field| Cell::int(field.into()));
    let made = m.compound("date", &[year, month, day, hour, minute, seconds, offset, name, dst]);
    Ok((!zone.is_var() || m.unify(zone, local)?) && m.unify(date, made)?)
}

/// The time that a date stands for. Fields after the year that are left unbound are the least possible.
fn moment_of(m: &mut Machine, date: Cell) -> Result<Moment, Signal> {
    let mut fields = [1970, 1, 1, 0, 0, 0].map(Cell::int);
    let given = m
        .core
        .heap
        .as_callable(date)
        .filter(|(name, args)| &*name.text() == "date" && matches!(args.len(), 3 | 9));
    let given: Option<Vec<Cell>> =
        given.map(|(_, args)| args.iter().map(|&arg| m.core.heap.resolve(arg)).collect());
    let given = given.ok_or_else(|| m.expected("date", date))?;
    let year = integer(m, given[0])?;
    fields
        .iter_mut()
        .zip(&given)
        .filter(|(_, value)| !value.is_var())
        .for_each(|(field, &value)| *field = value);
    let zone = match given[3..] {
        [_, _, _, offset, ..] if !offset.is_var() => time_zone(m, offset)?,
        [.., name, _] => named_zone(m, name, year)?,
        _ => TimeZone::system(),
    };
    let months = year * 12 + integer(m, fields[1])? - 1;
    let minutes = ((integer(m, fields[2])? - 1) * 24 + integer(m, fields[3])?) * 60 + integer(m, fields[4])?;
    let elapsed = duration(m, fields[5])?.checked_add(SignedDuration::from_mins(minutes));
    let time = || {
        let first =
            civil::Date::new(months.div_euclid(12).try_into().ok()?, months.rem_euclid(12) as i8 + 1, 1)
                .ok()?;
        Moment::after(first, elapsed?, zone)
    };
    let time = time().ok_or_else(|| out_of_range(m))?;
    if let Some(&offset) = given.get(6) {
        m.unify(offset, Cell::int((-time.shifted.offset().seconds()).into()))?;
    }
    Ok(time)
}

fn date_time_stamp(m: &mut Machine, [date, stamp]: [Cell; 2]) -> Outcome {
    let time = moment_of(m, date)?;
    unify_stamp(m, stamp, time.stamp())
}

fn format_time<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let (sink, format) = (m.sink(args[0])?, m.text(args[1], Accept::List)?);
    let time = if args[2].is_compound() {
        moment_of(m, args[2])?
    } else {
        moment_at(m, args[2], TimeZone::system())?
    };
    m.reserve(format.len() * 16)?;
    let (mut text, mut rest) = (String::new(), &*format);
    while let Some((plain, after)) = rest.split_once('%') {
        let letter = after.trim_start_matches(|flag: char| flag.is_ascii_digit() || "-_^#:EO".contains(flag));
        let length = after.len() - letter.len() + letter.chars().next().map_or(0, char::len_utf8);
        let field =
            time_field(&time, &after[..length]).ok_or_else(|| m.domain_error("time_format", args[1]))?;
        text.extend([plain, &field]);
        rest = &after[length..];
    }
    m.deliver(sink, &(text + rest))
}

/// What one directive gives, in the C locale.
fn time_field(moment: &Moment, directive: &str) -> Option<String> {
    let time = &moment.shifted;
    if let Some(digits) = directive.strip_suffix('f') {
        let digits = if digits.is_empty() {
            6
        } else {
            digits.parse().ok().filter(|digits| (1..=9).contains(digits))?
        };
        let unit = 10_i32.pow(9 - digits);
        // A float stamp is a little off, so this rounds, but never up to the next second.
        let fraction = ((time.subsec_nanosecond() + unit / 2) / unit).min(10_i32.pow(digits) - 1);
        return Some(format!("{fraction:0width$}", width = digits as usize));
    }
    match directive.trim_start_matches(['E', 'O']) {
        "c" | "+" => moment.format("%a %b %e %H:%M:%S %Y"),
        "x" => moment.format("%D"),
        "X" => moment.format("%T"),
        "r" => moment.format("%I:%M:%S %p"),
        "Z" if time.offset() == Offset::UTC && time.time_zone().iana_name().is_none() => Some("UTC".into()),
        other => moment.format(&format!("%{other}")),
    }
}

fn parse_time(m: &mut Machine, [text, format, stamp]: [Cell; 3]) -> Outcome {
    let text = m.text(text, Accept::List)?;
    let iso = parse::iso_8601(&text).map(|time| ("iso_8601", time));
    let Some((name, time)) = iso.or_else(|| Some(("rfc_1123", parse::rfc_1123(&text)?))) else {
        return Ok(false);
    };
    let name = m.atom(name);
    Ok(m.unify(format, name)? && unify_stamp(m, stamp, time)?)
}
