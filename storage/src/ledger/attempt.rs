//! What a request keeps between its tries at a write. Only a shared log makes it try more than once.

#[derive(Default)]
pub struct WriteAttempt {
    /// The database's conflict count when the last try began.
    pub(super) conflicts: u64,
    /// Other servers hold back for as long as this lives.
    #[cfg(feature = "postgres")]
    pub(super) turn: Option<std::sync::Arc<crate::backend::postgres::Turn>>,
}
