//! A time in a zone, in any year from -9999 to 9999.
//!
//! jiff's timestamps stop more than a day short of those years' ends, and the last day of 9999 is the
//! usual "no end" in tables. The calendar repeats every 400 years, with its weekdays and every zone's
//! standing rules. So a time near either end is worked on one cycle closer to the present.

use jiff::{SignedDuration, Timestamp, Zoned, civil, fmt::strtime::BrokenDownTime, tz::TimeZone};

pub(super) const CYCLE_YEARS: i16 = 400;
pub(super) const CYCLE: SignedDuration = SignedDuration::from_hours(146_097 * 24);
pub(super) const LAST_YEAR: i16 = 9999;
/// No zone changes its rules this far out.
const FAR_YEAR: i16 = 9000;
const FAR_SECONDS: i64 = 200_000_000_000;

pub(super) struct Moment {
    /// Right in everything but its year and its timestamp.
    pub shifted: Zoned,
    /// How many cycles later the true time is.
    cycles: i16,
}

impl Moment {
    /// `stamp` is the time since 1970 in UTC.
    pub fn at(stamp: SignedDuration, zone: TimeZone) -> Option<Moment> {
        let cycles = (stamp.as_secs() / FAR_SECONDS).signum() as i16;
        let shifted = Timestamp::from_duration(stamp - CYCLE * cycles.into()).ok()?;
        Moment { shifted: shifted.to_zoned(zone), cycles }.in_range()
    }

    /// The time that a clock in `zone` shows `elapsed` after the start of `day`.
    pub fn after(day: civil::Date, elapsed: SignedDuration, zone: TimeZone) -> Option<Moment> {
        let clock = day.to_datetime(civil::Time::MIN).checked_add(elapsed).ok()?;
        let cycles = clock.year() / FAR_YEAR;
        let shifted = clock.checked_sub(CYCLE * cycles.into()).ok()?;
        Moment { shifted: shifted.to_zoned(zone).ok()?, cycles }.in_range()
    }

    fn in_range(self) -> Option<Moment> {
        (self.year().abs() <= LAST_YEAR).then_some(self)
    }

    pub fn year(&self) -> i16 {
        self.shifted.year() + self.cycles * CYCLE_YEARS
    }

    pub fn stamp(&self) -> SignedDuration {
        self.shifted.timestamp().as_duration() + CYCLE * self.cycles.into()
    }

    /// As `strftime`. A `%s` must stand alone.
    pub fn format(&self, format: &str) -> Option<String> {
        if self.cycles != 0 && format.ends_with('s') {
            return Some(self.stamp().as_secs().to_string());
        }
        let mut fields = BrokenDownTime::from(&self.shifted);
        fields.set_year(Some(self.year())).ok()?;
        fields.to_string(format).ok()
    }
}
