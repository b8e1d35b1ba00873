"""Runs one recursive query in DuckDB, and prints its seconds and the digest of its answers.

Usage: duckdb_peer.py QUERY FOLDER THREADS. The facts are the CSV files in the folder, and are loaded first.
"""

import pathlib
import sys
import time

import duckdb

COLUMNS = {"road": "a, b, c", "link": "a, b", "part": "a, b", "uses": "a, b, c"}

# A keyed recursive table keeps one row for each key, and `recurring` reads all of it so far.
QUERIES = {
    "routes": """
        WITH RECURSIVE answer(x, y) USING KEY (x) AS (
            SELECT 0, 0::BIGINT
            UNION ALL
            SELECT road.b, min(answer.y + road.c)
            FROM answer JOIN road ON road.a = answer.x LEFT JOIN recurring.answer old ON old.x = road.b
            WHERE old.y IS NULL OR answer.y + road.c < old.y GROUP BY road.b
        ) FROM answer""",
    "components": """
        WITH RECURSIVE joined(a, b) AS MATERIALIZED (SELECT a, b FROM link UNION ALL SELECT b, a FROM link),
        answer(x, y) USING KEY (x) AS (
            SELECT DISTINCT a, a FROM joined
            UNION ALL
            SELECT joined.b, min(answer.y)
            FROM answer JOIN joined ON joined.a = answer.x JOIN recurring.answer old ON old.x = joined.b
            WHERE answer.y < old.y GROUP BY joined.b
        ) FROM answer""",
    "materials": """
        WITH RECURSIVE paths(x, y) AS (
            SELECT a, b::BIGINT FROM part
            UNION ALL
            SELECT uses.a, sum(uses.c * paths.y)::BIGINT FROM paths JOIN uses ON uses.b = paths.x GROUP BY uses.a
        ) SELECT x, sum(y)::BIGINT AS y FROM paths GROUP BY x""",
}

DIGEST = "SELECT sum((((x + 7920) % 1000003) * (y::HUGEINT + 7919) + 1) % 1000003) FROM result"


def main(query: str, folder: str, threads: str) -> None:
    database = duckdb.connect(config={"threads": threads})
    for name, columns in COLUMNS.items():
        path = pathlib.Path(folder, f"{name}.csv")
        if path.exists():
            typed = ", ".join(f"{column} INTEGER" for column in columns.split(", "))
            database.execute(f"CREATE TABLE {name}({typed})")
            database.execute(f"INSERT INTO {name} FROM read_csv(?, header = false)", [str(path)])
    start = time.perf_counter()
    database.execute(f"CREATE TEMP TABLE result AS {QUERIES[query]}")
    seconds = time.perf_counter() - start
    print(seconds, database.execute(DIGEST).fetchall()[0][0])


if __name__ == "__main__":
    main(*sys.argv[1:])
