import { mkdirSync } from 'node:fs'
import { join, resolve } from 'node:path'
import Database from 'libsql'
import { newerSchema } from './store.js'

/** Step n brings the schema from version n to n + 1. Released steps never change. */
const MIGRATIONS = [
  `create table spaces (
     id integer primary key, space text not null unique, owner text,
     seq integer not null, digest text not null, bytes integer not null, members text
   );
   create table owners (owner text primary key, spaces integer not null) without rowid;
   create table entries (
     space integer not null, seq integer not null, hash blob not null, digest blob not null,
     access integer not null, bytes blob not null
   );
   create unique index entries_in_order on entries (space, seq);
   create unique index entries_by_hash on entries (space, hash);
   create index access_entries on entries (space, seq) where access;
   create table chunks (space integer not null, hash blob not null, bytes blob not null);
   create unique index chunks_by_hash on chunks (space, hash);`,
  'alter table spaces add column gaps text',
  `create table memberships (
     did text not null, space text not null, until integer not null, hash text not null,
     primary key (did, space, until)
   ) without rowid;
   create table unlisted (space text primary key) without rowid;
   insert into unlisted select space from spaces where owner is not null;`,
  `alter table spaces add column stamp text;
   alter table spaces add column touched integer;
   alter table spaces add column purged integer;
   update spaces set stamp = '0' where exists (select 1 from chunks where chunks.space = spaces.id);
   create table settings (name text primary key, value text not null) without rowid;
   create table marks (
     peer text, space text, seq integer not null, digest text not null, stamp text, primary key (peer, space)
   ) without rowid;`,
]

/** A read has to wait only while another process opens or recovers the journal. It blocks this one meanwhile. */
export const PATIENT = 'pragma busy_timeout = 5000'

/** Opens the database in a folder, or one in memory, and gives its schema's version: the current one, unless it is left `asItIs`. */
export function openDatabase(
  folder: string | undefined,
  asItIs = false,
): { db: Database.Database; schema: number } {
  if (folder) mkdirSync(folder, { recursive: true, mode: 0o700 })
  const db = new Database(folder ? join(resolve(folder), 'relay.db') : ':memory:')
  function version(): number {
    const [found] = db.prepare('pragma user_version').raw().get() as [number]
    if (found > MIGRATIONS.length) throw newerSchema(found, MIGRATIONS.length)
    return found
  }
  try {
    db.exec(PATIENT)
    if (asItIs) return { db, schema: version() }
    // First, because even the journal mode is a write.
    const isCurrent = version() === MIGRATIONS.length
    db.exec(`pragma journal_mode = wal; pragma synchronous = full; pragma fullfsync = on;
             pragma secure_delete = on; pragma temp_store = memory; pragma cache_size = -2000;
             pragma wal_autocheckpoint = 4000; pragma journal_size_limit = 33554432`)
    if (isCurrent) return { db, schema: MIGRATIONS.length }
    db.exec('begin immediate')
    for (const step of MIGRATIONS.slice(version())) db.exec(step)
    db.exec(`pragma user_version = ${MIGRATIONS.length}; commit`)
    return { db, schema: MIGRATIONS.length }
  } catch (error) {
    db.close()
    throw error
  }
}
