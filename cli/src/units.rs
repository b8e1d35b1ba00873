//! Sizes and durations as people write them in flags.

use std::time::Duration;

const SIZES: [(&str, f64); 5] = [("", 1.0), ("k", 1e3), ("m", 1e6), ("g", 1e9), ("t", 1e12)];
const DURATIONS: [(&str, f64); 7] =
    [("ms", 0.001), ("", 1.0), ("s", 1.0), ("m", 60.0), ("min", 60.0), ("h", 3600.0), ("d", 86_400.0)];
/// A year is as good as no limit, and keeps deadlines clear of overflow.
const MAX_SECONDS: f64 = 365.0 * 86_400.0;

fn split(text: &str) -> Option<(f64, String)> {
    let text = text.trim();
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    Some((number.parse().ok()?, unit.trim().to_ascii_lowercase()))
}

/// `256MiB` and `256M` count in powers of 1,024, `256MB` in powers of 1,000, and a bare number is bytes.
pub fn size(text: &str) -> Result<usize, String> {
    let bytes = split(text).and_then(|(number, unit)| {
        let is_decimal = unit.ends_with('b') && !unit.ends_with("ib");
        let prefix = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(&unit);
        let power = SIZES.iter().position(|(name, _)| *name == prefix)?;
        Some(number * if is_decimal { SIZES[power].1 } else { 1024_f64.powi(power as i32) })
    });
    let bytes = bytes.filter(|bytes| *bytes < isize::MAX as f64);
    bytes.map(|bytes| bytes as usize).ok_or_else(|| "expected a size such as 64MiB or 2GB".to_owned())
}

/// A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let seconds = split(text)
        .and_then(|(number, unit)| Some(number * DURATIONS.iter().find(|(name, _)| *name == unit)?.1));
    let seconds = seconds
        .filter(|seconds| *seconds > 0.0)
        .ok_or("expected a time above zero, such as 500ms, 30s or 5m")?;
    Ok(Duration::from_secs_f64(seconds.min(MAX_SECONDS)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes() {
        for (text, bytes) in [("0", 0), ("12B", 12), ("16MiB", 16 << 20), ("1.5g", 3 << 29), ("2 kB", 2_000)]
        {
            assert_eq!(size(text), Ok(bytes), "{text}");
        }
        for text in ["", "MiB", "-1", "1x", "1.2.3", "99999999999TiB"] {
            assert!(size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn durations() {
        for (text, millis) in [("250ms", 250), ("30s", 30_000), ("2", 2_000), ("1.5m", 90_000)] {
            assert_eq!(duration(text), Ok(Duration::from_millis(millis)), "{text}");
        }
        assert!(duration("0s").is_err() && duration("soon").is_err());
    }
}
