-- Records, manifests and pages are of format 2 from here on. Those of format 1 are valid as they stand, so no row
-- changes. What matters is the number of this step, which keeps out servers that can read only format 1.
COMMENT ON TABLE hornbase_commits IS 'Hornbase: one record for each commit, in format 2';
