"""The least that a request can cost: a bare FastAPI route with one synced insert, straight on the driver."""

import sqlite3
import sys

import psycopg
import uvicorn
from fastapi import FastAPI


def main(database, port):
    if "://" in database:
        connection, insert = psycopg.connect(database, autocommit=True), "INSERT INTO readings VALUES (%s)"
    else:
        connection, insert = sqlite3.connect(database, isolation_level=None), "INSERT INTO readings VALUES (?)"
        connection.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL")
    connection.execute("CREATE TABLE readings (value double precision)")
    app = FastAPI()

    @app.post("/")
    async def store(reading: dict[str, float]):
        connection.execute(insert, [reading["value"]])
        return reading

    uvicorn.run(app, port=int(port), log_level="warning", timeout_keep_alive=600)


if __name__ == "__main__":
    main(*sys.argv[1:])
