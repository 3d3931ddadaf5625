"""Joining a station's operators with a backup's."""

from edge.store import revoked
from edge.store.database import Connection


def carry_over(current: Connection, restored: Connection, older: bool) -> None:
    """Give `restored`, which already lists what either has revoked, each operator as they last stood.

    Those who are only in the backup join, unless they were removed here or the backup is known to be `older`.
    """
    ours, theirs = (each.execute("SELECT * FROM operators").fetchall() for each in (current, restored))
    here = {row["name"] for row in ours}
    theirs = [
        row for row in theirs if row["name"] in here or not (older or revoked.has(current, "operator", row["name"]))
    ]
    restored.execute("DELETE FROM operators")
    for row in (*ours, *theirs):
        if not revoked.has(restored, "edition", row["edition"]):
            restored.execute(f"INSERT OR IGNORE INTO operators VALUES ({', '.join('?' * len(row))})", row)
